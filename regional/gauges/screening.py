"""Set gauges beside the physics of their basins: in like terms, and without the impossible."""

import numpy as np
import pandas as pd

from ..core.parameters import YEAR
from ..core.simd.tables import Array
from ..vocabulary.status import Status
from .errors import Quantity, floods_in
from .records import listed

DOUBTFUL_RUNOFF, IMPOSSIBLE_RUNOFF = 1.0, 1.5  # times the rain, which gauges often miss part of
MOST_AREA_APART = 1.3
UNITS_HINT = "check the units (cubic feet? litres?) and the area"


def greatest_flood(area: Array) -> Array:
    """m³/s: half as much again as the envelope of the world's greatest floods (Herschy 2002)."""
    return 1.5 * np.minimum(100 * area**0.8, 500 * area**0.43)


def in_like_terms(observed: pd.DataFrame, physics: pd.DataFrame) -> pd.DataFrame:
    """With the runoff fraction that a mean flow or a depth of runoff implies."""
    area = observed["area"].astype(float).fillna(physics.get("area", np.nan))
    depth = (
        observed["runoff"]
        .astype(float)
        .fillna(observed["mean_flow"].astype(float) * 3.6 * YEAR / area)
    )
    fraction = (
        observed["runoff_fraction"].astype(float).fillna(depth / physics["annual_precipitation"])
    )
    return observed.assign(runoff_fraction=fraction)


def as_peaks_of_the_run(observed: pd.DataFrame, floods: Quantity, ratio: Array) -> pd.DataFrame:
    """Turn floods of the other kind by the physics' own `ratio`, of (periods, gauges)."""
    seen, turned = floods_in(observed.columns), observed.copy()
    assert seen.rarities is not None and floods.rarities is not None
    if seen.names:
        factors = np.transpose(
            [np.interp(seen.rarities, floods.rarities, each) for each in ratio.T]
        )
        turned[seen.names] = observed[seen.names] * factors.T
        turned["maxima"] = [x * k for x, k in zip(observed["maxima"], factors[0], strict=True)]
    return turned


def without_impossible(
    observed: pd.DataFrame, physics: pd.DataFrame
) -> tuple[pd.DataFrame, pd.Series, list[str]]:
    """Also gives the reason for each gauge that lost its values, and a note for each reason."""
    floods, fraction = floods_in(observed.columns).names, observed["runoff_fraction"]
    area = physics.get("area", fraction * np.nan)
    apart = np.abs(np.log(observed["area"].astype(float) / area)) > np.log(MOST_AREA_APART)
    median = observed[floods].min(axis=1).astype(float)
    faults = {
        "its stated area is not its basin's": (apart, "check its place and its area"),
        "its flow is far more than its rain": (fraction > IMPOSSIBLE_RUNOFF, UNITS_HINT),
        "its floods are beyond any known for its area": (median > greatest_flood(area), UNITS_HINT),
    }
    reasons, notes = pd.Series("", observed.index), []
    for reason, (where, hint) in faults.items():
        if (where := where & (reasons == "")).any():
            reasons[where] = reason
            notes.append(
                f"Not used, since {reason}: {listed(list(physics['basin'][where]))}; {hint}"
            )
    if (wet := (fraction > DOUBTFUL_RUNOFF) & (reasons == "")).any():
        notes.append(
            f"More flow than rain, so read as all of it: {listed(list(physics['basin'][wet]))}"
        )
    unsure = (physics["status"] & int(Status.cut_off | Status.doubtful_snap) > 0) & observed[
        "area"
    ].isna()
    if unsure.any():
        names = listed(list(physics["basin"][unsure]))
        notes.append(f"Cut off or doubtfully snapped, so give an area to check them by: {names}")
    kept = observed.copy()
    kept.loc[reasons != "", ["runoff_fraction", *floods]] = np.nan
    return kept, reasons, notes
