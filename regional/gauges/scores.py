"""Score predictions against gauges, and compute the benchmarks to compare them with."""

import numpy as np

from ..core.arrays import Array


def score(predicted: Array, observed: Array, logarithmic: bool) -> dict[str, float]:
    """Score the predictions where both they and the observations are finite.

    Zero has no logarithm. So a logarithmic score leaves out the pairs with a zero, and counts them.
    """
    paired = np.isfinite(predicted) & np.isfinite(observed)
    zeros = paired & logarithmic & ((predicted <= 0) | (observed <= 0))
    predicted, observed = predicted[paired & ~zeros], observed[paired & ~zeros]
    scores = {"gauges": len(observed), "zeros": int(zeros.sum())}
    if not len(observed):
        return scores | dict.fromkeys(("nse", "rmse", "bias", "mae"), np.nan)
    if logarithmic:
        predicted, observed = np.log10(predicted), np.log10(observed)
    error, spread = predicted - observed, observed.var()
    return scores | {
        "nse": float(1 - np.mean(error**2) / spread) if spread > 0 else np.nan,
        "rmse": float(np.sqrt(np.mean(error**2))),
        "bias": float(error.mean()),
        "mae": float(np.abs(error).mean()),
    }


def coverage(lower: Array, upper: Array, observed: Array) -> float:
    """Give the share of observations inside their interval. A missing interval counts as a miss."""
    seen = np.isfinite(observed)
    return float(((lower <= observed) & (observed <= upper))[seen].mean()) if seen.any() else np.nan


def regression_left_out(predictors: Array, observed: Array, groups: Array | None = None) -> Array:
    """Predict each group's floods by a regression that is fitted to the other groups.

    The logarithm of the flood is regressed on the logarithms of `predictors`, which has shape
    (gauges, k).
    """
    groups = np.arange(len(observed)) if groups is None else groups
    usable = (observed > 0) & (predictors > 0).all(1)
    design = np.column_stack(
        [np.ones(len(observed)), np.log(np.where(predictors > 0, predictors, np.nan))]
    )
    predicted = np.full(len(observed), np.nan)
    for group in np.unique(groups):
        others = usable & (groups != group)
        if others.sum() > design.shape[1]:
            fit = np.linalg.lstsq(design[others], np.log(observed[others]))[0]
            predicted[groups == group] = np.exp(design[groups == group] @ fit)
    return predicted
