"""Correct the results of a run with residual models that are fitted to its gauges."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..core.calibration import calibration
from . import budget
from .errors import RUNOFF, Quantity, flood_errors, observed_floods, runoff_errors
from .learning import ResidualModel, learn
from .matching import Matched
from .places import Places
from .process import Parameters
from .readings import listed

_OUTLIER_HINT = "Check for a dam or a diversion upstream, wrong units or wrong coordinates"


@dataclass(frozen=True)
class Correction:
    gauges: Matched
    places: Places
    runoff: ResidualModel | None
    floods: ResidualModel | None

    @classmethod
    def of(cls, gauges: Matched, basins: Places) -> "Correction":
        observed, uncorrected, places = (
            gauges.observed,
            gauges.uncorrected,
            basins.take(gauges.rows),
        )

        def model(
            kind: str, quantity: Quantity, errors: Array, noise: Array
        ) -> ResidualModel | None:
            if not np.isfinite(errors).any():
                return None
            return learn(
                quantity,
                uncorrected,
                places,
                errors,
                noise,
                Parameters(**calibration().learning[kind]),
            )

        runoff = model("runoff", RUNOFF, *runoff_errors(observed, uncorrected))
        floods = model("floods", gauges.floods, *flood_errors(gauges.floods, observed, uncorrected))
        return cls(gauges, places, runoff, floods)

    @property
    def models(self) -> list[ResidualModel]:
        return [model for model in (self.runoff, self.floods) if model]

    def correct(self, uncorrected: Mapping[str, Any], places: Places) -> dict[str, Array]:
        """Give the gauge-corrected results, together with the main uncorrected ones."""
        new: dict[str, Array] = {}
        for model, carry in ((self.runoff, budget.with_runoff), (self.floods, budget.with_floods)):
            if model and model.process:
                new |= carry(uncorrected, model.at(uncorrected, places))
        return budget.with_uncorrected(uncorrected, new)

    def correct_table(self, table: Any, places: Places) -> Any:
        """Correct a table of basins with the fitted residual models."""
        columns = {name: values.to_numpy() for name, values in table.items()}
        new = self.correct(columns, places)
        added = pd.DataFrame(
            {name: new.pop(name) for name in list(new) if name not in table}, table.index
        )
        return table.assign(**new).join(added)

    @property
    def notes(self) -> list[str]:
        notes, names = list(self.gauges.notes), self.gauges.uncorrected["basin"]
        for model in self.models:
            what = "runoff" if model is self.runoff else "floods"
            if model.is_outlier.any():
                notes.append(
                    (
                        f"These gauges are outliers in {what}, so they were not used to correct "
                        f"the {what}: {listed(list(names[model.is_outlier]), 20)}. "
                    )
                    + _OUTLIER_HINT
                )
        if not any(model.process for model in self.models):
            notes.append("No gauge could be used, so the results are not corrected")
        return notes

    @property
    def maxima(self) -> dict[str, list[float]]:
        """Give the annual maxima of each gauge that has them, as the run's kind of peak."""
        pairs = zip(self.gauges.uncorrected["basin"], self.gauges.observed["maxima"], strict=True)
        return {name: x.tolist() for name, x in pairs if np.ndim(x) and np.isfinite(x).all()}

    def account(self) -> pd.DataFrame:
        """Tabulate the observed and the estimated values at each gauge.

        The estimates are the uncorrected one, the leave-one-out one, and the one that all the
        gauges correct.
        """
        observed, uncorrected = self.gauges.observed, self.gauges.uncorrected
        table = uncorrected.filter(["basin", "area", "lon", "lat"]).join(
            observed[["years", "flood_years", "peaks"]]
        )
        use = self.gauges.faults.copy()
        seen = {"runoff_fraction": observed["runoff_fraction"]} | observed_floods(
            self.gauges.floods, observed
        )
        corrected = self.correct({n: v.to_numpy() for n, v in uncorrected.items()}, self.places)
        columns: dict[str, Any] = {}
        for model in self.models:
            what = "runoff" if model is self.runoff else "floods"
            use += np.where(model.used, f" {what}", np.where(model.is_outlier, f" wild_{what}", ""))
            others = model.left_out(uncorrected)
            for name in model.quantity.names:
                columns |= {
                    f"{name}_observed": seen[name],
                    name + budget.UNCORRECTED_SUFFIX: uncorrected[name],
                }
                for each in (name, f"{name}_lower", f"{name}_upper"):
                    columns |= {
                        each: corrected.get(each, uncorrected[each]),
                        f"{each}_left_out": others[each],
                    }
        return table.assign(use=use.str.strip()).join(pd.DataFrame(columns))
