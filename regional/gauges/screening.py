"""Make observations comparable with the uncorrected model, and remove the impossible ones."""

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..core.parameters import YEAR
from ..errors import RegionalError
from ..vocabulary.status import Status
from .errors import Quantity, floods_in
from .readings import listed

# These are ratios of runoff to rain. They are generous, since rain gauges often miss some rain.
DOUBTFUL_RUNOFF, IMPOSSIBLE_RUNOFF = 1.0, 1.5
MOST_AREA_APART = 1.3
OTHER_UNITS = (0.3048**3, 1e-3, 1e3 / 86400, 1 / 3600, 1 / 86400)  # cfs, l/s, ML/day, m³/h, m³/day
# A value is far outside the 90% interval if it is beyond the nearer end by this factor.
FAR_OUTSIDE = 2.5
UNITS_HINT = (
    "Check the area, and check whether the flows are in other units, such as cubic feet or litres"
)


def greatest_flood(area: Array) -> Array:
    """Give 1.5 times the envelope curve of the world's greatest floods (Herschy 2002), in m³/s."""
    return 1.5 * np.minimum(100 * area**0.8, 500 * area**0.43)


def in_like_terms(observed: pd.DataFrame, uncorrected: pd.DataFrame) -> pd.DataFrame:
    """Add the runoff fraction that a mean implies, and turn floods in mm a day into m³/s."""
    area = observed["area"].astype(float).fillna(uncorrected.get("area", np.nan))
    depth = (
        observed["runoff"]
        .astype(float)
        .fillna(observed["mean_flow"].astype(float) * 3.6 * YEAR / area)
    )
    fraction = (
        observed["runoff_fraction"]
        .astype(float)
        .fillna(depth / uncorrected["annual_precipitation"])
    )
    to_flow, floods = area / 86.4, floods_in(observed.columns).names
    to_flow = to_flow.where(observed["floods_are_depths"].eq(True), 1.0)
    maxima = [x * k for x, k in zip(observed["maxima"], to_flow, strict=True)]
    return observed.assign(
        runoff_fraction=fraction,
        maxima=pd.Series(maxima, observed.index, object),
        **observed[floods].astype(float).mul(to_flow, axis=0),
    )


def question_units(observed: pd.DataFrame, uncorrected: pd.DataFrame) -> None:
    """Stop if a file gives no units, and another usual unit fits most of its gauges far better."""
    if observed["unitless"].isna().all() or "area" not in uncorrected:
        return
    names = [
        "runoff_fraction",
        *floods_in(uncorrected.columns.intersection(observed.columns)).names,
    ]
    with np.errstate(divide="ignore", invalid="ignore"):
        seen, ours, lower, upper = (
            np.log10(table[[name + end for name in names]].to_numpy(float))
            for table, end in (
                (observed, ""),
                (uncorrected, ""),
                (uncorrected, "_lower"),
                (uncorrected, "_upper"),
            )
        )
        seen[observed["mean_flow"].isna(), 0] = np.nan  # a stated runoff is not a flow
        first = np.arange(len(seen)), np.isfinite(seen + ours).argmax(1)
        seen, ours, lower, upper = (each[first] for each in (seen, ours, lower, upper))
        lower = np.maximum(lower, ours - 1)  # an interval of runoff may reach down to zero
        others = np.log10(np.broadcast_arrays(*OTHER_UNITS, uncorrected["area"].to_numpy() / 86.4))
        tried = np.array([seen, *(seen + others)])
        misfit, *rivals = np.maximum(lower - tried, tried - upper)
    better = (misfit > np.log10(FAR_OUTSIDE)) & (np.array(rivals) <= 0)
    for source, rows in observed.groupby("unitless").indices.items():
        if better[:, rows].sum(1).max() > np.isfinite(misfit[rows]).sum() / 2:
            k = rows[better[:, rows].any(0)][0]
            ratio = 10 ** (seen[k] - ours[k])
            size = f"{ratio:,.0f} times" if ratio > 1 else f"only 1/{1 / ratio:,.0f} of"
            raise RegionalError(
                f"{source} does not state its units. If they were m³/s, the flow at "
                f"{uncorrected['basin'][k]} would be {size} "
                "the flow expected from its area and rain. "
                "Look up the units in the agency's documentation, and add them next to the path: "
                'for example, units = "cfs", "l/s", "ML/day" or "mm/day". If the flows really are '
                'in m³/s, add units = "m3/s"'
            )


def as_peaks_of_the_run(observed: pd.DataFrame, floods: Quantity, ratio: Array) -> pd.DataFrame:
    """Convert observed floods to the run's kind of peak, which is daily or instantaneous.

    `ratio` comes from the uncorrected model, and has shape (periods, gauges).
    """
    seen, turned = floods_in(observed.columns), observed.copy()
    assert seen.reduced_variates is not None and floods.reduced_variates is not None
    if seen.names:
        factors = np.transpose(
            [np.interp(seen.reduced_variates, floods.reduced_variates, each) for each in ratio.T]
        )
        turned[seen.names] = observed[seen.names] * factors.T
        turned["maxima"] = [x * k for x, k in zip(observed["maxima"], factors[0], strict=True)]
    return turned


def without_impossible(
    observed: pd.DataFrame, uncorrected: pd.DataFrame
) -> tuple[pd.DataFrame, pd.Series, list[str]]:
    """Replace the observations of implausible gauges with NaN.

    Also give the reason for each gauge that lost its values, and a note for each reason.
    """
    floods, fraction = floods_in(observed.columns).names, observed["runoff_fraction"]
    area = uncorrected.get("area", fraction * np.nan)
    apart = np.abs(np.log(observed["area"].astype(float) / area)) > np.log(MOST_AREA_APART)
    median = observed[floods].min(axis=1).astype(float)
    faults = {
        "its stated area differs from the area of its basin": (
            apart,
            "Check the gauge's coordinates and its area",
        ),
        "its flow is far more than its rain": (fraction > IMPOSSIBLE_RUNOFF, UNITS_HINT),
        "its floods are larger than any recorded for a basin of its size": (
            median > greatest_flood(area),
            UNITS_HINT,
        ),
    }
    reasons, notes = pd.Series("", observed.index), []
    for reason, (where, hint) in faults.items():
        if (where := where & (reasons == "")).any():
            reasons[where] = reason
            notes.append(
                f"A gauge is not used if {reason}. This applies to: "
                f"{listed(list(uncorrected['basin'][where]))}. {hint}"
            )
    if (wet := (fraction > DOUBTFUL_RUNOFF) & (reasons == "")).any():
        notes.append(
            "These gauges have more runoff than rain, so their runoff fraction is taken as 1: "
            f"{listed(list(uncorrected['basin'][wet]))}"
        )
    unsure = (uncorrected["status"] & int(Status.cut_off | Status.doubtful_snap) > 0) & observed[
        "area"
    ].isna()
    if unsure.any():
        names = listed(list(uncorrected["basin"][unsure]))
        notes.append(
            f"The basins of these gauges are flagged cut_off or doubtful_snap: {names}. Give the "
            "area of each gauge, so that its basin can be checked"
        )
    kept = observed.copy()
    kept.loc[reasons != "", ["runoff_fraction", *floods]] = np.nan
    return kept, reasons, notes
