"""Root finding and maximising as steps that the caller loops over.

    search = begin(guess, low, high, slope, wanted)
    while some(search.active):
        search = advance(search, residual(search.x), tolerance)

A cell that has converged stays put, so its result never depends on its neighbours.
"""

from typing import NamedTuple

from ..arrays import Real
from .compiler import equation
from .maths import clip, uniform, where

MOST_STEPS = 100


class Search(NamedTuple):
    """A secant search for the root of a rising function, kept inside a bracket."""

    x: Real
    low: Real
    high: Real
    slope: Real
    last_x: Real
    last_residual: Real
    steps: Real
    active: Real


@equation
def begin(guess: Real, low: Real, high: Real, slope: Real, wanted: Real) -> Search:
    """Start at `guess`, with a first estimate of the residual's `slope`."""
    x = clip(guess, low, high)
    low, high, slope, zero = uniform(low, x), uniform(high, x), uniform(slope, x), uniform(0, x)
    return Search(x, low, high, slope, x, zero, zero, wanted & (x == x))


@equation
def advance(search: Search, residual: Real, tolerance: float) -> Search:
    """Update the search with the residual at `search.x`, and choose the next point."""
    x, first = search.x, search.steps == 0
    low = where(residual < 0, x, search.low)
    high = where(residual < 0, search.high, x)
    slope = where(first, search.slope, (residual - search.last_residual) / (x - search.last_x))
    secant = x - residual / slope
    gaining = (search.steps < 4) | (abs(residual) < 0.6 * abs(search.last_residual))
    step = where((secant > low) & (secant < high) & gaining, secant, 0.5 * (low + high))
    active = search.active & (abs(residual) > tolerance) & (high - low > 1e-3 * tolerance)
    active = active & (search.steps < MOST_STEPS)
    return Search(where(active, step, x), low, high, slope, x, residual, search.steps + 1, active)


class Climb(NamedTuple):
    """A golden-section search for a maximum; `x` is the point to try next."""

    x: Real
    low: Real
    high: Real
    best: Real
    best_value: Real


@equation
def _probe(low: Real, high: Real, best: Real, best_value: Real) -> Climb:
    far = where(high - best > best - low, high, low)
    return Climb(best + 0.381966 * (far - best), low, high, best, best_value)


@equation
def begin_climb(best: Real, best_value: Real, reach: float) -> Climb:
    """Start from the best point of a scan over 0..1 whose spacing was `reach`."""
    return _probe(clip(best - reach, 0.0, 1.0), clip(best + reach, 0.0, 1.0), best, best_value)


@equation
def climb(search: Climb, value: Real) -> Climb:
    """Update the search with the value at `search.x`, and choose the next point."""
    better = value > search.best_value
    best, worse = where(better, search.x, search.best), where(better, search.best, search.x)
    low = where(worse < best, worse, search.low)
    high = where(worse > best, worse, search.high)
    return _probe(low, high, best, where(better, value, search.best_value))
