"""The demo's files, reopened as a GIS and a browser would."""

import json
import re
import subprocess
import sys
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
import xarray as xr
from compliance_checker.runner import CheckSuite, ComplianceChecker

import regional

from helpers import (
    PET,
    command,
    daily_cube,
    near,
    run,
    valley,
    value_at,
    write_raster,
    yearly_total,
)

NAMES = ["=1+1", "<img src=x onerror=alert(1)></script>", "007"]


@pytest.fixture(scope="module", params=["EPSG:4326", "EPSG:32632"])
def finished(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("outputs")
    daily_cube().to_netcdf(folder / "rain.nc")
    write_raster(folder / "dem.tif", valley(), 10.1, 45.4, 0.01)
    pd.DataFrame({"basin": NAMES, "lon": 10.255, "lat": [45.305, 45.105, 45.205]}).to_csv(
        folder / "g.csv"
    )
    grid = (
        ""
        if request.param == "EPSG:4326"
        else f'[grid]\ncrs = "{request.param}"\nresolution = 400\n'
    )
    options = '[basins]\noutlets = "g.csv"\n[output]\nformats = ["geojson", "zarr"]'
    return run(folder, f'precipitation = "rain.nc"\n{PET}elevation = "dem.tif"\n{grid}{options}')


def test_every_raster_has_the_right_value_at_a_known_place(finished):
    cell = daily_cube().sel(lon=11, lat=45)
    expected = regional.seasonal_balance({"precipitation": cell, "potential_evaporation": 2.0})
    expected["annual_precipitation"] = yearly_total(cell)
    out, maps = finished.directory, finished.maps
    with rasterio.open(out / "geotiff/runoff.tif") as raster:
        place = gpd.points_from_xy([11.05], [45.05], crs=4326).to_crs(raster.crs)[0]
    for name in ("runoff_fraction", "annual_precipitation", "evapotranspiration"):
        for path in (
            out / f"geotiff/{name}.tif",
            f'NETCDF:"{out}/maps.nc":{name}',
            f'ZARR:"{out}/maps.zarr":/{name}',
        ):
            assert value_at(path, place.x, place.y) == near(expected[name], rel=1e-4)
    assert value_at(out / "geotiff/monthly_runoff.tif", place.x, place.y, 3) == near(
        expected.monthly_runoff[2], rel=1e-4
    )
    for name, values in maps.items():
        with rasterio.open(out / f"geotiff/{name}.tif") as raster:
            np.testing.assert_array_equal(raster.read().squeeze(), values)
            assert (
                raster.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG" and raster.nodata is not None
            )
            assert (
                raster.crs.to_wkt()
                and raster.units[0]
                and values.long_name in raster.descriptions[0]
            )
        assert (
            ElementTree.parse(out / f"geotiff/{name}.qml").find("pipe/rasterrenderer") is not None
        )
    xr.testing.assert_equal(
        xr.open_zarr(out / "maps.zarr").runoff.variable.load(), maps.runoff.variable
    )


def test_maps_pass_the_cf_checker(finished, tmp_path):
    CheckSuite.load_all_available_checkers()
    report = tmp_path / "report.txt"
    passed, failed = ComplianceChecker.run_checker(
        str(finished.directory / "maps.nc"), ["cf:1.8"], 0, "normal", output_filename=str(report)
    )
    assert passed and not failed, report.read_text()


def test_vector_exports_agree_and_carry_styles(finished):
    out = finished.directory
    for name in ("basins", "rivers"):
        packed, text = (
            gpd.read_file(out / "basins.gpkg", layer=name),
            gpd.read_file(out / f"{name}.geojson"),
        )
        np.testing.assert_allclose(text.flood_100, packed.flood_100)
    around = gpd.read_file(out / "basins.gpkg", layer="basins", bbox=(10.2, 45.14, 10.21, 45.15))
    assert list(around.basin) == [NAMES[1]]
    styles = pyogrio.read_dataframe(out / "basins.gpkg", layer="layer_styles")
    columns = [
        ElementTree.fromstring(qml).find("renderer-v2").get("attr") for qml in styles.styleQML
    ]
    assert dict(zip(styles.f_table_name, columns, strict=True)) == {
        "basins": "runoff_fraction",
        "rivers": "flood_100",
    }


def test_names_stay_text_in_the_csv(finished):
    table = pd.read_csv(finished.directory / "basins.csv", dtype={"basin": str})
    assert list(table.basin) == ["'=1+1", *NAMES[1:]]
    assert list(finished.basins.basin) == NAMES
    np.testing.assert_allclose(table.flood_10, finished.basins.flood_10, rtol=1e-7)


def test_the_record_tells_what_was_done(finished):
    record = json.loads((finished.directory / "run.json").read_text("utf-8"))
    assert record["format_version"] == 1 and record["versions"]["regional"] == regional.__version__
    assert record["inputs"]["precipitation"]["variable"] == "pr"
    assert record["assumed"]["storm_duration"] == "default, 7 hour"
    assert all((finished.directory / name).exists() for name in record["files"])


def test_figures_for_notebooks(finished):
    basins, plot = finished.basins, regional.plot
    mesh = plot.map(finished.maps, "runoff", basins).collections[0]
    np.testing.assert_array_equal(mesh.get_array().filled(np.nan), finished.maps.runoff)
    assert len(plot.rivers(finished.rivers).collections[0].get_segments()) == len(finished.rivers)
    assert list(plot.flood_curve(basins.iloc[0]).lines[0].get_ydata()) == list(
        basins.loc[0, ["flood_2", "flood_10", "flood_100"]]
    )
    assert sum(bar.get_width() for bar in plot.water_budget(basins.iloc[0]).patches) == near(
        basins.annual_precipitation[0], rel=1e-4
    )


def test_a_new_run_removes_its_stale_results_only(tmp_path):
    write_raster(tmp_path / "dem.tif", valley(), step=0.01)
    inputs = f'annual_precipitation = 900\n{PET}elevation = "dem.tif"\n'
    out = run(tmp_path, inputs + "[vegetation]").directory
    (out / "geotiff/mine.tif").write_text("mine")
    run(tmp_path, inputs + "[basins]\ntrace = false")
    assert not (out / "basins.csv").exists() and not (out / "geotiff/productivity.tif").exists()
    assert (out / "geotiff/mine.tif").exists()


def test_the_demo_runs_and_keeps_an_edited_recipe(tmp_path):
    done = command("demo", tmp_path / "demo")
    assert done.returncode == 0, done.stderr
    assert "terrain is real" in done.stdout and "generated" in done.stdout
    assert "\x1b" not in done.stderr and re.match(r"\[ *[\d.]+ s\] Checking", done.stderr)
    table = pd.read_csv(tmp_path / "demo/out/basins.csv")
    assert table.runoff_fraction.between(0.2, 0.7).all() and (table.flood_100 > table.flood_2).all()
    recipe = tmp_path / "demo/recipe.toml"
    recipe.write_text(recipe.read_text().replace("[2, 5, 10, 25, 50, 100]", "[20]"))
    assert command("demo", tmp_path / "demo").returncode == 0
    assert "flood_20" in pd.read_csv(tmp_path / "demo/out/basins.csv")


def test_help_does_not_import_the_stack():
    code = "import sys, regional.cli; print({'numpy', 'xarray', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
    assert "validate" in command("--help").stdout
