"""All that a run learns from its gauges, and the account that it gives of them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..core.calibration import calibration
from ..core.simd.tables import Array
from ..errors import RegionalError
from . import budget, screening
from .errors import RUNOFF, Quantity, flood_errors, floods_in, observed_floods, runoff_errors
from .learning import Lesson, learn
from .names import match_stations
from .places import Places
from .process import Parameters
from .readings import listed
from .scores import coverage, score

OtherPeaks = Callable[[Array], pd.DataFrame | None]
"""The floods of these rows of the basins, of the kind that the run's are not; if it has any."""

_WILD_HINT = "a dam or a diversion upstream, a wrong unit or a wrong place would explain it"


@dataclass(frozen=True)
class Matched:
    """Gauges, each with the row of its basin."""

    rows: Array
    observed: pd.DataFrame
    physics: pd.DataFrame
    floods: Quantity
    faults: pd.Series
    notes: list[str]


def find_gauges(gauges: Array, basins: Array) -> Array:
    """Give the row of each gauge's basin, or -1. A basin that we numbered has None for a name."""
    rows = match_stations(gauges.tolist(), basins.tolist())
    if (rows < 0).all():
        example = next((name for name in basins if name is not None), None)
        has = "has no named basins" if example is None else f"has '{example}'"
        raise RegionalError(
            f"none of its basins, such as '{gauges[0]}', is in the run, which {has}. Use the "
            "names that you gave the basins, or give each gauge's lon and lat on the recipe's "
            "terrain"
        )
    return rows


def match(
    observed: pd.DataFrame,
    basins: pd.DataFrame,
    peaks: str,
    annual_maximum: bool,
    other: OtherPeaks,
    numbered: Array | bool = False,
) -> Matched:
    """By name. The observations come out in the run's terms, and without the impossible ones.

    `numbered` marks the basins that the run numbered itself. A station's number is not theirs.
    """
    named = basins["basin"].to_numpy(object, copy=True)
    named[numbered] = None
    rows = find_gauges(observed.index.to_numpy(), named)
    notes = [f"Not basins of the run: {listed(list(observed.index[rows < 0]))}"] * bool(
        (rows < 0).any()
    )
    observed, rows = observed[rows >= 0].reset_index(drop=True), rows[rows >= 0]
    physics = pd.DataFrame(basins.iloc[rows]).reset_index(drop=True)
    observed = screening.in_like_terms(observed, physics)
    floods, seen = floods_in(basins.columns, annual_maximum), floods_in(observed.columns).names
    unlike = ((observed["peaks"] != peaks) & observed[seen].notna().any(axis=1)).to_numpy()
    if unlike.any() and floods.names:
        ratio, names = (
            np.ones((len(floods.names), len(rows))),
            listed(list(physics["basin"][unlike])),
        )
        if (theirs := other(rows[unlike])) is None:
            ratio[:, unlike] = np.nan
            notes.append(f"Floods not used, since the method has no daily peaks: {names}")
        else:
            ratio[:, unlike] = 10 ** (floods.scaled(physics[unlike]) - floods.scaled(theirs))
            notes.append(f"Floods turned into {peaks} peaks by the basin's own hydrograph: {names}")
        observed = screening.as_peaks_of_the_run(observed, floods, ratio)
    screening.question_units(observed, physics)
    observed, faults, doubts = screening.without_impossible(observed, physics)
    return Matched(rows, observed, physics, floods, faults, notes + doubts)


@dataclass(frozen=True)
class Knowledge:
    gauges: Matched
    places: Places
    runoff: Lesson | None
    floods: Lesson | None

    @classmethod
    def of(cls, gauges: Matched, basins: Places) -> "Knowledge":
        observed, physics, places = gauges.observed, gauges.physics, basins.take(gauges.rows)

        def lesson(kind: str, quantity: Quantity, errors: Array, noise: Array) -> Lesson | None:
            if not np.isfinite(errors).any():
                return None
            return learn(
                quantity, physics, places, errors, noise, Parameters(**calibration().learning[kind])
            )

        runoff = lesson("runoff", RUNOFF, *runoff_errors(observed, physics))
        floods = lesson("floods", gauges.floods, *flood_errors(gauges.floods, observed, physics))
        return cls(gauges, places, runoff, floods)

    @property
    def lessons(self) -> list[Lesson]:
        return [lesson for lesson in (self.runoff, self.floods) if lesson]

    def inform(self, physics: Mapping[str, Any], places: Places) -> dict[str, Array]:
        """The results that the gauges change, with the chief of the physics' own beside them."""
        new: dict[str, Array] = {}
        for lesson, carry in ((self.runoff, budget.with_runoff), (self.floods, budget.with_floods)):
            if lesson and lesson.process:
                new |= carry(physics, lesson.at(physics, places))
        return budget.beside_physics(physics, new)

    def informed(self, table: Any, places: Places) -> Any:
        """The same for a table."""
        columns = {name: values.to_numpy() for name, values in table.items()}
        new = self.inform(columns, places)
        added = pd.DataFrame(
            {name: new.pop(name) for name in list(new) if name not in table}, table.index
        )
        return table.assign(**new).join(added)

    @property
    def notes(self) -> list[str]:
        notes, names = list(self.gauges.notes), self.gauges.physics["basin"]
        for lesson in self.lessons:
            what = "runoff" if lesson is self.runoff else "floods"
            if lesson.wild.any():
                notes.append(
                    f"Wild {what}, set aside: {listed(list(names[lesson.wild]), 20)}; {_WILD_HINT}"
                )
        if not any(lesson.process for lesson in self.lessons):
            notes.append("No gauge could be used, so the results are the physics' alone")
        return notes

    @property
    def maxima(self) -> dict[str, list[float]]:
        """The annual maxima of each gauge that has them, as the run's kind of peak."""
        pairs = zip(self.gauges.physics["basin"], self.gauges.observed["maxima"], strict=True)
        return {name: x.tolist() for name, x in pairs if np.ndim(x) and np.isfinite(x).all()}

    def account(self) -> pd.DataFrame:
        """For each gauge: what it saw, and the physics, the others and all together say."""
        observed, physics = self.gauges.observed, self.gauges.physics
        table = physics.filter(["basin", "area", "lon", "lat"]).join(
            observed[["years", "flood_years", "peaks"]]
        )
        use = self.gauges.faults.copy()
        seen = {"runoff_fraction": observed["runoff_fraction"]} | observed_floods(
            self.gauges.floods, observed
        )
        informed = self.inform({n: v.to_numpy() for n, v in physics.items()}, self.places)
        columns: dict[str, Any] = {}
        for lesson in self.lessons:
            what = "runoff" if lesson is self.runoff else "floods"
            use += np.where(lesson.used, f" {what}", np.where(lesson.wild, f" wild_{what}", ""))
            others = lesson.left_out(physics)
            for name in lesson.quantity.names:
                columns |= {f"{name}_observed": seen[name], name + budget.PHYSICS: physics[name]}
                for each in (name, f"{name}_lower", f"{name}_upper"):
                    columns |= {
                        each: informed.get(each, physics[each]),
                        f"{each}_left_out": others[each],
                    }
        return table.assign(use=use.str.strip()).join(pd.DataFrame(columns))


def worth(account: pd.DataFrame) -> list[dict[str, Any]]:
    """Scores at the gauges that were used: of the physics, and with all other gauges given."""
    scores = []
    for name in ("runoff_fraction", *floods_in(account.columns).names):
        if f"{name}_observed" in account:
            used = account[account[f"{name}_left_out"].notna()]
            seen, flood = used[f"{name}_observed"].to_numpy(float), name != "runoff_fraction"
            alone, informed = (
                score(used[name + end].to_numpy(), seen, flood)
                for end in (budget.PHYSICS, "_left_out")
            )
            ends = (used[f"{name}_{end}_left_out"].to_numpy() for end in ("lower", "upper"))
            if informed["gauges"]:
                scores.append(
                    {
                        "quantity": name,
                        "gauges": informed["gauges"],
                        "rmse_physics": alone["rmse"],
                        "rmse_left_out": informed["rmse"],
                        "coverage": coverage(next(ends), next(ends), seen),
                    }
                )
    return scores
