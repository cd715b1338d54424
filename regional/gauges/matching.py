"""Match each gauge to its basin, and convert its observations to the run's quantities."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..errors import RegionalError
from . import screening
from .errors import Quantity, floods_in
from .names import match_stations
from .readings import listed

OtherPeaks = Callable[[Array], pd.DataFrame | None]
"""Such a function gives the floods of some rows of the basins, for the other kind of peak.

The two kinds are daily and instantaneous. It gives None if the method lacks the other kind.
"""


@dataclass(frozen=True)
class Matched:
    """This holds the gauges that match a basin, each with the row of that basin."""

    rows: Array
    observed: pd.DataFrame
    uncorrected: pd.DataFrame
    floods: Quantity
    faults: pd.Series
    notes: list[str]


def find_gauges(gauges: Array, basins: Array) -> Array:
    """Give the row of each gauge's basin, or -1. A basin that we numbered has None for a name."""
    rows = match_stations(gauges.tolist(), basins.tolist())
    if (rows < 0).all():
        example = next((name for name in basins if name is not None), None)
        has = "has no named basins" if example is None else f"has basin names such as '{example}'"
        raise RegionalError(
            f"none of its basins, such as '{gauges[0]}', is in the run. The run {has}. Give each "
            "gauge the same name as its basin, or give each gauge a lon and lat that lie on the "
            "recipe's terrain"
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
    """Match gauges to basins by name.

    The observations are converted to the run's quantities and units. Impossible ones are removed.

    `numbered` marks the basins that the run numbered itself. These never match a station, even if
    it has the same number.
    """
    named = basins["basin"].to_numpy(object).copy()  # pandas may ignore `copy=True` here.
    named[numbered] = None
    rows = find_gauges(observed.index.to_numpy(), named)
    notes = [
        (
            "These gauges were not used, because they lie outside the terrain or match no basin "
            "of the run: "
            f"{listed(list(observed.index[rows < 0]))}"
        )
    ] * bool((rows < 0).any())
    observed, rows = observed[rows >= 0].reset_index(drop=True), rows[rows >= 0]
    uncorrected = pd.DataFrame(basins.iloc[rows]).reset_index(drop=True)
    observed = screening.in_like_terms(observed, uncorrected)
    floods, seen = floods_in(basins.columns, annual_maximum), floods_in(observed.columns).names
    unlike = ((observed["peaks"] != peaks) & observed[seen].notna().any(axis=1)).to_numpy()
    if unlike.any() and floods.names:
        ratio, names = (
            np.ones((len(floods.names), len(rows))),
            listed(list(uncorrected["basin"][unlike])),
        )
        if (theirs := other(rows[unlike])) is None:
            ratio[:, unlike] = np.nan
            notes.append(
                "The floods of these gauges were not used, because the flood method cannot "
                f"convert between daily and instantaneous peaks: {names}"
            )
        else:
            ratio[:, unlike] = 10 ** (floods.scaled(uncorrected[unlike]) - floods.scaled(theirs))
            notes.append(
                f"The floods of these gauges were converted to {peaks} peaks with each basin's "
                f"modelled hydrograph: {names}"
            )
        observed = screening.as_peaks_of_the_run(observed, floods, ratio)
    screening.question_units(observed, uncorrected)
    observed, faults, doubts = screening.without_impossible(observed, uncorrected)
    return Matched(rows, observed, uncorrected, floods, faults, notes + doubts)
