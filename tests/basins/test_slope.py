"""The terrain's slope, and floods that are built from a basin's cells."""

import numpy as np
import pytest
import xarray as xr
from matplotlib import cbook

import regional

from helpers import CLIMATE, PET, has, maps_of, run, valley, write_raster

UTM = {"west": 500_000, "north": 5_000_000, "crs": "EPSG:32632"}
SEASONAL = '[balance]\nmethod = "seasonal"\n'


def plane(step, gradient, size=60):
    row, column = np.mgrid[:size, :size]
    return (1000 + gradient * step * (0.6 * row + 0.8 * column)).astype("f4")


@pytest.mark.parametrize("step", [10, 30, 90])
def test_a_plane_has_its_own_slope_on_fine_cells(tmp_path, step):
    write_raster(tmp_path / "dem.tif", plane(step, 0.2, 54), step=step, **UTM)
    basins = run(tmp_path, CLIMATE + 'elevation = "dem.tif"').basins
    np.testing.assert_allclose(basins["terrain_slope"], np.degrees(np.arctan(0.2)), rtol=1e-3)


def test_cells_in_degrees_have_their_true_width(tmp_path):
    step, column = 1 / 1200, np.mgrid[:40, :40][1]
    width = 55_800 * step  # metres, at 60 degrees north
    write_raster(tmp_path / "dem.tif", (100 + 0.1 * width * column).astype("f4"), 10, 60, step)
    slopes = maps_of(tmp_path, CLIMATE + 'elevation = "dem.tif"')["terrain_slope"]
    np.testing.assert_allclose(slopes, np.degrees(np.arctan(0.1)), rtol=0.03)


def test_real_hills_have_much_the_same_slope_at_90_and_540_metres(tmp_path):
    with np.load(str(cbook.get_sample_data("jacksboro_fault_dem.npz", asfileobj=False))) as sample:
        heights = sample["elevation"][:342, :402].astype("f4")
    found = []
    for k in (1, 6):
        coarse = heights.reshape(342 // k, k, -1, k).mean((1, 3))
        write_raster(tmp_path / "dem.tif", coarse, -84.4, 36.7, k / 1200)
        found.append(
            maps_of(tmp_path, CLIMATE + 'elevation = "dem.tif"')["terrain_slope"].values.mean()
        )
    assert found[0] == pytest.approx(13.3, rel=0.1)
    assert found[1] == pytest.approx(found[0], rel=0.3)


def test_the_slope_does_not_depend_on_the_tiles(tmp_path):
    heights = plane(20, 0.1, 100) + np.random.default_rng(0).normal(0, 3, (100, 100)).astype("f4")
    heights[40:47, 30:50] = np.nan
    write_raster(tmp_path / "dem.tif", heights, step=20, **UTM)
    inputs = CLIMATE + 'elevation = "dem.tif"\n[grid]\nresolution = 20\n[compute]\ntile = '
    whole, tiled = (maps_of(tmp_path, f"{inputs}{side}")["terrain_slope"] for side in (256, 32))
    xr.testing.assert_equal(whole, tiled)


def test_steep_land_has_larger_floods_and_an_unknown_slope_a_wider_interval():
    site = {"annual_precipitation": 900, "potential_evaporation": 2.2, "area": 200}
    slopes = xr.DataArray([1, 5, 20, np.nan], dims="basin")
    floods = regional.estimate(site | {"terrain_slope": slopes}).sel(return_period=100)
    flat, typical, steep, unknown = floods["flood"].values
    assert flat < typical == unknown < steep
    assert floods["flood_upper"][3] > floods["flood_upper"][1]
    assert has(floods["status"], "typical_slope").tolist() == [False, False, False, True]
    assert regional.estimate(site)["flood"].sel(return_period=100) == pytest.approx(typical)


@pytest.mark.parametrize("units", ["%", "m/m", "degC", "degrees*10", "degree/10"])
def test_a_slope_in_doubtful_units_is_refused(tmp_path, units):
    with pytest.raises(regional.RegionalError, match="degree"):
        run(tmp_path, CLIMATE + f'terrain_slope = "30 {units}"')


def river(folder, rain):
    """A valley of 40 by 31 km, whose rain may differ from row to row."""
    write_raster(folder / "dem.tif", valley(), step=1000, **UTM)
    write_raster(
        folder / "rain.tif", np.broadcast_to(rain, (31, 40)).T.astype("f4"), step=1000, **UTM
    )
    inputs = 'annual_precipitation = { path = "rain.tif", units = "mm/year" }\n' + PET
    return run(folder, inputs + 'elevation = "dem.tif"\nterrain_slope = "5 degree"\n' + SEASONAL)


def test_a_uniform_basin_has_the_floods_of_its_mean_inputs(tmp_path):
    basin = river(tmp_path, 900).basins.iloc[0]
    names = ["area", "flow_length", "length_ratio", "kinematic_parameter", "terrain_slope"]
    site = {"annual_precipitation": 900, "potential_evaporation": 2, **basin[names]}
    lumped = regional.estimate(site)["flood"]
    np.testing.assert_allclose([basin[f"flood_{t}"] for t in (2, 10, 100)], lumped, rtol=1e-3)


def test_a_desert_does_not_dry_a_wet_headwater(tmp_path):
    rivers = river(tmp_path, np.where(np.arange(40) < 8, 2500, 15)).rivers
    assert (rivers["flood_2"] > rivers["mean_flow"])[rivers["mean_flow"] > 0.01].all()
    main = rivers[rivers["area"] > 8 * 31].sort_values("area")["flood_2"]
    assert len(main) > 10 and main.iloc[-1] > 0.8 * main.iloc[0]


def test_only_large_rivers_in_dry_lands_are_flagged():
    basins = xr.Dataset(
        {"annual_precipitation": ("basin", [500, 500, 1800]), "area": ("basin", [500, 9e4, 9e4])}
    )
    status = regional.estimate(basins.assign(potential_evaporation=5))["status"]
    assert has(status, "river_losses").tolist() == [False, True, False]


def test_a_wet_patch_does_not_lower_the_rare_floods_of_a_dry_basin(tmp_path):
    dry, patched = (
        river(tmp_path, np.where(np.arange(40) < 1, rain, 200)).basins.iloc[0]
        for rain in (200, 1500)
    )
    for period in (2, 10, 100):
        assert patched[f"flood_{period}"] > dry[f"flood_{period}"]


def test_the_sea_floor_does_not_count_as_slope(tmp_path):
    column = np.mgrid[:40, :40][1]
    heights = np.where(column < 20, 1 + 0.9 * (20 - column), -8.0 * (column - 19))
    write_raster(tmp_path / "dem.tif", heights.astype("f4"), step=90, **UTM)
    inputs = CLIMATE + 'elevation = "dem.tif"\n[grid]\nresolution = 3600\n[basins]\nsea_level = 0'
    slopes = maps_of(tmp_path, inputs)["terrain_slope"]
    np.testing.assert_allclose(slopes, np.degrees(np.arctan(0.01)), rtol=1e-3)


def test_a_scenario_has_results_on_the_deepest_and_the_shallowest_stores():
    monsoon = xr.DataArray(np.where(np.arange(12) == 6, 190, 0.01), dims="month")
    for rain, slope in ((monsoon, 35), (0.2 + 0 * monsoon, 0.1)):
        site = {"precipitation": rain, "potential_evaporation": 3, "terrain_slope": slope}
        assert regional.scenario(site, rain_factor=1.02, method="seasonal")["runoff_change"] > 0
