"""Krige the residuals of the uncorrected model with a Gaussian process.

Each residual is divided by the standard deviation of the uncorrected estimate at its place.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy
from scipy import linalg
from scipy.spatial import KDTree

from ..core.arrays import Array
from .places import Pairs, Places, pairs_of

REGION = 2500.0  # This is the correlation range of the regional offset, in km.
MOST_PAIRS = 2_000_000  # At most this many pairs of a place and a gauge are in memory at once.
CACHED_PAIRS = 100_000  # The arrays of this many pairs stay in the processor's cache.
FEWEST_TO_REFIT, MOST_IN_A_GROUP, MOST_GROUPS = 20, 250, 4
# This is the prior standard deviation of a parameter's logarithm, in a refit to local gauges.
FREEDOM = 0.5


class Parameters(NamedTuple):
    """The covariance has five variances, two ranges in km, and a range for each descriptor."""

    regional: float
    similarity: float  # Similar basins share this variance across the region.
    far: float
    near: float  # Similar basins share this variance if they are close together.
    river: float  # Basins share this variance in proportion to their common area.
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
        weights = (scales**-2).astype(distance.dtype)
        alike = np.exp(-np.sqrt(np.einsum("k,k...->...", weights, pairs.squared_differences)))
        return (
            np.exp(-np.square(distance / REGION)) * (self.regional + self.similarity * alike)
            + self.far * np.exp(-distance / self.far_range)
            + self.near * np.exp(-distance / self.near_range) * alike
            + self.river * pairs.shared
        )


class Evidence(NamedTuple):
    """This holds the gauges' residuals of one or more quantities, such as each T-year flood."""

    places: Places
    errors: Array  # The shape is (quantities, gauges).
    noise: Array  # These are the variances of the residuals.

    def take(self, rows: Array) -> "Evidence":
        return Evidence(self.places.take(rows), self.errors[:, rows], self.noise[:, rows])


def _inverse(covariance: Array, noise: Array) -> tuple[Array, float]:
    """Give the inverse of the covariance plus noise, and the log-determinant of that sum."""
    factor = linalg.cho_factor(covariance + np.diag(noise), lower=True)
    return linalg.cho_solve(factor, np.eye(len(noise))), 2 * np.log(np.diag(factor[0])).sum()


def most_likely(start: Parameters, groups: Sequence[Evidence], freedom: float) -> Parameters:
    """Find the parameters with the highest posterior probability.

    The groups of gauges are taken as independent. The prior is log-normal about `start`.
    """
    paired = [(pairs_of(each.places, each.places), each) for each in groups]

    def moved(steps: Array) -> Parameters:
        return Parameters(*(np.array(start) * np.exp(steps)).tolist())

    def negative_log_probability(steps: Array) -> tuple[float, Array]:
        cost, slope = 0.5 * np.sum((steps / freedom) ** 2), steps / freedom**2
        for pairs, evidence in paired:
            covariance, pull = moved(steps).covariance(pairs), 0.0
            # All the floods of a gauge together count as one observation.
            share = 0.5 / len(evidence.errors)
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
        scipy.optimize.minimize(
            negative_log_probability, np.zeros(len(start)), jac=True, bounds=bounds, options=options
        ).x
    )


def refitted(start: Parameters, evidence: Evidence) -> Parameters:
    """Refit the parameters to the local gauges, if there are enough of them.

    If there are very many gauges, only a sample of spatially compact groups is used.
    """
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
    """These arrays hold the kriged residuals and their variances, as (quantities, places)."""

    error: Array
    variance: Array
    explained: Array
    """This is the share of the prior variance that the gauges explain."""


class Process:
    """This Gaussian process predicts the residual at any place from those at the gauges."""

    def __init__(self, parameters: Parameters, evidence: Evidence) -> None:
        self.parameters, self.evidence = parameters, evidence
        covariance = parameters.covariance(pairs_of(evidence.places, evidence.places))
        weights, precision, self._roots = [], [], {}
        for k, (errors, noise) in enumerate(zip(evidence.errors, evidence.noise, strict=True)):
            factor = linalg.cholesky(covariance + np.diag(noise), lower=True)
            root = linalg.lapack.dtrtri(factor, lower=1)[0]
            weights.append(root.T @ (root @ errors))
            precision.append(np.square(root).sum(0))
            if k in (0, len(evidence.errors) - 1):  # Variances are interpolated between these two.
                self._roots[k] = np.asfortranarray(root, np.float32)
        self._weights, self._precision = np.array(weights), np.array(precision)

    def _learned(self, error: Array, variance: Array) -> Learned:
        variance = np.clip(variance, 0, self.parameters.total)
        return Learned(error, variance, 1 - variance / self.parameters.total)

    def left_out(self) -> Learned:
        """Predict the residual at each gauge from the other gauges alone."""
        error = self.evidence.errors - self._weights / self._precision
        return self._learned(error, 1 / self._precision - self.evidence.noise)

    @property
    def standardised_residual(self) -> Array:
        """Give each gauge's distance from its leave-one-out prediction, in standard deviations."""
        return np.abs(self._weights / np.sqrt(self._precision)).mean(0)

    def _covariance(self, places: Places) -> Array:
        """Give the covariance of each place with each gauge, computing a few places at a time."""
        covariance = np.empty((len(places.points), self._weights.shape[1]), np.float32)
        step = max(CACHED_PAIRS // covariance.shape[1], 1)
        for part in (slice(first, first + step) for first in range(0, len(covariance), step)):
            pairs = pairs_of(places.take(part), self.evidence.places, np.float32)
            covariance[part] = self.parameters.covariance(pairs)
        return covariance

    def at(self, places: Places) -> Learned:
        count, quantities = len(places.points), len(self._weights)
        error, known = np.empty((quantities, count)), np.empty((len(self._roots), count))
        step = max(MOST_PAIRS // self._weights.shape[1], 1)
        for part in (slice(first, first + step) for first in range(0, count, step)):
            covariance = self._covariance(places.take(part)).T
            # NumPy has its own BLAS, whose waiting threads would take the cores from SciPy's.
            error[:, part] = linalg.blas.sgemm(1.0, self._weights, covariance)
            for row, root in enumerate(self._roots.values()):
                whitened = linalg.blas.strmm(1.0, root, covariance, lower=1)
                known[row, part] = np.einsum("ij,ij->j", whitened, whitened)
        between = np.linspace(0, 1, quantities)[:, None]
        return self._learned(
            error, self.parameters.total - known[0] - between * (known[-1] - known[0])
        )
