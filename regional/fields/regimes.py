"""Compute a basin's flood regime from its mean inputs, or from the regimes of its cells."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from ..core.arrays import Real
from ..core.calibration import Calibration, calibration
from ..core.seasonal import regime
from ..core.seasonal.weather import Descriptors
from ..core.storms import depth_from_dispersion
from .inputs import Inputs, Prepared
from .lifting import MONTH, Cells, Choice, lift
from .seasons import YearOf, choose_year

TERMS = {f"regime_{term}": term for term in regime.TERMS}
"""These fields of a map's cells are averaged over each basin. They stay in the core's units."""

Solved: TypeAlias = tuple[regime.Regime, Descriptors, Any]
RegimeOf: TypeAlias = Callable[[Cells], Solved]


def choose_regime(inputs: Inputs, fitted: Calibration) -> Choice[Solved]:
    """Choose the fields that give a place's regime, its climate descriptors and its flags."""
    year = choose_year(inputs, fitted.runoff)
    fields = year.fields | inputs.select(["daily_dispersion"])
    return Choice(fields, partial(_regime, fitted, year.build))


def _regime(fitted: Calibration, year_of: YearOf, cells: Cells) -> Solved:
    (year, status), depth = year_of(cells), depth_from_dispersion(cells["daily_dispersion"])
    ground = cells["impervious_fraction"], cells.get("depression_storage", 0.0)
    own = regime.regime_of(year, depth, cells["terrain_slope"], *ground, fitted.floods)
    return own, year.weather.descriptors, status


def mean_terms(inputs: Inputs) -> dict[str, xr.DataArray]:
    """Give the means of the `TERMS`, if the basins are made of a map's cells."""
    return {name: inputs.dataset[name] for name in TERMS if inputs.given(name)}


def wet_part(cells: Cells) -> tuple[regime.Regime, Real] | None:
    """Give the regime of a basin's wet part, and that part's share of the area.

    The result is None unless the cells hold the means of the `TERMS`.
    """
    if not cells.keys() >= TERMS.keys():
        return None
    return regime.combined({term: cells[name] for name, term in TERMS.items()})


def cell_terms(prepared: Prepared) -> xr.Dataset:
    """Give the `TERMS` of each cell. A basin's floods can be solved on their means."""
    inputs = Inputs(prepared)
    chosen = choose_regime(inputs, calibration())

    def solve(cells: Cells) -> dict[str, Any]:
        (own, _, status), rain = chosen.build(cells), cells["annual_precipitation"]
        terms = regime.terms_of(own)
        spread = {name: terms[term] + np.zeros_like(rain) for name, term in TERMS.items()}
        return spread | {"status": status}

    axes = {name: MONTH if term in regime.MONTHLY else None for name, term in TERMS.items()}
    return lift(solve, chosen.fields, axes, inputs.status).drop_vars("status")
