"""Learn one quantity from gauges, and move estimates and their intervals by what was learned."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Array
from .errors import NINETY, USUAL_YEARS, Quantity
from .places import Places, pairs_of
from .process import Evidence, Learned, Parameters, Process, refitted

OUTLIER = 3.5  # standard deviations from what the other gauges expect
MODEL_OUTLIER = 4.0  # standard deviations from the physics, which no other gauge may vouch for


@dataclass(frozen=True)
class ResidualModel:
    quantity: Quantity
    process: Process | None
    """None if no gauge could be used."""
    used: Array
    is_outlier: Array
    """Whether each gauge was used, and whether it was set aside as wild."""

    def moved(self, table: Any, learned: Learned) -> dict[str, Array]:
        """The quantity's columns with their intervals, from those of the physics in `table`."""
        quantity = self.quantity
        down, up, spread = quantity.half_widths(table)
        middle = quantity.scaled(table) + spread * learned.error
        # As gauges tell more, the interval goes over from the physics' own to the process's.
        trust = np.minimum(3 * learned.explained, 1)
        theirs = NINETY * np.sqrt(spread**2 * learned.variance + quantity.noise(USUAL_YEARS))
        down, up = (
            (1 - trust) * np.sqrt(1 - learned.explained) * x + trust * theirs for x in (down, up)
        )
        columns: dict[str, Array] = {}
        for end, values in (("", middle), ("_lower", middle - down), ("_upper", middle + up)):
            physics = np.array([np.asarray(table[name + end], float) for name in quantity.names])
            values = np.where(np.isfinite(values), quantity.from_scale(values), physics)
            values = np.where(
                np.isnan(values), np.nan, np.fmax.accumulate(values)
            )  # floods rise with T
            columns |= {name + end: row for name, row in zip(quantity.names, values, strict=True)}
        return columns

    def at(self, table: Any, places: Places) -> dict[str, Array]:
        assert self.process is not None
        return self.moved(table, self.process.at(places))

    def left_out(self, physics: pd.DataFrame) -> pd.DataFrame:
        """At each gauge that was used, from the others alone."""
        used = physics[self.used]
        moved = self.moved(used, self.process.left_out()) if self.process else used
        return pd.DataFrame(moved, used.index).reindex(physics.index)


def learn(
    quantity: Quantity, physics: Any, places: Places, errors: Array, noise: Array, start: Parameters
) -> ResidualModel:
    """From the gauges' `errors` and their variances, as (quantities, gauges)."""
    spread = quantity.half_widths(physics)[2]
    spread = np.where(np.isnan(spread), np.fmax.reduce(spread), spread)  # a flood of 0 has none
    evidence = Evidence(places, errors / spread, noise / spread**2)
    usable = np.isfinite(evidence.errors).all(0) & np.isfinite(places.descriptors).all(1)
    doubt = np.sqrt(start.total + evidence.noise)
    used = usable & (np.abs(evidence.errors / doubt).mean(0) < MODEL_OUTLIER)
    process = _without_outliers(start, evidence, used)
    if process and (local := refitted(start, process.evidence)) != start:
        process = Process(local, process.evidence)
    return ResidualModel(quantity, process, used, usable & ~used)


def _without_outliers(parameters: Parameters, evidence: Evidence, used: Array) -> Process | None:
    """Take wild gauges out of `used`. A wild gauge makes its neighbours look wild too, so the
    worst go first; of two that disagree, that is the one farther from the physics."""
    while used.any():
        process = Process(parameters, evidence.take(used))
        suspects = np.flatnonzero(process.standardised_residual > OUTLIER)
        if not suspects.size:
            return process
        badness = (process.standardised_residual + np.abs(process.evidence.errors).mean(0))[
            suspects
        ]
        near = process.evidence.places.take(suspects)
        linked = (
            parameters.covariance(pairs_of(near, near))
            > parameters.regional + parameters.similarity
        )
        worst = badness >= np.max(linked * badness, axis=1)
        used[np.flatnonzero(used)[suspects[worst]]] = False
    return None
