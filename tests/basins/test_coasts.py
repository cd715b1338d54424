"""Clipped elevation models, and telling the sea from low land."""

import numpy as np
import pytest
import shapely
from scipy import ndimage

import regional
from regional.basins.cells import NONE

from helpers import has, run, valley, write_raster
from terrains import DEM, PLACE, traced_cells


def bay():
    """Two valleys of 30 x 21 km meet a bay of 30 x 40 km, which opens to the south."""
    heights = np.full((60, 42), 4, "f4")
    heights[:30] = np.tile(valley(30, 21) - 99, 2)
    heights[30:, 1:-1] = 0
    return heights


def land_of(folder, heights, more=""):
    write_raster(folder / "dem.tif", heights.astype("f4"), **PLACE)
    return traced_cells(folder, DEM + more, 4)["direction"] != NONE


@pytest.mark.parametrize("outside", [np.nan, -9999, 0])
def test_an_elevation_model_clipped_to_a_basin(tmp_path, outside):
    heights = np.pad(valley() + 500, 4, constant_values=outside)
    write_raster(tmp_path / "dem.tif", heights, **PLACE)
    basins = run(tmp_path, DEM).basins
    assert basins["area"].tolist() == [40 * 31] and has(basins["status"], "cut_off").all()


def test_rivers_end_at_a_sea_of_zeros_unless_the_user_says_otherwise(tmp_path):
    write_raster(tmp_path / "dem.tif", bay(), **PLACE)
    results = run(tmp_path, DEM)
    np.testing.assert_allclose(results.basins["area"][:2], 30 * 21, atol=2)
    assert "1,200 cells at exactly 0 m" in " ".join(results.record["warnings"])
    water = shapely.box(4_323_000, 3_151_000, 4_361_000, 3_179_000)
    assert not results.rivers.intersects(water).any()
    assert run(tmp_path, DEM + '[basins]\nsea_level = "none"').rivers.intersects(water).any()


def test_an_island_with_cliffs_is_not_cut_off(tmp_path):
    heights = np.pad(valley(20, 11) - 90, 6)
    write_raster(tmp_path / "dem.tif", heights, **PLACE)
    basins = run(tmp_path, DEM).basins
    assert basins["area"].tolist() == [220] and not has(basins["status"], "cut_off").any()


@pytest.mark.parametrize("level", [0, -4])
def test_a_polder_behind_a_dike_is_land(tmp_path, level):
    heights = bay()
    heights[10:28, 5:35] = level
    land = land_of(tmp_path, heights)
    assert land[:30].all() and not land[30:, 1:-1].any()


@pytest.mark.parametrize("smoothness", [0, 2, 6])
def test_low_land_in_whole_metres_is_land(tmp_path, smoothness):
    field = ndimage.gaussian_filter(np.random.default_rng(3).normal(size=(90, 90)), smoothness)
    heights = np.round(1.5 * field / field.std())
    assert (heights == 0).mean() > 0.2 and land_of(tmp_path, heights).mean() > 0.99


def test_a_sea_whose_strait_is_too_narrow_for_the_grid_is_sea(tmp_path):
    heights = np.pad(np.zeros((60, 60)), 5, "linear_ramp", end_values=50)
    np.testing.assert_array_equal(land_of(tmp_path, heights), heights > 0)


def test_a_sea_floor_is_questioned_and_sea_level_removes_it(tmp_path):
    heights = np.where(bay() == 0, np.linspace(20, -400, 60)[:, None], bay()).astype("f4")
    write_raster(tmp_path / "dem.tif", heights, **PLACE)
    assert "sea_level = 0" in " ".join(run(tmp_path, DEM).record["warnings"])
    land = land_of(tmp_path, heights, "[basins]\nsea_level = 0\n")
    np.testing.assert_array_equal(land, heights > 0)


def test_terrain_that_is_all_sea_is_refused(tmp_path):
    with pytest.raises(
        regional.RegionalError, match=r"dem\.tif.*whole terrain was classified as sea"
    ):
        land_of(tmp_path, np.zeros((20, 20)))


def test_a_sea_beside_low_land_without_a_dike_is_sea(tmp_path):
    heights = np.zeros((100, 90))
    heights[:20] = np.where(np.arange(90) < 50, -1.5, 6)
    np.testing.assert_array_equal(land_of(tmp_path, heights), heights != 0)


def test_a_lagoon_is_reported_and_can_be_made_sea(tmp_path):
    heights = np.pad(np.zeros((10, 10)), 5, "linear_ramp", end_values=50)
    heights[2, 2] = -2
    assert land_of(tmp_path, heights).all()
    assert 'sea_level = "zero"' in " ".join(run(tmp_path, DEM).record["warnings"])
    land = land_of(tmp_path, heights, '[basins]\nsea_level = "zero"\n')
    np.testing.assert_array_equal(land, heights != 0)
