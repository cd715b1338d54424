"""Inputs by address, from a server on loopback. No test may reach any other."""

import json
import subprocess
import sys
import time
import tomllib

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely

import regional
from regional.commands.open_recipe import bounds_of, draft_open_recipe
from regional.io.web import transfer
from regional.io.web.cache import Download
from regional.io.web.fetching import fetch
from regional.io.web.tiles import Tile

import mirror
from helpers import PET, command, near, run, value_at, write_raster, yearly_total

BOUNDS = (10.4, 5.0, 10.6, 5.2)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    root = tmp_path_factory.mktemp("mirror")
    mirror.write_open_data(root)
    (root / "big.bin").write_bytes(np.random.default_rng(0).bytes(1_000_000))
    return root


@pytest.fixture
def server(files, tmp_path, monkeypatch):
    with mirror.serving(files) as server:
        monkeypatch.setenv("REGIONAL_MIRROR", server.url)
        monkeypatch.setenv("REGIONAL_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(transfer, "PAUSES", (0, 0, 0))
        monkeypatch.setattr(transfer, "PATIENCE", 1)
        yield server


def test_two_commands_lead_from_an_outline_to_a_report(server, tmp_path):
    gpd.GeoSeries([shapely.box(*BOUNDS)], crs=4326).to_crs(32632).to_file(tmp_path / "land.gpkg")
    assert command("init", "--region", "land.gpkg", cwd=tmp_path).returncode == 0
    asked = command("check", "recipe.toml", cwd=tmp_path)
    assert "To download: up to" in asked.stdout and not (tmp_path / "cache").exists()
    done = command("run", "recipe.toml", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    record = json.loads((tmp_path / "out/run.json").read_text("utf-8"))
    river = gpd.read_file(tmp_path / "out/basins.gpkg", layer="basins").iloc[0]
    assert river.annual_precipitation == near(mirror.RAIN.sum(), rel=1e-3)
    assert record["inputs"]["sand"]["range"][0] == 40 and river.flood_100 > river.flood_2 > 0
    assert (river.lon, river.lat) == pytest.approx((10.5, 5), abs=0.002)  # it ends at the sea
    assert river.area == near(0.4 * 110.9 * 0.3 * 110.6, rel=0.02) and "cut_off" in river["flags"]
    assert len(record["fetched"]) == 14 and len(record["credits"]) == 3
    assert "Abatzoglou" in (tmp_path / "out/report.html").read_text("utf-8")
    soil = sum(size for name, _, size in server.sent if "soilgrids" in name)
    assert soil < 0.2 * 10 * 2 * 1500**2  # only windows

    server.sent.clear()
    assert command("run", "recipe.toml", "-o", "again", cwd=tmp_path).returncode == 0
    assert not server.sent


def test_daily_rain_on_request(server, files, tmp_path):
    rain = mirror.write_chirps(files)
    text = draft_open_recipe(BOUNDS, daily=True).replace('"smooth"', '"blocks"')
    (tmp_path / "r.toml").write_text(text + "[basins]\ntrace = false\n", "utf-8")
    assert command("fetch", tmp_path / "r.toml").returncode == 0
    server.sent.clear()
    with regional.run(tmp_path / "r.toml").maps as maps:
        found = maps.annual_precipitation.sel(lon=10.6, lat=5.1, method="nearest").item()
    assert found == near(yearly_total(rain.sel(longitude=10.625, latitude=5.125)), rel=1e-3)
    assert not server.sent


def test_a_killed_download_resumes(server, tmp_path):
    (tmp_path / "r.toml").write_text(draft_open_recipe(BOUNDS, daily=False), "utf-8")
    server.faults["_tmin"] = ["stall"]
    with subprocess.Popen([sys.executable, "-m", "regional", "run", tmp_path / "r.toml"]) as first:
        while first.poll() is None and not any(
            part.stat().st_size for part in tmp_path.glob("cache/**/.*tmin*.part")
        ):
            time.sleep(0.05)
        first.kill()
    assert not list(tmp_path.glob("cache/**/Terra*tmin.nc"))
    assert regional.run(tmp_path / "r.toml").basins.temperature[0] == near(24, abs=0.3)
    starts = {n: [at for name, at, _ in server.sent if n in name] for n in ("_ppt", "_tmin")}
    assert starts == {"_ppt": [0], "_tmin": [0, 2**16]}


@pytest.mark.parametrize("faults", [["fail", "fail"], ["cut", "cut"], ["stall"]])
def test_a_file_comes_whole_through_faults(server, files, faults):
    server.faults["big"], download = list(faults), Download(f"{server.url}/big.bin")
    fetch(download, print)
    assert download.path.read_bytes() == (files / "big.bin").read_bytes()
    assert sum(size for *_, size in server.sent) < 1_200_000


def test_a_file_that_changed_between_tries_begins_again(server, files, monkeypatch):
    monkeypatch.setattr(transfer, "PAUSES", ())
    (files / "new.bin").write_bytes(b"a" * 300_000)
    server.faults["new"], download = ["cut"], Download(f"{server.url}/new.bin")
    with pytest.raises(regional.RegionalError, match="try again"):
        fetch(download, print)
    assert not download.path.exists()
    (files / "new.bin").write_bytes(b"b" * 300_000)
    fetch(download, print)
    assert download.path.read_bytes() == b"b" * 300_000


@pytest.mark.parametrize("fault", ["fail", "cut", "stall"])
@pytest.mark.parametrize("after", [0, 1])
def test_a_window_comes_whole_through_faults(server, files, fault, after):
    values = np.random.default_rng(1).uniform(1, 9, (1000, 1000)).astype("f4")
    write_raster(files / "wide.tif", values, 10, 50, 0.01, tiled=True)
    server.faults["wide"] = [None] * after + [fault]
    download = Download(f"{server.url}/wide.tif", (16.005, 43.005, 16.995, 43.995))
    fetch(download, print)
    with rasterio.open(download.path) as raster:
        np.testing.assert_array_equal(raster.read(1), values[598:702, 598:702])
        assert raster.bounds.left == near(15.98)


def test_tiles_are_joined_in_their_places(server, files):
    names, folder = [], mirror.folder_at(files, "world")
    for tile, height in ((Tile(179, -17), 100), (Tile(-180, -17), 200), (Tile(-180, -18), 300)):
        heights = np.full((1200, 1200), height, "f4") + np.arange(1200, dtype="f4") // 4
        corner = tile.west - 0.5 / 1200, tile.south + 1 + 0.5 / 1200
        write_raster(folder / f"{tile.name}.tif", heights, *corner, 1 / 1200, tiled=True)
        names.append(tile.name)
    (folder / "tileList.txt").write_text("\n".join(names))
    download = Download(f"{server.url}/world/{{tile}}.tif", (179.5, -17.5, -179.5, -16.5), 4)
    fetch(download, print)
    found = [value_at(download.path, x, y) for y in (-16.9, -17.1) for x in (179.801, 180.101)]
    np.testing.assert_array_equal(found, [100 + 240, 200 + 30, np.nan, 300 + 30])


def test_a_listed_tile_that_fails_is_not_taken_for_sea(server, tmp_path):
    (tmp_path / "r.toml").write_text(draft_open_recipe(BOUNDS, daily=False), "utf-8")
    server.faults["N05_00"] = ["fail"] * 99
    with pytest.raises(regional.RegionalError, match=r"N05_00_E010.*could not be fetched"):
        regional.run(tmp_path / "r.toml")


def test_bad_addresses_are_named_and_secrets_are_not(server, files, tmp_path):
    (files / "login.html").write_text("<html>")
    for name, cause in (("none.nc", "HTTP 404"), ("login.html", "web page")):
        with pytest.raises(regional.RegionalError, match=f"{name}.*{cause}") as error:
            run(tmp_path, f'precipitation = "{server.url}/{name}?token=hush"\n{PET}')
        assert "hush" not in str(error.value)
    (files / "basins.csv").write_text("basin,annual_precipitation,area\na,900,50\n")
    results = run(tmp_path, f'dataset = "{server.url}/basins.csv?token=hush"\n{PET}')
    assert results.basins.annual_precipitation[0] == 900
    for name in ("run.json", "report.html"):
        assert "hush" not in (results.directory / name).read_text("utf-8")


def test_drafts_suit_the_region(tmp_path):
    small, large = (
        tomllib.loads(draft_open_recipe(box, False)) for box in (BOUNDS, (-18, -35, 52, 38))
    )
    assert small["inputs"]["elevation"]["coarsen"] == 1 < large["inputs"]["elevation"]["coarsen"]
    assert small["grid"]["resolution"] < large["grid"]["resolution"]
    fiji = shapely.MultiPolygon(
        [shapely.box(177, -19, 180, -16), shapely.box(-180, -17, -179, -16)]
    )
    gpd.GeoSeries([fiji], crs=4326).to_file(tmp_path / "fiji.gpkg")
    assert bounds_of(tmp_path / "fiji.gpkg") == (177, -19, -179, -16)
    assert Tile(180, -17).name == "S17_00_W180_00"
    with pytest.raises(regional.RegionalError, match="west, south, east and north"):
        draft_open_recipe((10, 6, 11, 5), False)
