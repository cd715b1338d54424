"""The public functions, in baseline cells."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

import regional
from manual.markdown import table

from . import baseline
from .timing import in_turn


def with_seasons(ds: xr.Dataset) -> xr.Dataset:
    wave = xr.DataArray(np.cos(2 * np.pi * np.arange(12) / 12), dims="month")
    swing = xr.DataArray(np.linspace(-0.9, 0.9, ds.sizes["cell"]), dims="cell")
    return ds.assign(
        precipitation=ds["annual_precipitation"] / 365.25 * (1 + swing * wave),
        potential_evaporation=ds["potential_evaporation"] * (1 - 0.7 * wave),
        temperature=4 * ds["potential_evaporation"] - 12 * wave,
    )


def measure() -> str:
    many = baseline.cells_with_a_root(1_000_000)
    some = many.isel(cell=slice(200_000))
    same = regional.water_balance(some.assign(retention_capacity=0.0))["soil_moisture"]
    apart = np.nanpercentile(np.abs(same - baseline.solve(some)), 95)
    basins = some.isel(cell=slice(50_000)).assign(area=300.0, stream_length=18.0)
    climax = partial(regional.flood_frequency, soil="climax")
    cases: list[tuple[str, Callable[..., Any], xr.Dataset, int]] = [
        ("`water_balance`", regional.water_balance, many, 1),
        ("the same, on dask chunks", regional.water_balance, many.chunk(cell=125_000), 1),
        (
            "the same, equilibrium canopy",
            regional.water_balance,
            some.drop_vars("canopy_density"),
            1,
        ),
        ("`climax_soil`", regional.climax_soil, some, 1),
        ("`seasonal_balance`", regional.seasonal_balance, with_seasons(some), 1),
        ("a flood quantile, `exact`", climax, basins, 3),
        ("a flood quantile, `published`", partial(climax, method="published"), basins, 3),
        ("a flood quantile, `phi_index`", partial(climax, method="phi_index"), basins, 3),
        (
            "a flood quantile, `seasonal`",
            partial(regional.flood_frequency, method="seasonal"),
            with_seasons(basins),
            3,
        ),
    ]
    works = [lambda f=function, ds=ds: f(ds).compute() for _, function, ds, _ in cases]
    benchmark, *times = in_turn(partial(baseline.solve, some), *works, repeats=10)
    rows, unit = [], benchmark / some.sizes["cell"]
    for (name, _, ds, results), seconds in zip(cases, times, strict=True):
        cost = seconds / ds.sizes["cell"] / results
        rows.append([name, f"{1e6 * cost:.2f}", f"{cost / unit:.3g}"])
    return (
        f"One baseline cell took {1e6 * unit:.1f} µs. Its soil moisture is within {apart:.0e} of "
        f"ours in 95% of cells.\n\n{table(['', 'µs a cell', 'baseline cells'], rows)}"
    )
