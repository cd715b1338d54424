"""Refit with each group of gauges left out, and predict that group."""

import os
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from multiprocessing import get_context
from typing import Any
from unittest import mock

import numpy as np

from regional.core.calibration import Calibration
from regional.core.simd.tables import Array
from regional.core.simd.threads import available_cores

from .fitting import fit, predict
from .sets import FOLDS, Gauges

GROUPINGS = {"blocks": "fold", "countries": "country"}


@dataclass(frozen=True)
class Fits:
    final: Calibration
    without: dict[Any, Calibration]
    """By the fold or the country that was left out."""

    def predict(self, gauges: Gauges, grouping: str) -> Array:
        """Each basin from the fit that never saw its block, or its country."""
        groups, predicted = getattr(gauges, GROUPINGS[grouping]), np.empty(gauges.values.shape)
        for group in np.unique(groups):
            here = groups == group
            predicted[..., here] = predict(gauges.take(here), self.without[group])
        return predicted


def _fit_without(runoff: Gauges, floods: Gauges, fitted: Calibration, group: Any) -> Calibration:
    """Runoff first, then floods on top of it."""
    for gauges in (runoff, floods):
        fitted = fit(gauges.take((gauges.fold != group) & (gauges.country != group)), fitted)
    return fitted


def fit_all(runoff: Gauges, floods: Gauges, begun: Calibration) -> Fits:
    groups = [*range(FOLDS), *dict.fromkeys([*runoff.country, *floods.country])]
    workers = available_cores()
    with (
        mock.patch.dict(os.environ, REGIONAL_THREADS="1"),
        ProcessPoolExecutor(workers, get_context("spawn")) as pool,
    ):
        final, *rest = pool.map(partial(_fit_without, runoff, floods, begun), [-1, *groups])
    return Fits(final, dict(zip(groups, rest, strict=True)))
