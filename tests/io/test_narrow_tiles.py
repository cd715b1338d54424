"""Copernicus's tiles have fewer columns towards the poles."""

import hashlib

import numpy as np
import pytest
import rasterio
from pyproj import Geod
from rasterio.enums import Resampling

import regional
from regional.io.web.cache import Download
from regional.io.web.fetching import fetch

import mirror
from helpers import CLIMATE, near, write_recipe

NAME = "Copernicus_DSM_COG_30_{tile}_DEM"
URL = f"https://{mirror.COPERNICUS}/{NAME}/{NAME}.tif"


@pytest.fixture
def server(tmp_path, monkeypatch):
    with mirror.standing_in(tmp_path / "web", tmp_path / "cache", monkeypatch) as server:
        server.tiles = tmp_path / "web" / mirror.COPERNICUS
        yield server


def joined(bounds, coarsen=1):
    """The heights, and the longitude and latitude of each."""
    fetch(download := Download(URL, bounds, coarsen), print)
    with rasterio.open(download.path) as raster:
        (a, _, c, _, e, f), (rows, columns) = raster.transform[:6], np.indices(raster.shape) + 0.5
        return raster.read(1), c + a * columns, f + e * rows


@pytest.mark.parametrize("coarsen", [1, 4])
@pytest.mark.parametrize(
    ("west", "parallel", "widths"),
    [(10, 50, (1200, 800)), (10, 60, (800, 600)), (10, -80, (240, 400)), (179, 70, (600, 400))],
)
@pytest.mark.parametrize("shift", [-0.1, 0.1])
def test_heights_stand_at_their_points(server, west, parallel, widths, shift, coarsen):
    def slope(lon, lat):
        return 500 + 1200 * ((lon - west) % 360) + 300 * (lat - parallel)

    east = (west + 181) % 360 - 180
    corners = {(x, parallel - 1 + k): widths[k] for x in (west, east) for k in (0, 1)}
    mirror.write_tiles(server.tiles, corners, slope)
    bounds = west + 0.8, parallel - 0.2 + shift, east + 0.2, parallel + 0.2 + shift
    heights, lon, lat = joined(bounds, coarsen)
    np.testing.assert_allclose(heights, slope(lon, lat), atol=0.01)
    assert lon[0, 1] - lon[0, 0] == near(coarsen / widths[shift > 0])


def test_the_sea_is_not_blended_with_the_land(server):
    widths = {(10, 59): 800, (10, 60): 600}
    mirror.write_tiles(server.tiles, widths, lambda lon, lat: 40.0 * (np.sin(200 * lon + lat) > 0))
    for bounds in ((10.1, 59.7, 10.9, 60.1), (10.1, 59.9, 10.9, 60.3)):
        assert set(np.nan_to_num(joined(bounds)[0]).flat) == {0, 40}


def test_a_cache_with_repeated_columns_is_corrected_offline(server, tmp_path):
    def older_path(url, bounds):
        key = hashlib.sha256(repr((url, bounds, 1)).encode()).hexdigest()[:20]
        name = url.split("/")[-1].replace("{tile}", "_tile_")
        return mirror.folder_at(tmp_path, f"cache/downloads/{key}") / name

    bounds = (10.2, 55.2, 10.4, 55.4)
    mirror.write_tiles(server.tiles, {(10, 55): 800}, lambda lon, lat: 1200 * (lon - 9) + lat)
    older_path(URL, bounds).write_text("stale")
    listing = (server.tiles / "tileList.txt").read_text()
    older_path(f"https://{mirror.COPERNICUS}/tileList.txt", None).write_text(listing)
    with rasterio.open(next(server.tiles.rglob("*.tif"))) as tile:
        wide = tile.read(out_shape=(1, 1200, 1200), resampling=Resampling.average)
        affine = rasterio.Affine(1 / 1200, *tile.transform[1:6])
    piece = older_path(URL.replace("{tile}", "N55_00_E010_00"), None)
    with rasterio.open(piece, "w", "GTiff", 1200, 1200, 1, "EPSG:4326", affine, "float32") as file:
        file.write(wide)
    heights, lon, lat = joined(bounds)
    np.testing.assert_allclose(heights, 1200 * (lon - 9) + lat, atol=0.01)
    assert not server.asked


def test_a_river_at_60_degrees_has_its_true_length(server, tmp_path):
    """A straight valley falls to the south-west, from one corner of the region to the other."""

    def valley(lon, lat):
        x, y = (lon - 10) / 2, lat - 60
        return 100 + 3000 * np.abs(x - y) + 500 * (x + y)

    mirror.write_tiles(server.tiles, {(10, 60): 600}, valley)
    terrain = f'elevation = {{ path = "{URL}", bounds = [10.2, 60.1, 10.6, 60.3] }}'
    river = regional.run(write_recipe(tmp_path, CLIMATE + terrain)).basins.iloc[0]
    metres = Geod(ellps="WGS84").inv(10.2, 60.1, 10.6, 60.3)[2]
    assert river.flow_length == near(metres / 1000, rel=0.02)
