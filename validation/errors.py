"""From left-out errors to intervals: how wide, and what widens them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from regional.core.arrays import Array
from regional.core.intervals import Errors, flood_error_covariates, runoff_scale

from .sets import Gauges

WIDENED_BY = {
    "runoff_seasonal": (
        "dryness",
        "snow",
        "concentration",
        "no_temperature",
        "no_months",
        "no_slope",
    ),
    "runoff_budyko": ("dryness",),
    "flood_seasonal": (
        "dryness",
        "snow",
        "no_temperature",
        "no_months",
        "no_slope",
        "no_storms",
        "smallness",
    ),
}


class Sample(NamedTuple):
    """Errors of one method from one kind of input, with basins along the last axis."""

    errors: Array
    covariates: dict[str, Array]
    weights: Array

    @classmethod
    def of(cls, gauges: Gauges, predicted: Array, weight: float = 1.0) -> "Sample":
        ds = gauges.inputs
        monthly, guessed = "month" in ds["precipitation"].dims, "wet_days" not in ds
        no_slope = "terrain_slope" not in ds
        covariates = flood_error_covariates(
            gauges.descriptors, monthly, no_slope, guessed, ds["area"].values
        )
        covariates = {name: v + np.zeros(ds.sizes["basin"]) for name, v in covariates.items()}
        if gauges.kind == "runoff":
            errors = runoff_scale(gauges.values) - runoff_scale(predicted)
        else:
            with np.errstate(divide="ignore"):
                errors = np.log10(gauges.values / predicted)
        return cls(errors, covariates, weight * gauges.weights)

    def take(self, chosen: Array) -> "Sample":
        covariates = {name: values[chosen] for name, values in self.covariates.items()}
        return Sample(self.errors[..., chosen], covariates, self.weights[chosen])

    def inside(self, errors: Errors) -> Array:
        """Whether the interval holds each observation; NaN where there is none."""
        low, high = np.transpose(errors.ends)[..., None] * errors.width(self.covariates)
        held = (self.errors >= np.minimum(low, 0)) & (self.errors <= np.maximum(high, 0))
        return np.where(np.isnan(self.errors), np.nan, held)


def fit_errors(method: str, samples: Sequence[Sample]) -> Errors:
    """The widening is that most likely for Laplace errors; the ends are then weighted percentiles.

    A flood of zero has no interval, and so no say in one.
    """
    names, weights = WIDENED_BY.get(method, ()), np.concatenate([s.weights for s in samples])
    errors = np.atleast_2d(np.concatenate([s.errors for s in samples], axis=-1))
    known = np.isfinite(errors).all(0)
    design = np.array([np.concatenate([s.covariates[n] for s in samples]) for n in names])
    design, errors, weights = (
        design.reshape(-1, len(known))[:, known],
        errors[:, known],
        weights[known],
    )
    size = np.abs(errors).mean(0)

    def negative_log_probability(x: Array) -> float:
        log_scale = x[0] + x[1:] @ design
        return float(np.average(log_scale + size * np.exp(-log_scale), weights=weights))

    start, bounds = [np.log(size.mean())] + [0] * len(names), [(None, None)] + [(0, 3)] * len(names)
    rates = minimize(negative_log_probability, start, bounds=bounds).x[1:].round(2)
    even = errors / np.exp(rates @ design)
    ends = np.quantile(even, [0.05, 0.95], axis=1, weights=weights, method="inverted_cdf").T
    widening = {name: float(rate) for name, rate in zip(names, rates, strict=True) if rate}
    return Errors(ends.squeeze().round(4).tolist(), widening)


def inside_left_out(method: str, samples: Sequence[Sample], tried: Sample, groups: Array) -> Array:
    """`tried.inside`, with each group's interval made from the other groups' errors alone."""
    inside = np.empty(tried.errors.shape)
    for group in np.unique(groups):
        errors = fit_errors(method, [sample.take(groups != group) for sample in samples])
        inside[..., groups == group] = tried.take(groups == group).inside(errors)
    return inside
