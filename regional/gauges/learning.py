"""Fit a residual model for one quantity, and correct estimates and their intervals with it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Array
from .errors import NINETY, USUAL_YEARS, Quantity
from .places import Places, pairs_of
from .process import Evidence, Learned, Parameters, Process, refitted

# A gauge is an outlier if it is more than this many standard deviations from what the other gauges
# predict.
OUTLIER = 3.5
# A gauge this many standard deviations from the uncorrected model is an outlier, even if other
# gauges agree with it.
MODEL_OUTLIER = 4.0


@dataclass(frozen=True)
class ResidualModel:
    quantity: Quantity
    process: Process | None
    """This is None if no gauge could be used."""
    used: Array
    is_outlier: Array
    """`used` marks the gauges that were used, and `is_outlier` those set aside as outliers."""

    def moved(self, table: Any, learned: Learned) -> dict[str, Array]:
        """Correct the quantity's columns in `table`, and their intervals, by kriged residuals."""
        quantity = self.quantity
        down, up, spread = quantity.half_widths(table)
        middle = quantity.scaled(table) + spread * learned.error
        # The more variance the gauges explain, the more the interval is that of the Gaussian
        # process, and the less it is that of the uncorrected model.
        trust = np.minimum(3 * learned.explained, 1)
        theirs = NINETY * np.sqrt(spread**2 * learned.variance + quantity.noise(USUAL_YEARS))
        down, up = (
            (1 - trust) * np.sqrt(1 - learned.explained) * x + trust * theirs for x in (down, up)
        )
        columns: dict[str, Array] = {}
        for end, values in (("", middle), ("_lower", middle - down), ("_upper", middle + up)):
            uncorrected = np.array(
                [np.asarray(table[name + end], float) for name in quantity.names]
            )
            values = np.where(np.isfinite(values), quantity.from_scale(values), uncorrected)
            values = np.where(
                np.isnan(values), np.nan, np.fmax.accumulate(values)
            )  # Floods must not fall as the return period rises.
            columns |= {name + end: row for name, row in zip(quantity.names, values, strict=True)}
        return columns

    def at(self, table: Any, places: Places) -> dict[str, Array]:
        assert self.process is not None
        return self.moved(table, self.process.at(places))

    def left_out(self, uncorrected: pd.DataFrame) -> pd.DataFrame:
        """Give the leave-one-out estimate at each gauge that was used."""
        used = uncorrected[self.used]
        moved = self.moved(used, self.process.left_out()) if self.process else used
        return pd.DataFrame(moved, used.index).reindex(uncorrected.index)


def learn(
    quantity: Quantity,
    uncorrected: Any,
    places: Places,
    errors: Array,
    noise: Array,
    start: Parameters,
) -> ResidualModel:
    """Fit a residual model to the gauges, and set the outliers aside.

    `errors` holds the residuals and `noise` their variances. Both have shape (quantities, gauges).
    """
    spread = quantity.half_widths(uncorrected)[2]
    # A flood of 0 has no spread, so it takes the largest spread of the gauge's other floods.
    spread = np.where(np.isnan(spread), np.fmax.reduce(spread), spread)
    evidence = Evidence(places, errors / spread, noise / spread**2)
    usable = np.isfinite(evidence.errors).all(0) & np.isfinite(places.descriptors).all(1)
    doubt = np.sqrt(start.total + evidence.noise)
    used = usable & (np.abs(evidence.errors / doubt).mean(0) < MODEL_OUTLIER)
    process = _without_outliers(start, evidence, used)
    if process and (local := refitted(start, process.evidence)) != start:
        process = Process(local, process.evidence)
    return ResidualModel(quantity, process, used, usable & ~used)


def _without_outliers(parameters: Parameters, evidence: Evidence, used: Array) -> Process | None:
    """Remove the outliers from `used` in place, and fit the process to the remaining gauges.

    An outlier makes its neighbours look like outliers too, so the worst are removed first. Of two
    gauges that disagree, the worse is the one farther from the uncorrected model.
    """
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
