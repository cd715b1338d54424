"""Inputs by URL, from a server on loopback. No test may reach any other."""

import hashlib
import json
import os
import re
import shutil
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
from helpers import (
    PET,
    ROOT,
    command,
    near,
    run,
    value_at,
    write_raster,
    write_recipe,
    yearly_total,
)

BOUNDS = (10.4, 5.0, 10.6, 5.2)
RETIRED = (
    "http://thredds.northwestknowledge.net:8080/thredds/fileServer/TERRACLIMATE_ALL/summaries/"
    "TerraClimate"
)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    root = tmp_path_factory.mktemp("mirror")
    mirror.write_open_data(root)
    (root / "big.bin").write_bytes(np.random.default_rng(0).bytes(1_000_000))
    return root


@pytest.fixture
def server(files, tmp_path, monkeypatch):
    with mirror.standing_in(files, tmp_path / "cache", monkeypatch) as server:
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
    assert record["inputs"]["sand"]["range"][0] == 55 and river.flood_100 > river.flood_2 > 0
    assert (river.lon, river.lat) == pytest.approx((10.5, 5), abs=0.002)  # it ends at the sea
    assert river.area == near(0.4 * 110.9 * 0.3 * 110.6, rel=0.02) and "cut_off" in river["flags"]
    assert len(record["fetched"]) == 14 and len(record["credits"]) == 3
    assert "Abatzoglou" in (tmp_path / "out/report.html").read_text("utf-8")
    assert "default_soil" not in river["flags"]
    assert all("Range" in headers for name, headers in server.asked if name.endswith(".nc"))

    server.sent.clear()
    assert command("run", "recipe.toml", "-o", "again", cwd=tmp_path).returncode == 0
    assert not server.sent


def test_daily_rain_on_request(server, files, tmp_path):
    rain = mirror.write_chirps(files)
    text = draft_open_recipe(BOUNDS, daily=True).replace('"smooth"', '"blocks"')
    (tmp_path / "r.toml").write_text(text + "[basins]\ntrace = false\n", "utf-8")
    assert command("fetch", tmp_path / "r.toml").returncode == 0
    held = sum(path.stat().st_size for path in (files / mirror.CHIRPS).iterdir())
    assert sum(size for name, _, size in server.sent if "chirps" in name) < 0.5 * held
    server.sent.clear()
    with regional.run(tmp_path / "r.toml").maps as maps:
        found = maps.annual_precipitation.sel(lon=10.6, lat=5.1, method="nearest").item()
    assert found == near(yearly_total(rain.sel(longitude=10.625, latitude=5.125)), rel=0.01)
    assert not server.sent


def test_a_killed_download_resumes(server, files, tmp_path):
    recipe = write_recipe(tmp_path, f'precipitation = "{server.url}/big.bin"')
    server.faults["big"] = ["stall"]
    with subprocess.Popen([sys.executable, "-m", "regional", "fetch", recipe]) as first:
        while first.poll() is None and not any(
            part.stat().st_size for part in tmp_path.glob("cache/**/.big*.part")
        ):
            time.sleep(0.05)
        first.kill()
    assert not list(tmp_path.glob("cache/**/big.bin"))
    assert command("fetch", recipe).returncode == 0
    assert next(tmp_path.glob("cache/**/big.bin")).read_bytes() == (files / "big.bin").read_bytes()
    assert [start > 0 for _, start, _ in server.sent] == [False, True]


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
@pytest.mark.parametrize("after", [0, 1, 2])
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
    with pytest.raises(regional.RegionalError, match=r"N05_00_E010.*could not be downloaded"):
        regional.run(tmp_path / "r.toml")


def test_bad_urls_are_named_and_secrets_are_not(server, files, tmp_path):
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


@pytest.mark.parametrize("place", ["north", "island"])
def test_a_report_in_the_north_and_without_soil_values(server, tmp_path, place):
    west, south = mirror.TILES[place]
    bounds = west + 0.4, south, west + 0.6, south + 0.2
    (tmp_path / "r.toml").write_text(draft_open_recipe(bounds, daily=False), "utf-8")
    results = regional.run(tmp_path / "r.toml")
    river = results.basins.iloc[0]
    page = (results.directory / "report.html").read_text("utf-8")
    assert river.flood_100 > 0 and ("<td>no values" in page) == (place == "island")
    assert ("default_soil" in river["flags"]) == (place == "island")
    assert any("loam" in each for each in results.record["warnings"]) == (place == "island")


def test_a_region_beyond_the_soil_map_is_no_error(server):
    url = f"https://{mirror.SOILGRIDS}/sand/sand_0-5cm_mean_1000.tif"
    fetch(download := Download(url, (69.0, -70.0, 70.0, -69.0)), print)
    assert np.isnan(value_at(download.path, 69.5, -69.5))
    with pytest.raises(regional.RegionalError, match="covers no part of the area given by bounds"):
        fetch(download._replace(url=url.replace("https:/", server.url)), print)


def old_recipe(folder):
    """As drafted while TerraClimate was in `summaries/`: no bounds stand beside its paths."""
    text = draft_open_recipe(BOUNDS, daily=False)
    text = re.sub(r'(\.nc"\nunits = .*\n)bounds = .*\n', r"\1", text)
    text = text.replace(f"https://{mirror.TERRACLIMATE}/TerraClimate_", RETIRED)
    assert text.count(RETIRED) == 3 and text.count("bounds = ") == 4
    (folder / "old.toml").write_text(text, "utf-8")
    return folder / "old.toml"


def test_a_recipe_with_a_retired_url_runs_and_fetches_only_its_region(server, files, tmp_path):
    results = regional.run(old_recipe(tmp_path))
    assert results.basins.annual_precipitation[0] == near(1040, rel=1e-3)
    assert "Abatzoglou" in (results.directory / "report.html").read_text("utf-8")
    assert "/climatology/" in results.record["fetched"][0]["served_from"]
    held = sum(path.stat().st_size for path in (files / mirror.TERRACLIMATE).iterdir())
    assert sum(size for name, _, size in server.sent if "Terra" in name) < 0.6 * held


def test_whole_files_in_an_older_cache_still_serve(server, files, tmp_path):
    for name in ("ppt", "tmin", "tmax"):
        key = hashlib.sha256(f"('{RETIRED}19912020_{name}.nc', None, 1)".encode()).hexdigest()[:20]
        shutil.copy(
            files / mirror.TERRACLIMATE / f"TerraClimate_19912020_{name}.nc",
            mirror.folder_at(tmp_path, f"cache/downloads/{key}")
            / f"TerraClimate19912020_{name}.nc",
        )
    assert command("fetch", old_recipe(tmp_path)).returncode == 0
    assert server.asked and not any("Terra" in name for name, _ in server.asked)


def test_an_older_url_serves_if_the_newest_is_gone(server, files):
    retired = mirror.TERRACLIMATE.replace("climatology", "summaries")
    (mirror.folder_at(files, retired) / "TerraClimate19912020_pet.nc").write_bytes(b"old")
    fetch(
        download := Download(f"https://{mirror.TERRACLIMATE}/TerraClimate_19912020_pet.nc"), print
    )
    assert download.path.read_bytes() == b"old" and len(server.asked) == 2


@pytest.mark.parametrize("verb", ["check", "run"])
def test_the_error_gives_a_command_for_the_other_climate(server, tmp_path, verb):
    server.faults["Terra"] = [(404, {})] * 99
    failed = command(verb, old_recipe(tmp_path))
    assert failed.returncode == 1 and "HTTP 404" in failed.stderr
    words = re.search(r"regional (init .*)", failed.stderr)[1].split()
    assert words[1:8] == ["--bounds", "10.4", "5", "10.6", "5.2", "--climate", "chelsa"]
    if verb == "run":
        assert command(*words, cwd=tmp_path).returncode == 0
        results = regional.run(tmp_path / words[-1])
        river = results.basins.iloc[0]
        assert river.annual_precipitation == near(1040, rel=1e-3)
        assert river.temperature == near(24, abs=0.01) and "Karger" in results.record["credits"][0]


@pytest.mark.parametrize(
    ("part", "status"), [("_tmin", 410), ("tileList", 404), ("N05_00", 403), ("clay_5-15", 404)]
)
def test_check_fails_on_a_refusal(server, tmp_path, part, status):
    (tmp_path / "r.toml").write_text(draft_open_recipe(BOUNDS, daily=False), "utf-8")
    server.faults[part] = [(status, {})] * 9
    asked = command("check", tmp_path / "r.toml")
    assert asked.returncode == 1 and re.search(f"{part}.*HTTP {status}", asked.stderr)
    assert "Traceback" not in asked.stderr and not (tmp_path / "cache").exists()


def test_check_only_warns_of_a_busy_server(server, tmp_path):
    server.faults["Terra"] = ["fail"] * 9
    asked = command("check", old_recipe(tmp_path))
    assert asked.returncode == 0 and re.search("Warning: .*HTTP 503", asked.stdout)
    assert "--climate chelsa" in asked.stdout


def test_the_live_checks_pass_on_the_mirror(server, files):
    if not (files / mirror.CHIRPS).exists():
        mirror.write_chirps(files)
    words = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", "tests/io/test_live.py"]
    settings = os.environ | {"REGIONAL_LIVE": "1"}
    done = subprocess.run(words, cwd=ROOT, env=settings, capture_output=True, text=True)
    assert done.returncode == 0 and "skipped" not in done.stdout, done.stdout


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
    with pytest.raises(regional.RegionalError, match="terraclimate, chelsa"):
        draft_open_recipe(BOUNDS, False, "era5")
