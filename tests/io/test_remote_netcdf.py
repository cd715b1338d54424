"""A region of a NetCDF file on a loopback server, against the same cells of the whole file."""

import os
import shutil

import numpy as np
import pytest
import xarray as xr

import regional
from regional.io.web import transfer
from regional.io.web.cache import Download
from regional.io.web.fetching import bytes_needed, fetch
from regional.pipeline.downloads import downloads_of
from regional.pipeline.recipe import load_recipe

import mirror
from helpers import PET, maps_of, near, write_recipe

REGION = (-0.5, 11.0, 0.5, 12.0)  # across the edge between two chunks
NAME = "TerraClimate_19912020_ppt.nc"
URL = f"https://{mirror.TERRACLIMATE}/{NAME}"
RAIN = f'precipitation = {{ path = "{URL}", units = "mm/month" }}\n{PET}'


def write_world(path, seed=0, west=-180, wettest=200, **options):
    """Every chunk is full, and there are 6 by 6 of them in each month."""
    rng = np.random.default_rng(seed)
    values = rng.uniform(0.1 * wettest, wettest, (12, 360, 720))
    values[:, rng.random((360, 720)) < 0.1] = np.nan
    lat, lon = 89.75 - np.arange(360) / 2, west + 0.25 + np.arange(720) / 2
    world = xr.Dataset(
        {"ppt": (("time", "lat", "lon"), values, {"units": "mm"}), "crs": 0},
        {"time": np.arange(1, 13), "lat": lat, "lon": lon},
        {"title": "made up"},
    )
    packing = {"dtype": "i2", "scale_factor": 0.01, "add_offset": 50.0, "_FillValue": -32768}
    if not options:
        packing |= {"zlib": True, "complevel": 1, "chunksizes": (3, 60, 120)}
        world["source"] = "time", np.array(["gauges"] * 12, object)
    world.to_netcdf(path, encoding={"ppt": packing}, **options)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    write_world(path := tmp_path_factory.mktemp("world") / NAME)
    return path


@pytest.fixture
def served(original, tmp_path):
    return shutil.copyfile(original, mirror.folder_at(tmp_path / "web", mirror.TERRACLIMATE) / NAME)


@pytest.fixture
def server(served, tmp_path, monkeypatch):
    with mirror.standing_in(tmp_path / "web", tmp_path / "cache", monkeypatch) as server:
        yield server


def assert_cropped(download, served):
    west, south, east, north = download.bounds
    with xr.open_dataset(download.path) as crop, xr.open_dataset(served) as whole:
        assert (np.diff(crop.lon) == 0.5).all() and crop.ppt[0].size < 1000
        assert crop.lat.min() < south < north < crop.lat.max()
        crop, whole = (each.assign_coords(lon=each.lon % 360) for each in (crop, whole))
        assert {(west - 0.25) % 360, (east + 0.25) % 360} <= set(crop.lon.values)
        xr.testing.assert_identical(crop, whole.load().sel(lon=crop.lon, lat=crop.lat))
        assert crop.ppt.isnull().any()


def sent(server):
    return sum(size for *_, size in server.sent)


@pytest.mark.parametrize("bounds", [REGION, (179.5, -17.0, -179.5, -16.0)])
def test_a_region_costs_under_a_tenth_of_the_file(server, served, bounds):
    told = bytes_needed(download := Download(URL, bounds))
    assert told == near(served.stat().st_size * 2 / 36, rel=0.1)
    server.sent.clear()
    fetch(download, print)
    assert sent(server) < 0.1 * served.stat().st_size and len(server.sent) < 30
    assert_cropped(download, served)


def test_longitudes_from_0_to_360(server, served):
    write_world(served, west=0)
    fetch(download := Download(URL, REGION), print)
    assert_cropped(download, served)


@pytest.mark.parametrize("reason", ["no ranges", "no validator", "NetCDF-3", "no chunks"])
def test_the_whole_file_serves_where_ranges_cannot(server, served, reason):
    if reason == "no ranges":
        server.has_ranges = False
    elif reason == "no validator":
        server.validators = lambda _: {}
    else:
        write_world(served, format="NETCDF3_64BIT" if reason == "NetCDF-3" else "NETCDF4")
    fetch(download := Download(URL, REGION), print)
    assert_cropped(download, served)
    server.asked.clear()
    fetch(other := Download(URL, (179.5, -17.0, -179.5, -16.0)), print)
    assert_cropped(other, served)
    assert not server.asked


@pytest.mark.parametrize("after", [1, 2, 9])
@pytest.mark.parametrize("validators", [mirror.strong_etag, mirror.weak_etag])
def test_a_file_that_changes_between_ranges(server, served, tmp_path, after, validators):
    write_world(tmp_path / "new.nc", seed=1)
    server.validators = validators
    server.faults["ppt"] = [None] * after + [lambda: os.replace(tmp_path / "new.nc", served)]
    fetch(download := Download(URL, REGION), print)
    assert not (tmp_path / "new.nc").exists()
    assert_cropped(download, served)


def test_ranges_are_retried_and_kept(server, served, monkeypatch):
    server.faults["ppt"] = [None, "cut", None, "fail"] + [None] * 7 + ["fail"] * 4
    with pytest.raises(regional.RegionalError, match="HTTP 503"):
        fetch(download := Download(URL, REGION), print)
    assert not download.path.exists()
    before, server.sent = {start for _, start, size in server.sent if size > 8}, []
    monkeypatch.setattr(transfer, "PAUSES", ())
    fetch(download, print)
    assert_cropped(download, served)
    assert not before & {start for _, start, size in server.sent if size > 8}


def test_a_file_that_is_not_netcdf_is_named(server, served):
    served.write_bytes(b"\x89HDF" + bytes(100_000))
    with pytest.raises(regional.RegionalError, match=f"{NAME}.*points to a NetCDF file"):
        fetch(Download(URL, REGION), print)


@pytest.mark.parametrize(
    "grid",
    [
        "bounds = [-0.5, 11, 0.5, 12]\nresolution = 0.125\nrefine = 'smooth'",
        "bounds = [-0.5, 11, 0.5, 12]",
        "bounds = [179, 11, -179, 12]\nresolution = 0.5",
        "bounds = [4e5, 12e5, 5e5, 13e5]\ncrs = 32631\nresolution = 1e4\nrefine = 'smooth'",
    ],
)
def test_the_map_is_the_same_as_from_the_whole_file(server, served, tmp_path, grid):
    cropped = maps_of(tmp_path, f"{RAIN}[grid]\n{grid}")
    assert sent(server) < 0.1 * served.stat().st_size
    whole = maps_of(tmp_path, f"{RAIN.replace(URL, served.as_posix())}[grid]\n{grid}")
    xr.testing.assert_allclose(cropped.annual_precipitation, whole.annual_precipitation, rtol=1e-6)


def test_a_table_of_basins_may_lie_outside_the_grid_bounds(server, tmp_path):
    recipe = write_recipe(tmp_path, f'{RAIN}area = "basins.csv"\n[grid]\nbounds = [0, 11, 1, 12]')
    assert [each.bounds for each in downloads_of(load_recipe(recipe)[0])] == [None]


def test_a_window_on_a_desert_is_not_taken_for_wrong_units(server, served, tmp_path):
    write_world(served, wettest=0.3)
    maps = maps_of(tmp_path, f"{RAIN}[grid]\nbounds = [27, 23, 29, 25]")
    assert maps.annual_precipitation.mean() == near(12 * 0.165, rel=0.15)
