"""Refit with each group of gauges left out, and predict that group."""

import os
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from multiprocessing import get_context
from typing import Any
from unittest import mock

import numpy as np

from regional.core.arrays import Array
from regional.core.calibration import Calibration
from regional.core.simd.threads import available_cores

from .fitting import fit, fit_interannual_variability, predict
from .sets import FOLDS, Gauges

Predictor = Callable[[Gauges, Calibration], Array]
GROUPINGS = {"blocks": "fold", "countries": "country"}


@dataclass(frozen=True)
class Fits:
    final: Calibration
    without: dict[Any, Calibration]
    """By the fold or the country that was left out."""

    def predict(self, gauges: Gauges, grouping: str, solve: Predictor = predict) -> Array:
        """Each basin from the fit that never saw its block, or its country."""
        groups = getattr(gauges, GROUPINGS[grouping])
        parts = [solve(gauges.take(groups == g), self.without[g]) for g in np.unique(groups)]
        return np.concatenate(parts, axis=-1)[..., groups.argsort(kind="stable").argsort()]


def _fit_without(runoff: Gauges, floods: Gauges, fitted: Calibration, group: Any) -> Calibration:
    """Runoff first, then its dry years and the floods on top of it."""
    runoff, floods = (g.take((g.fold != group) & (g.country != group)) for g in (runoff, floods))
    return fit(floods, fit_interannual_variability(runoff, fit(runoff, fitted)))


def fit_all(runoff: Gauges, floods: Gauges, begun: Calibration) -> Fits:
    groups = [*range(FOLDS), *dict.fromkeys([*runoff.country, *floods.country])]
    workers = available_cores()
    with (
        mock.patch.dict(os.environ, REGIONAL_THREADS="1"),
        ProcessPoolExecutor(workers, get_context("spawn")) as pool,
    ):
        final, *rest = pool.map(partial(_fit_without, runoff, floods, begun), [-1, *groups])
    return Fits(final, dict(zip(groups, rest, strict=True)))
