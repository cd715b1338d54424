"""Terrain in tiles: right against whole-grid calculations, and the same however it is cut."""

import geopandas.testing
import numpy as np
import pyflwdir
import pytest
import shapely
from scipy import ndimage

import regional
from regional.basins.cells import PIT
from regional.pipeline import workers
from regional.pipeline.planning import terrain as planning

from helpers import CLIMATE, has, near, run, valley, write_raster
from terrains import CODES, D8, DEM, PLACE, traced_cells


def rough_land(seed, shape=(83, 101), voids=True):
    """In whole metres, so with many flats; with a sea, an island, and voids."""
    noise = np.random.default_rng(seed).normal(size=shape)
    heights = np.round(50 + sum(3 * w * ndimage.gaussian_filter(noise, w) for w in (1, 3, 9)))
    heights[:40, :20][np.tri(40, 20, -25) == 0] = np.nan
    heights[5:9, 5:9] = 30
    if voids:
        heights[45:52, 28:36] = heights[16, 64] = np.nan
    return heights.astype("f4")


def assert_same_results(folder, inputs, tile):
    found = []
    for each in (tile, 256):
        results = run(folder, f"{inputs}\n[compute]\ntile = {each}")
        found.append((results.basins, results.rivers))
    for tiled, whole in zip(*found, strict=True):
        geopandas.testing.assert_geodataframe_equal(tiled, whole)
        assert tiled.to_wkb().equals(whole.to_wkb())
    return found[0]


@pytest.mark.parametrize("seed", range(4))
def test_filling_and_areas_agree_with_other_methods(tmp_path, seed):
    heights = rough_land(seed, voids=False) + np.float32(seed % 2) * valley(83, 101) / 97
    write_raster(tmp_path / "dem.tif", heights, **PLACE)
    cells, ground = traced_cells(tmp_path, DEM, 4), np.nan_to_num(heights, nan=-1)
    water = np.where(np.isnan(heights), -1, np.inf)
    for _ in range(300):  # lower a deluge until it rests
        water = np.maximum(ground, ndimage.minimum_filter(water, 3, mode="constant", cval=-1))
    np.testing.assert_array_equal(np.nan_to_num(cells["height"], nan=-1), water)
    flow = pyflwdir.from_array(CODES[cells["direction"]], "d8")
    np.testing.assert_array_equal(cells["area"], flow.upstream_area().clip(0))
    inland = ndimage.binary_erosion(np.isfinite(heights), np.ones((3, 3)))
    assert (cells["direction"][inland] < PIT).all() and (cells["area"][inland] > 0).all()
    assert (water.ravel()[flow.idxs_ds] <= water.ravel())[flow.idxs_ds >= 0].all()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("place", [PLACE, {"step": 0.01}, PLACE | {"crs": "EPSG:3857"}])
def test_no_cell_depends_on_the_tiling(tmp_path, seed, place):
    write_raster(tmp_path / "dem.tif", rough_land(seed), **place)
    whole, *tiled = (traced_cells(tmp_path, DEM, tile).tobytes() for tile in (256, 4, 5))
    assert tiled == [whole, whole]


@pytest.mark.parametrize("basins", ["", "size = 300"])
def test_no_result_depends_on_the_tiling(tmp_path, basins):
    write_raster(tmp_path / "dem.tif", rough_land(5), **PLACE)
    more = f"[grid]\nresolution = 30000\n[basins]\n{basins}"
    assert len(assert_same_results(tmp_path, DEM + more, 4)[1]) > 100


@pytest.mark.parametrize("given", ["elevation", "flow_direction"])
def test_the_rhine_in_tiles_is_the_rhine_whole(tmp_path, data, given):
    path = data / "rhine" / ("rhine_elv0.tif" if given == "elevation" else "rhine_d8.tif")
    inputs = f'{CLIMATE}{given} = "{path.as_posix()}"\n[grid]\nresolution = 0.5'
    basins, _ = assert_same_results(tmp_path, inputs, 30)
    assert basins["area"].sum() == near(195_451, rel=0.01)


def test_a_globe_joins_at_the_date_line(tmp_path):
    heights = np.full((45, 90), np.nan, "f4")
    heights[5:40, 10:80] = rough_land(1)[45:80, 30:100]
    found = []
    for turn in (0, 37):
        write_raster(tmp_path / "dem.tif", np.roll(heights, turn, 1), -180, 90, 4)
        cells = np.roll(traced_cells(tmp_path, DEM, 4), -turn, 1)
        found.append([cells[name].tobytes() for name in ("area", "direction", "height", "cut_off")])
    assert found[0] == found[1]
    assert (run(tmp_path, DEM).rivers.bounds.eval("maxx - minx") < 180).all()


def test_a_loop_across_tiles_is_left_out(tmp_path):
    codes = np.full((40, 40), 4, "u1")
    codes[15:17, 15:17] = [[1, 4], [64, 16]]
    write_raster(tmp_path / "d8.tif", codes, **PLACE)
    inputs = D8.replace('"d8.tif"', '{ path = "d8.tif", format = "d8" }')
    for tile in (4, 256):
        area = traced_cells(tmp_path, inputs, tile)["area"]
        assert (area == 0).sum() == 2 * 17 and area[-1].sum() == 1600 - 2 * 17
    assert "34 cells drain into loops" in run(tmp_path, inputs).record["warnings"][-1]


@pytest.mark.parametrize("wanted", ["outlets", "bounds"])
def test_of_large_directions_only_what_drains_there_is_read(tmp_path, monkeypatch, wanted):
    codes = np.full((160, 160), 4, "u1")
    codes[:100, 80:], codes[:100, 20:80] = 1, 16
    write_raster(tmp_path / "d8.tif", codes, **PLACE)
    (tmp_path / "g.csv").write_text(f"basin,x,y\na,{4_321_000 + 19_500},{3_210_000 - 150_500}\n")
    inputs = (
        D8.replace('"d8.tif"', '{ path = "d8.tif", format = "d8" }')
        + {
            "outlets": '[grid]\nresolution = 4e4\n[basins]\noutlets = "g.csv"\n',
            "bounds": "[grid]\nbounds = [4340000, 3059000, 4341000, 3060000]\n",
        }[wanted]
    )
    monkeypatch.setattr(planning, "LARGE", 1000)
    assert assert_same_results(tmp_path, inputs, 4)[0]["area"].tolist() == [151 + 100 * 60]
    results = run(tmp_path, inputs + "[compute]\ntile = 4")
    assert (
        results.rivers["area"].max() == 6151 and "only those" in results.record["assumed"]["rivers"]
    )
    assert len(list((tmp_path / "out/.work").glob("terrain-*/*.npy"))) <= 45  # of 100


def test_the_traced_terrain_serves_later_runs_until_it_changes(tmp_path, monkeypatch):
    write_raster(tmp_path / "dem.tif", valley(), **PLACE)
    run(tmp_path, DEM)
    with monkeypatch.context() as patch:
        patch.setattr(workers, "take_step", lambda *_: pytest.fail("it was traced again"))
        again = run(tmp_path, DEM.replace("900", "500") + "[basins]\nstream_threshold = 3")
    assert again.basins.annual_precipitation[0] == 500
    write_raster(tmp_path / "dem.tif", valley(30), **PLACE)
    assert run(tmp_path, DEM).basins["area"][0] == 30 * 31


@pytest.mark.parametrize("path", ["tiles", "tiles/*.tif"])
@pytest.mark.parametrize("west", [10, 179.6])
def test_a_folder_of_tiles_is_one_terrain(tmp_path, path, west):
    """They share a row and a column, as SRTM's do, and one of sea is missing."""
    heights = rough_land(2, (81, 81))
    heights[:41, :41] = np.nan
    (tmp_path / "tiles").mkdir()
    (tmp_path / "tiles/README.txt").write_text("Heights.")
    for row, column in ((0, 40), (40, 0), (40, 40)):
        part, left = heights[row : row + 41, column : column + 41], west + column / 100
        name = tmp_path / f"tiles/{row}_{column}.tif"
        write_raster(name, part, left - 360 * (left > 179.9), 46 - row / 100, 0.01)
    write_raster(tmp_path / "dem.tif", heights, west, 46, 0.01)
    whole = run(tmp_path, DEM).rivers
    tiled = run(tmp_path, DEM.replace("dem.tif", path)).rivers
    np.testing.assert_allclose(tiled["area"], whole["area"])
    assert shapely.equals_exact(tiled.geometry, whole.geometry, 1e-6).all()


def test_a_missing_tile_inland_is_told_of(tmp_path):
    heights = valley(200, 201)
    heights[40:160, 40:160] = np.nan
    write_raster(tmp_path / "dem.tif", heights, **PLACE)
    results = run(tmp_path, DEM + "[grid]\nresolution = 50000")
    assert results.basins["area"][0] == near(200 * 201, rel=0.01)
    assert "whether a tile is missing" in results.record["warnings"][-1]


def test_tiles_that_do_not_fit_together_are_refused(tmp_path):
    write_raster(tmp_path / "a.tif", valley(), **PLACE)
    write_raster(tmp_path / "b.tif", valley())
    with pytest.raises(regional.RegionalError, match=r"b\.tif.*CRS"):
        run(tmp_path, DEM.replace("dem.tif", "?.tif"))


@pytest.mark.parametrize("rule", ["nearest", "largest"])
def test_a_gauge_beside_a_large_river(tmp_path, rule):
    (tmp_path / "g.csv").write_text(f"basin,x,y\na,{4_321_000 + 16_500},{3_210_000 - 20_500}\n")
    write_raster(tmp_path / "dem.tif", valley(60, 31)[:, :18], **PLACE)
    basins = f'[basins]\noutlets = "g.csv"\nstream_threshold = 2\nsnap = "{rule}"'
    results = run(tmp_path, DEM + basins)
    basin = results.basins.iloc[0]
    assert basin["area"] == (21 * 18 if rule == "largest" else 2)
    assert has(basin.status, "doubtful_snap") == (rule == "nearest")
    if rule == "nearest":
        assert (basin.snap_other_area, basin.snap_other_distance) == (21 * 18, 1)
        advice = (
            "1 km away. To choose that river, give the outlet an area of 378, or set snap = "
            '"largest"'
        )
        assert advice in basin.snap_advice and advice in results.record["warnings"][-1]


def test_the_globe_gives_one_river_or_says_that_there_is_none(tmp_path, data):
    inputs = f'{CLIMATE}flow_direction = "{data.as_posix()}/world/flow_directions.zip"\n[grid]\n'
    (tmp_path / "g.csv").write_text("basin,lon,lat\nLobith,6.11,51.84\n")
    results = run(tmp_path, inputs + 'resolution = 5\n[basins]\noutlets = "g.csv"')
    assert results.rivers["area"].max() == results.basins["area"][0] == near(159_500, rel=1e-3)
    with pytest.raises(regional.RegionalError, match="no land on the map"):
        run(tmp_path, inputs + "bounds = [-30, 15, -28, 17]")
