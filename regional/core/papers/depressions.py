"""Storage in the micro-relief of a soil surface (MJ). Their regressions are in inches."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Real

INCH = 2.54
SHORTEST_RUN, LONGEST_RUN = 10.0, 50.0  # minutes of rain in the experiments
_SUBSTEP = 1 / 120  # hours


class Horton(NamedTuple):
    """Horton's infiltration capacity is f = final + extra·exp(-decay·t)."""

    final: Real
    extra: Real
    decay: Real


class Event(NamedTuple):
    """This is the state at the end of each step of a hyetograph, with shapes (steps, cells)."""

    excess: Real  # so far
    infiltrated: Real  # so far
    stored: Real
    relief: Real


def storage_curve(relief: Real) -> tuple[Real, Real]:
    """Give a and b of storage = a·depth^b, from the greatest depth (MJ eqs 106 and 107)."""
    dm = np.maximum(relief / INCH, 1e-6)
    a = 10 ** (-0.65840 - 0.12877 * dm)
    return a, 10 ** (0.46046 - 0.38039 * a + 0.18421 * np.log10(a) - 0.33797 * np.log10(a * dm))


def storage_below(relief: Real, depth: Real) -> Real:
    """Give the mean depth of water when it stands `depth` above the lowest point (MJ eq 2)."""
    a, b = storage_curve(relief)
    return INCH * a * (depth / INCH) ** b


def storage_at_runoff(relief: Real) -> Real:
    """Give the storage Sc at which runoff begins (MJ eq 108).

    The water then stands at the level of equal cut and fill.
    """
    return storage_below(relief, relief - storage_below(relief, relief))


def fit_storage_curve(depth: Array, storage: Array) -> tuple[Real, Real]:
    """Fit a and b of storage = a·depth^b by least squares on the logarithms.

    The points lie along the first axis.
    """
    x, y = np.log(depth / INCH), np.log(storage / INCH)
    b = ((x - x.mean(0)) * y).sum(0) / ((x - x.mean(0)) ** 2).sum(0)
    return np.exp(y.mean(0) - b * x.mean(0)), b


def event(
    rain: Array, hours: Array, relief: Real, horton: Horton, change: Callable[..., Real] | None
) -> Event:
    """Run MJ's event model, for depths `rain` of shape (steps, cells) in steps of `hours`.

    `change` is a regression for the relative change of relief. MJ apply it again at each step, so
    its intercept flattens the soil once in every step. We apply it to the storm so far, and phase
    it in over the first ten minutes of rain. So the result does not depend on the step.
    """
    excess = infiltrated = stored = clock = raining = np.zeros(rain.shape[1])
    depth, states = relief + excess, []
    for fall, length in zip(rain, hours, strict=True):
        parts = int(np.ceil(length / _SUBSTEP - 1e-9))
        dt, water = length / parts, fall / parts
        for _ in range(parts):
            fading = np.exp(-horton.decay * clock) * -np.expm1(-horton.decay * dt) / horton.decay
            capacity = horton.final * dt + horton.extra * fading
            # Once rain slackens, pools cover half of the surface and soak away at capacity.
            soaked = np.minimum(np.minimum(capacity, (capacity + water) / 2), water + stored)
            infiltrated, stored = infiltrated + soaked, stored + water - soaked
            raining = raining + dt * (water > 0)
            clock = clock + dt * (raining > 0)
            if change is not None:
                so_far = change(
                    I=(infiltrated + stored + excess) / INCH / np.maximum(raining, dt),
                    T=np.minimum(60 * raining, LONGEST_RUN),
                    VR=excess / INCH,
                    VI=infiltrated / INCH,
                )
                phase = np.minimum(60 * raining / SHORTEST_RUN, 1)
                depth = np.clip(relief * (1 + phase * so_far), 0, depth)
            spilt = np.maximum(stored - storage_at_runoff(depth), 0)
            excess, stored = excess + spilt, stored - spilt
        states.append((excess, infiltrated, stored, depth))
    return Event(*np.moveaxis(np.array(states), 1, 0))
