"""What every public function promises: laziness, labels, units, and bad cells masked."""

from functools import partial

import dask
import numpy as np
import pytest
import rioxarray  # noqa: F401
import xarray as xr

import regional
from regional.vocabulary.status import MEANINGS

from helpers import CLINTON, climates, has, near

FUNCTIONS = {
    name: getattr(regional, name)
    for name in (
        "estimate water_balance climax_soil seasonal_balance flood_frequency yield_frequency "
        "storm_runoff equilibrium_vegetation similarity sensitivity scenario unit_hydrograph"
    ).split()
} | {
    "canopy": partial(regional.climax_soil, method="canopy"),
    "published": partial(regional.flood_frequency, method="published"),
    "phi_index": partial(regional.flood_frequency, method="phi_index", soil="climax"),
    "seasonal floods": partial(regional.flood_frequency, method="seasonal"),
    "antecedent": partial(regional.antecedent_moisture, events=200),
    "hydrograph": partial(regional.storm_hydrograph, intensity=20, duration=3, hours=[1, 5]),
}
every_function = pytest.mark.parametrize("function", FUNCTIONS.values(), ids=FUNCTIONS)


@pytest.fixture
def grid():
    cells = climates(42, seed=5)
    ds = xr.Dataset({name: (("y", "x"), v.values.reshape(6, 7)) for name, v in cells.items()})
    return ds.assign_coords(y=np.arange(6.0), x=np.arange(7.0)).rio.write_crs(3035)


def _refuse(*args, **kwargs):
    raise AssertionError("computed too early")


@every_function
def test_stays_lazy_and_chunking_changes_nothing(function, grid):
    with dask.config.set(scheduler=_refuse):
        lazy = function(grid.chunk(y=4, x=3))
    assert all(values.chunks for values in lazy.values())
    xr.testing.assert_identical(lazy.compute(), function(grid))


@every_function
def test_results_are_labelled_and_keep_their_place(function, grid, tmp_path):
    result = function(grid)
    assert result.rio.crs.to_epsg() == 3035
    xr.testing.assert_equal(result.x, grid.x)
    for name, values in result.items():
        assert values.dims[-2:] == ("y", "x")
        assert values.attrs["long_name"]
        assert ("flag_meanings" if name == "status" else "units") in values.attrs
    result.to_netcdf(tmp_path / "result.nc")
    assert xr.load_dataset(tmp_path / "result.nc", decode_coords="all").rio.crs.to_epsg() == 3035


@every_function
def test_bad_cells_are_masked_and_flagged_alone(function, grid):
    clean = function(grid)
    grid.annual_precipitation[0, :4] = [np.nan, -5, 0, np.inf]
    result = function(grid)
    for column, flag in enumerate(["missing_input", "invalid_input", "no_rain", "invalid_input"]):
        assert has(result.status[0, column], flag)
    for name in set(result) - {"status"}:
        assert result[name].isel(y=0, x=slice(4)).isnull().all()
    xr.testing.assert_equal(result.isel(y=slice(1, None)), clean.isel(y=slice(1, None)))


def test_a_site_a_table_and_a_grid_agree(grid):
    table = grid.drop_vars("spatial_ref").to_dataframe().reset_index(drop=True)
    on_grid = regional.water_balance(grid).runoff.values.ravel()
    np.testing.assert_array_equal(regional.water_balance(table).runoff, on_grid)
    assert regional.water_balance(table.iloc[9].to_dict()).runoff == on_grid[9]


def test_many_cells_on_threads_match_few():
    ds = climates(40_000)
    few = regional.water_balance(ds.isel(cell=slice(None, None, 97)))
    xr.testing.assert_equal(regional.water_balance(ds).isel(cell=slice(None, None, 97)), few)


@pytest.mark.parametrize(
    ("name", "value", "units"),
    [
        ("annual_precipitation", 1.113, "m/yr"),
        ("annual_precipitation", 111.3, "cm"),
        ("potential_evaporation", 1.5 / 86400, "kg m-2 s-1"),
        ("potential_evaporation", 1.5 * 365.25, "mm a-1"),
        ("potential_evaporation", 1.5 / 25.4, "inches/day"),
        ("storm_duration", 0.32, "days"),
    ],
)
def test_units_are_converted(name, value, units):
    given = {**CLINTON, name: xr.DataArray(value, attrs={"units": units})}
    assert regional.water_balance(given).runoff == near(regional.water_balance(CLINTON).runoff)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: regional.water_balance({"potential_evaporation": 2}), "Give precipitation"),
        (lambda: regional.water_balance({"annual_precipitation": 900}), "potential_evaporation"),
        (lambda: regional.water_balance(CLINTON, "given"), "no conductivity"),
        (lambda: regional.water_balance({**CLINTON, "conductivity": 3}), "no suction"),
        (lambda: regional.water_balance(CLINTON, "peat"), "Unknown soil"),
        (
            lambda: regional.water_balance(
                {**CLINTON, "porosity": xr.DataArray(0.4, attrs={"units": "mm"})}
            ),
            "porosity.*'mm'",
        ),
        (lambda: regional.flood_frequency(CLINTON), "Give area"),
        (lambda: regional.flood_frequency(CLINTON, [1]), "above 1"),
        (lambda: regional.flood_frequency(CLINTON, method="rational"), "Choose from"),
        (lambda: regional.yield_frequency(CLINTON, [10.0]), "between 0 and 1"),
    ],
)
def test_errors_say_what_to_give(call, words):
    with pytest.raises(regional.RegionalError, match=words):
        call()


def test_defaults_are_recorded():
    assert "porosity: default, 0.35" in regional.water_balance(CLINTON).attrs["assumed"]


def test_every_flag_has_a_meaning_and_every_export_exists():
    assert list(MEANINGS) == list(regional.Status.__members__)
    assert all(getattr(regional, name) for name in regional.__all__)
