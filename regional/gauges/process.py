"""A Gaussian process on the errors of the physics, in units of each place's own spread."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.optimize import minimize
from scipy.spatial import KDTree

from ..core.arrays import Array
from .places import Pairs, Places, pairs_of

REGION = 2500.0  # km over which a regional offset holds
MOST_PAIRS = 2_000_000  # of places and gauges, held at once
FEWEST_TO_REFIT, MOST_IN_A_GROUP, MOST_GROUPS = 20, 250, 4
FREEDOM = 0.5  # the spread of a parameter's logarithm about its start, when local gauges move it


class Parameters(NamedTuple):
    """Five variances, two ranges in km, and the difference of each trait that ends a likeness."""

    regional: float
    similarity: float  # shared across the region by basins that are alike
    far: float
    near: float  # by neighbours that are alike
    river: float  # by the ground in common
    far_range: float
    near_range: float
    area: float
    dryness: float
    rain: float

    @property
    def total(self) -> float:
        return self.regional + self.similarity + self.far + self.near + self.river

    def covariance(self, pairs: Pairs) -> Array:
        distance, scales = pairs.distance, np.array([self.area, self.dryness, self.rain])
        alike = np.exp(
            -np.sqrt(np.tensordot((scales**-2).astype(distance.dtype), pairs.unlikeness, 1))
        )
        return (
            np.exp(-np.square(distance / REGION)) * (self.regional + self.similarity * alike)
            + self.far * np.exp(-distance / self.far_range)
            + self.near * np.exp(-distance / self.near_range) * alike
            + self.river * pairs.shared
        )


class Evidence(NamedTuple):
    """What gauges say of one quantity or several, such as the floods of each return period."""

    places: Places
    errors: Array  # (quantities, gauges)
    noise: Array  # their variances

    def take(self, rows: Array) -> "Evidence":
        return Evidence(self.places.take(rows), self.errors[:, rows], self.noise[:, rows])


def _inverse(covariance: Array, noise: Array) -> tuple[Array, float]:
    """With the logarithm of the determinant."""
    factor = linalg.cho_factor(covariance + np.diag(noise), lower=True)
    return linalg.cho_solve(factor, np.eye(len(noise))), 2 * np.log(np.diag(factor[0])).sum()


def most_likely(start: Parameters, groups: Sequence[Evidence], freedom: float) -> Parameters:
    """For independent groups of gauges, with a log-normal prior about `start`."""
    paired = [(pairs_of(each.places, each.places), each) for each in groups]

    def moved(steps: Array) -> Parameters:
        return Parameters(*(np.array(start) * np.exp(steps)).tolist())

    def negative_log_probability(steps: Array) -> tuple[float, Array]:
        cost, slope = 0.5 * np.sum((steps / freedom) ** 2), steps / freedom**2
        for pairs, evidence in paired:
            covariance, pull = moved(steps).covariance(pairs), 0.0
            share = 0.5 / len(evidence.errors)  # a gauge's floods are one witness, not several
            for errors, noise in zip(evidence.errors, evidence.noise, strict=True):
                inverse, log_determinant = _inverse(covariance, noise)
                weights = inverse @ errors
                cost += share * (errors @ weights + log_determinant)
                pull = pull + share * (inverse - np.outer(weights, weights))
            nudged = (moved(steps + 1e-5 * one).covariance(pairs) for one in np.eye(len(steps)))
            slope += [np.sum(pull * (each - covariance)) / 1e-5 for each in nudged]
        return float(cost), slope

    bounds, options = [(-4, 4)] * len(start), {"ftol": 1e-4, "maxiter": 40}
    return moved(
        minimize(
            negative_log_probability, np.zeros(len(start)), jac=True, bounds=bounds, options=options
        ).x
    )


def refitted(start: Parameters, evidence: Evidence) -> Parameters:
    """As far as local gauges move the parameters. Very many are sampled in compact groups."""
    count = evidence.errors.shape[1]
    if count < FEWEST_TO_REFIT:
        return start
    order = KDTree(np.nan_to_num(evidence.places.points)).indices
    groups = np.array_split(order, -(-count // MOST_IN_A_GROUP))
    ends = np.unique([0, len(evidence.errors) - 1])
    evidence = Evidence(evidence.places, evidence.errors[ends], evidence.noise[ends])
    stride = -(-len(groups) // MOST_GROUPS)
    return most_likely(start, [evidence.take(rows) for rows in groups[::stride]], FREEDOM)


class Learned(NamedTuple):
    """Arrays of (quantities, places)."""

    error: Array
    variance: Array
    explained: Array
    """The share of the variance that the gauges took away."""


class Process:
    """The errors everywhere, given the evidence."""

    def __init__(self, parameters: Parameters, evidence: Evidence) -> None:
        self.parameters, self.evidence = parameters, evidence
        covariance = parameters.covariance(pairs_of(evidence.places, evidence.places))
        weights, precision, self._roots = [], [], {}
        for k, (errors, noise) in enumerate(zip(evidence.errors, evidence.noise, strict=True)):
            factor = linalg.cholesky(covariance + np.diag(noise), lower=True)
            root = linalg.lapack.dtrtri(factor, lower=1)[0]
            weights.append(root.T @ (root @ errors))
            precision.append(np.square(root).sum(0))
            if k in (0, len(evidence.errors) - 1):  # between these, variances are interpolated
                self._roots[k] = np.asfortranarray(root, np.float32)
        self._weights, self._precision = np.array(weights), np.array(precision)

    def _learned(self, error: Array, variance: Array) -> Learned:
        variance = np.clip(variance, 0, self.parameters.total)
        return Learned(error, variance, 1 - variance / self.parameters.total)

    def left_out(self) -> Learned:
        """At each gauge, from the others alone."""
        error = self.evidence.errors - self._weights / self._precision
        return self._learned(error, 1 / self._precision - self.evidence.noise)

    @property
    def standardised_residual(self) -> Array:
        """How many standard deviations each gauge lies from what the others expect of it."""
        return np.abs(self._weights / np.sqrt(self._precision)).mean(0)

    def at(self, places: Places) -> Learned:
        count, quantities = len(places.points), len(self._weights)
        error, known = np.empty((quantities, count)), np.empty((len(self._roots), count))
        step = max(MOST_PAIRS // self._weights.shape[1], 1)
        for part in (slice(first, first + step) for first in range(0, count, step)):
            pairs = pairs_of(places.take(part), self.evidence.places, np.float32)
            covariance = self.parameters.covariance(pairs).T
            error[:, part] = self._weights.astype(np.float32) @ covariance
            for row, root in enumerate(self._roots.values()):
                whitened = linalg.blas.strmm(1.0, root, covariance, lower=1)
                known[row, part] = np.einsum("ij,ij->j", whitened, whitened)
        between = np.linspace(0, 1, quantities)[:, None]
        return self._learned(
            error, self.parameters.total - known[0] - between * (known[-1] - known[0])
        )
