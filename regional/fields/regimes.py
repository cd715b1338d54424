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
from ..core.seasonal.year import Year
from ..core.storms import depth_from_dispersion
from .inputs import Inputs, Prepared
from .lifting import MONTH, Axis, Cells, Choice, lift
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
    year, status = year_of(cells)
    own = _of_year(fitted, year, cells["daily_dispersion"], cells)
    return own, year.weather.descriptors, status


def _of_year(fitted: Calibration, year: Year, dispersion: Real, cells: Cells) -> regime.Regime:
    ground = cells["impervious_fraction"], cells.get("depression_storage", 0.0)
    depth = depth_from_dispersion(dispersion)
    return regime.regime_of(year, depth, cells["terrain_slope"], *ground, fitted.floods)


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


def term_axes() -> dict[str, Axis]:
    return {name: MONTH if term in regime.MONTHLY else None for name, term in TERMS.items()}


def terms_of_year(
    fitted: Calibration, year: Year, dispersion: Real, cells: Cells
) -> dict[str, Any]:
    """Give the `TERMS` of cells whose year is solved."""
    terms = regime.terms_of(_of_year(fitted, year, dispersion, cells))
    if np.isnan(dispersion).any():
        terms = {term: values + 0 * dispersion for term, values in terms.items()}
    return {name: terms[term] for name, term in TERMS.items()}


def cell_terms(prepared: Prepared) -> xr.Dataset:
    """Solve each cell's year only for its `TERMS`, as is needed if the balance is not seasonal."""
    inputs, fitted = Inputs(prepared), calibration()
    chosen = choose_year(inputs, fitted.runoff)

    def solve(cells: Cells) -> dict[str, Any]:
        year, status = chosen.build(cells)
        return terms_of_year(fitted, year, cells["daily_dispersion"], cells) | {"status": status}

    fields = chosen.fields | inputs.select(["daily_dispersion"])
    return lift(solve, fields, term_axes(), inputs.status).drop_vars("status")
