"""Derived flood frequency (DG chapter 4).

Each method gives p(q), the chance that a storm's peak exceeds q (cm/h); `quantile` inverts it.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import roots_sh_legendre

from ..arrays import Array, Real
from ..parameters import Soil
from ..simd.compiler import equation, kernel
from ..simd.lanes import WIDTH
from ..simd.maths import clip, exp, log, maximum, power, some, sqrt, uniform, where
from ..simd.search import advance, begin
from ..simd.tables import Table, load, load_step, mapped, store
from .hydrograph import PEAK, averaged_peak, effective_storm, unit_peak
from .soil import gravity_infiltration, percolation, sorptivity
from .storm_runoff import capillary_parameter, log_runoff_chance


class Catchment(NamedTuple):
    intensity: Real  # This is 1/beta, the mean storm intensity over the basin.
    duration: Real  # 1/delta
    response: Real  # K1
    impervious: Real
    storage: Real  # Depression storage acts as an initial loss.
    window: Real = 0.0  # hours over which a peak is averaged


class Infiltration(NamedTuple):
    """These are Philip's parameters at one soil moisture, and the share of storms that meet it."""

    share: Real
    sorptivity: Real
    gravity_rate: Real


class Curve(NamedTuple):
    """A curve gives the exceedance probability p(q) of a storm's peak, for arrays of cells.

    Its kernel receives a `Trial` and the `options`.
    """

    kernel: Callable[..., None]
    basin: Any
    losses: Any
    scale: Real  # a typical peak
    options: tuple[Any, ...] = ()
    growth: tuple[float, float] = (0.5, 1.0)
    """These are a and b of a search's first guess, in which a peak is scale·a·(-log p)^b."""


class Floods(NamedTuple):
    """This holds a method's flood frequency curve for a basin, from which `peaks` gives floods."""

    curve: Curve
    storm_count: Real  # This is the number of storms in a year.
    least: Real = 0.0  # the peak of a year without storm runoff
    scatter: Real = 0.0  # This is the Gumbel scale parameter of the base flow.

    def peaks(self, return_periods: Array, annual_maximum: bool) -> Array:
        chances = [storm_chance(t, self.storm_count, annual_maximum) for t in return_periods]
        reduced_variate = np.maximum(-np.log(storm_chance(return_periods, 1, annual_maximum)), 0)
        return quantiles(self.curve, chances, self.least) + reduced_variate[:, None] * self.scatter


class Trial(NamedTuple):
    """A trial holds a peak whose exceedance probability is wanted, and the curve's parameters."""

    peak: Real
    basin: Any
    losses: Any


def infiltration_of(soil: Soil, moisture: Real, rise: Real, share: Real = 1.0) -> Infiltration:
    gravity_rate = gravity_infiltration(soil, percolation(soil, moisture), rise)
    return Infiltration(share, sorptivity(soil, moisture), gravity_rate)


# These storm durations are multiples of the mean. They are evenly spaced in the logarithm, with the
# longest first.
_STEP = 0.3
_DURATIONS = np.exp(np.arange(3.6, -9.0, -_STEP))
_SHARES = _STEP * _DURATIONS * np.exp(-_DURATIONS)
_NODES, _WEIGHTS = roots_sh_legendre(40)


@equation
def peak_of(basin: Catchment, soil: Infiltration, intensity: Real, duration: Real) -> Real:
    """Give one storm's peak, as the area-weighted sum of the pervious and impervious peaks."""
    ie, te = effective_storm(intensity, duration, soil.sorptivity, soil.gravity_rate, basin.storage)
    peak = averaged_peak(basin.response, ie, te, basin.window)
    if some(basin.impervious > 0):
        paved = averaged_peak(basin.response, intensity, duration, basin.window)
        peak = peak + basin.impervious * (paved - peak)
    return peak


@equation
def exact_exceedance(basin: Catchment, soil: Infiltration, peak: Real) -> Real:
    """Give the probability that a storm's peak exceeds `peak`.

    The joint density of intensity and duration is integrated over all such storms.
    """
    total, matters = uniform(0, peak), peak > 0
    guess, drift = log(peak), uniform(0, peak)
    for k in range(len(_DURATIONS)):
        t = basin.duration * _DURATIONS[k]
        spills = soil.gravity_rate + soil.sorptivity / sqrt(2 * t) + basin.storage / t
        least = where(basin.impervious > 0, 0.0, spills)
        # The peak rises with intensity: find the intensity at which it reaches `peak`.
        search = begin(guess + drift, -40.0, 12.0, uniform(1, peak), matters)
        while some(search.active):
            reached = peak_of(basin, soil, least + exp(search.x), t)
            search = advance(search, log(reached / peak), 1e-5)
        guess, drift = search.x, (search.x - guess) * min(k, 1)
        chance = exp(-(least + exp(search.x)) / basin.intensity)
        total = total + where(matters, _SHARES[k] * chance, 0.0)
        matters = matters & (chance * _DURATIONS[k] > 1e-7 * total)
        if not some(matters):
            break
    return total


@kernel
def _exact_cells(table: Array, given: Trial, wanted: int, states: int) -> None:
    for at in range(0, table.shape[1], WIDTH):
        peak, basin = load(table, given.peak, at), load(table, given.basin, at)
        total = uniform(0, peak)
        for state in range(states):
            soil = load_step(table, given.losses, at, state)
            total = total + soil.share * exact_exceedance(basin, soil, peak)
        store(table, wanted, at, total)


def exact(basin: Catchment, soils: Sequence[Infiltration]) -> Curve:
    """Give the curve of the storm model without approximation, mixed over soil moistures.

    The mixture is DG eq 4.34.
    """
    states = mapped(lambda *values: np.vstack(np.broadcast_arrays(*values)), *soils)
    return Curve(_exact_cells, basin, states, basin.intensity, (len(soils),))


# DG table 4.2: the edges of the pieces, and each piece's c and d.
_EDGES = np.array([0.0, 0.1235, 0.5033, 1.2216, 2.2962, 1e30])
_PIECES = np.array([[0.5, 1.0], [0.65295, 1.10812], [0.80482, 1.36396], [1.0, 3.1358]])


@equation
def published_exceedance(basin: Catchment, soil: Infiltration, peak: Real) -> Real:
    """Give the probability that a storm's peak exceeds `peak`, by DG eq 4.26b with signs fixed."""
    log_q, log_tr = log(peak), log(basin.duration)
    log_unit = -0.4 * log_q - log(basin.response)
    steepness = 1.4434 * power(soil.sorptivity, 0.1558) / basin.intensity
    total = uniform(0, peak)
    for j in range(5):
        start = clip(log_unit + np.log(max(_EDGES[j], 1e-30)), log_tr - 11, log_tr + 3.7)
        width = clip(log_unit + np.log(_EDGES[j + 1]), log_tr - 11, log_tr + 3.7) - start
        c, d = _PIECES[min(j, 3), 0], _PIECES[min(j, 3), 1]
        at_one_hour = d * (log_q + np.log(c)) + log(2 / (PEAK * basin.response))
        for k in range(len(_NODES)):
            log_t = start + width * _NODES[k]
            log_i = (at_one_hour - log_t) / (d + 0.4) if j < 4 else log_q
            exponent = exp(log_t - log_tr) + steepness * exp(0.8442 * log_i - 0.0779 * log_t)
            total = total + width * _WEIGHTS[k] * exp(log_t - log_tr - exponent)
    sigma = capillary_parameter(soil.sorptivity, basin.intensity, basin.duration)
    return total * exp(log_runoff_chance(soil.gravity_rate / basin.intensity, sigma))


@kernel
def _published_cells(table: Array, given: Trial, wanted: int, states: int) -> None:
    for at in range(0, table.shape[1], WIDTH):
        peak, basin = load(table, given.peak, at), load(table, given.basin, at)
        total = uniform(0, peak)
        for state in range(states):
            soil = load_step(table, given.losses, at, state)
            total = total + soil.share * published_exceedance(basin, soil, peak)
        store(table, wanted, at, total)


def published(basin: Catchment, soils: Sequence[Infiltration]) -> Curve:
    """Give the flood frequency curve by the approximation that DG published."""
    return exact(basin, soils)._replace(kernel=_published_cells)


@equation
def phi_index_exceedance(basin: Catchment, loss_rate: Real, peak: Real) -> Real:
    """Give the probability that a storm's peak exceeds `peak`, at a constant loss rate.

    This follows DG section 4.4. The substitution i = q + v²/beta makes the integrand smooth in v.
    """
    total = uniform(0, peak)
    for k in range(len(_NODES)):
        v = 6.5 * _NODES[k]
        i = peak + v * v * basin.intensity
        needed = 2 * (1 - sqrt(maximum(1 - peak / i, 0.0))) / unit_peak(basin.response, i)
        total = total + 13 * v * _WEIGHTS[k] * exp(-v * v - needed / basin.duration)
    return total * exp(-(loss_rate + peak) / basin.intensity)


@kernel
def _phi_index_cells(table: Array, given: Trial, wanted: int) -> None:
    for at in range(0, table.shape[1], WIDTH):
        peak, basin, loss_rate = load(table, given, at)
        store(table, wanted, at, phi_index_exceedance(basin, loss_rate, peak))


def phi_index(basin: Catchment, loss_rate: Real) -> Curve:
    """Give the flood frequency curve for storms that lose water at one constant rate."""
    return Curve(_phi_index_cells, basin, loss_rate, basin.intensity)


def loss_rate_from_runoff(intensity: Real, direct_runoff_fraction: Real) -> Real:
    """Give the loss rate phi = -log(phi1·phi2)/beta, where phi1·phi2 is direct runoff over rain."""
    return -intensity * log(direct_runoff_fraction)


def storm_chance(return_period: Real, storm_count: Real, annual_maximum: bool) -> Real:
    """Give the exceedance probability per storm of a peak with this return period.

    The period refers to the annual maximum series, or else to the partial duration series.
    """
    rate = -np.log1p(-1 / return_period) if annual_maximum else 1 / return_period
    return rate / storm_count


def quantiles(curve: Curve, chances: Sequence[Real], least: Real = 0.0) -> Array:
    """Give the peaks with these exceedance probabilities, in one row for each probability.

    A peak is `least` where storm runoff itself is rarer than that. It is NaN where the search finds
    no solution.
    """
    scale = np.atleast_1d(curve.scale)

    table = Table(Trial(scale, curve.basin, curve.losses), 1)

    def chance_of(rise: Array, cells: Array) -> Array:
        return table.trial(curve.kernel, (least + rise)[cells], cells, *curve.options)

    floor, ceiling = np.log(1e-7 * scale), np.log(1e4 * scale)
    log_any = log(chance_of(np.exp(floor), np.arange(scale.size)))
    peaks, (factor, exponent) = [], curve.growth
    for chance in chances:
        # log(log p(0) - log p(q)) is close to a straight line in log q.
        drop = log_any - log(chance)
        guess = log(factor * scale * np.maximum(drop, 0) ** exponent)
        search = begin(guess, floor, ceiling, 0.9 / exponent, drop > 0)
        while some(search.active):
            cells, residual = np.flatnonzero(search.active), np.zeros(scale.size)
            reached = log_any[cells] - log(chance_of(np.exp(search.x), cells))
            residual[cells] = log(np.maximum(reached / drop[cells], 1e-9))
            search = advance(search, residual, 2e-5)
        peak = np.where(search.x < ceiling - 0.01, np.exp(search.x), np.nan)
        peaks.append(np.where(drop > 0, peak, 0.0))
    return least + np.array(peaks)
