"""What goes into the report: overlays, relief, figures, legends and flags."""

import re

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import CRS, Transformer

from regional.commands.summary import summary_lines
from regional.geometry.clipping import clipped
from regional.geometry.grids import DEGREES, Grid
from regional.io.read import heights
from regional.io.write.styles import raster_style
from regional.pipeline.planning.figures import figures_of
from regional.pipeline.planning.inputs import make_plan
from regional.report import overlays, rows
from regional.report.flags import describe_flags
from regional.report.packing import Pack
from regional.vocabulary import colours

from helpers import CLIMATE, PET, daily_cube, run, write_raster, write_recipe

MAP = f'annual_precipitation = {{ path = "rain.tif", units = "mm/year" }}\n{PET}'


@pytest.fixture
def folder(tmp_path):
    """The map spans 10 to 12° east and 44 to 46° north, in cells of 0.5°."""
    write_raster(tmp_path / "rain.tif", np.full((4, 4), 900.0))
    mixed = [None, shapely.Point(11, 45, 7), shapely.LineString([(0, 45.5), (11, 45.5)])]
    layers = {
        "mixed": ({"name": ["Null", "Town", None], "ref": ["", "", "A1"]}, mixed),
        "land": ({"code": [7]}, [shapely.box(11, 40, 20, 45)]),
    }
    for name, (columns, shapes) in layers.items():
        gpd.GeoDataFrame(columns, geometry=shapes, crs=4326).to_file(
            tmp_path / "a.gpkg", layer=name
        )
    return tmp_path


def plan_with(folder, entry):
    return make_plan(write_recipe(folder, f"{MAP}[output]\noverlays = {entry}"))


def test_every_layer_is_read_and_cut_to_the_map(folder):
    (folder / "towns.csv").write_text("Name,lon,lat\nŁódź,10.5,44.5\nNowhere,,\n", "utf-8")
    plan = plan_with(folder, '["a.gpkg", "towns.csv"]')
    found = pd.concat(plan.overlays)
    assert set(found.label) == {"", "A1", "Town", "Łódź"}
    shapes = dict(zip(found.label, found.geometry, strict=True))
    assert shapes["Town"] == shapely.Point(2, 2) and shapes["Łódź"] == shapely.Point(1, 3)
    assert shapes["A1"].equals(shapely.LineString([(0, 1), (2, 1)]))
    assert found[found.border].length.sum() == 4
    named = plan_with(folder, '{ path = "a.gpkg", layer = "land", id = "code" }')
    assert set(pd.concat(named.overlays).label) == {"7"}
    assert plan.folder_for() == named.folder_for() == plan_with(folder, "[]").folder_for()


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ('"none.shp"', "none.shp.*no file matches"),
        ('"bad.geojson"', "bad.geojson.*damaged.*Export"),
        ('"rain.tif"', "rain.tif.*not a GIS file of points"),
        ('"xy.csv"', "xy.csv.*Add crs"),
        ('"bare.shp"', "bare.shp.*Add crs"),
        ('{ path = "bare.shp", crs = 4326 }', "bare.shp.*CRS of the file is missing or wrong"),
        ('{ path = "a.gpkg", layer = "x" }', "a.gpkg.*no layer 'x'.*mixed"),
        ('{ path = "a.gpkg", id = "x" }', "a.gpkg.*no column 'x'.*ref"),
    ],
)
def test_a_bad_overlay_is_explained(folder, entry, words):
    (folder / "bad.geojson").write_text('{"type": "Feat')
    (folder / "xy.csv").write_text("name,x,y\na,500000,5000000\n")
    gpd.GeoSeries([shapely.Point(5e5, 5e6)], crs=32632).to_file(folder / "bare.shp")
    (folder / "bare.prj").unlink()
    assert re.search(words, "\n".join(plan_with(folder, entry).problems))


def test_overlays_cross_the_date_line_and_ignore_the_far_side():
    def features(shapes, crs):
        return gpd.GeoDataFrame({"label": ["a"] * len(shapes)}, geometry=shapes, crs=crs)

    fiji = Grid(DEGREES, 178, -16, 1, 1, (4, 4))
    road = features([shapely.LineString([(179, -17), (-179, -17)])], 4326).to_crs(3460)
    assert clipped(road, fiji).total_bounds == pytest.approx([1, 1, 3, 1], abs=0.01)
    assert clipped(features([shapely.Point(-179, -18)], 4326), fiji).x[0] == 3
    utm = Grid(CRS(32632), 4e5, 5.1e6, 1000, 1000, (200, 200))
    world = features([shapely.LineString([(-180, 45), (180, 45)]), shapely.Point(-171, 45)], 4326)
    (line,) = clipped(world, utm).geometry
    north = Transformer.from_crs(4326, 32632).transform(45, 9)[1]
    assert line.distance(shapely.Point(100, (5.1e6 - north) / 1000)) < 0.01
    assert clipped(world.iloc[:0], utm).empty and clipped(road, utm).empty


def test_large_overlays_and_many_crossings_are_cut_down(monkeypatch):
    monkeypatch.setattr(overlays, "MOST_FEATURES", 10)
    monkeypatch.setattr(rows, "MOST_ROWS", 2)
    grid = Grid(DEGREES, 0, 1, 1, 1, (1, 1))
    layers = [
        gpd.GeoDataFrame(
            {"label": names}, geometry=[shapely.Point(0.5, 0.5)] * len(names), crs=4326
        )
        for names in ([""] * 98 + ["x" * 500], ["Town"])
    ]
    packed = overlays.pack_overlays(Pack(), grid, [clipped(each, grid) for each in layers])
    assert packed["left_out"] == 90 and set(packed["labels"]) == {"", "x" * 80, "Town"}
    table = pd.DataFrame({"line": [None, "", None, "a", "a", "a"], "flood_2": range(6, 0, -1)})
    assert list(rows.listed(table.assign(flood_100=range(6))).flood_100) == [0, 1, 5, 4]


@pytest.mark.parametrize("grid", ["", '[grid]\ncrs = "EPSG:32632"\nresolution = 20000'])
def test_heights_are_read_finely_and_in_their_place(folder, monkeypatch, grid):
    monkeypatch.setattr(heights, "MOST_PIXELS", 200)
    monkeypatch.setattr(heights, "MOST_READ", 50_000)
    lon, lat = np.meshgrid(9 + (np.arange(1000) + 0.5) / 250, 47 - (np.arange(1000) + 0.5) / 250)
    write_raster(folder / "dem.tif", (100 * lon + 300 * (lat - 43)).astype("f4"), 9, 47, 0.004)
    plan = make_plan(write_recipe(folder, f'{MAP}elevation = "dem.tif"\n{grid}'))
    found = heights.read_heights(plan.sources["elevation"], plan.target)
    west, south, east, north = plan.target.bounds
    down, across = ((np.arange(n) + 0.5) / n for n in found.shape)
    x, y = np.meshgrid(west + across * (east - west), north - down * (north - south))
    lon, lat = Transformer.from_crs(plan.target.crs, 4326, always_xy=True).transform(x, y)
    assert max(found.shape) == 200 and np.allclose(found, 100 * lon + 300 * (lat - 43), atol=2)


@pytest.mark.parametrize("place", ["bounds = [-20, 0, 20, 20]", 'region = "region.geojson"'])
def test_the_figures_leave_out_the_rest_of_the_file(tmp_path, place):
    rain = daily_cube(lat=np.arange(-35, 40, 10.0), lon=np.arange(5, 360, 10.0))
    rain[:, :, 5:30] *= 3
    rain.to_netcdf(tmp_path / "rain.nc")
    gpd.GeoSeries([shapely.box(-20, 0, 20, 20)], crs=4326).to_file(tmp_path / "region.geojson")
    plan = make_plan(write_recipe(tmp_path, f'precipitation = "rain.nc"\n{PET}[grid]\n{place}'))
    figures, own = figures_of(plan), rain.sel(lat=[5, 15], lon=[345, 355, 5, 15])
    assert figures.wettest_day == pytest.approx(own.max().item())
    assert figures.wettest_month == pytest.approx(own.resample(time="MS").sum().max().item())
    mean = own.weighted(np.cos(np.radians(own.lat))).mean().item()
    assert figures.rain == pytest.approx(365.25 * mean, rel=0.001)


@pytest.mark.parametrize(
    ("name", "ends", "expected"),
    [
        ("runoff", (8.18e-7, 1234), "0 200 400 600 800 1,000 1,200 1,400"),
        ("flood_100", (8.18e-7, 4321), "0.1 1 10 100 1,000 10,000"),
        ("flood_100", (3.3, 71), "2 5 10 20 50 100"),
        ("runoff_change", (-0.13, 0.27), "-0.3 -0.2 -0.1 0 0.1 0.2 0.3"),
        ("runoff", (0, 0), "-0.06 -0.04 -0.02 0 0.02 0.04 0.06"),
    ],
)
def test_legends_have_round_numbers(name, ends, expected):
    style = raster_style(colours.scheme(name, np.repeat(ends, 50)), "1")
    assert re.findall(r'label="(.*?)"', style) == expected.split()


@pytest.mark.parametrize(
    ("floods", "soil", "inputs", "aside"),
    [
        ("seasonal", "auto", {}, True),
        ("exact", "climax", {"conductivity": {}}, False),
        ("exact", "auto", {}, False),
        ("exact", "auto", {"soil": {}}, True),
    ],
)
def test_the_climax_soil_is_a_doubt_only_if_the_floods_use_it(floods, soil, inputs, aside):
    methods = {"floods": floods, "flood_soil": soil}
    flags = describe_flags({"methods": methods, "inputs": inputs, "cells": None, "basins": None})
    found = {flag["name"] for flag in flags if flag["aside"]}
    assert found == ({"unrealistic_soil", "no_canopy_root"} if aside else set())


def test_the_summary_counts_a_gap_on_land_but_not_the_sea(folder):
    write_raster(folder / "rain.tif", np.repeat([[900, 900, 900, np.nan]], 4, 0))
    write_raster(folder / "n.tif", np.where(np.arange(16) == 0, np.nan, 0.4).reshape(4, 4))
    summary = "\n".join(summary_lines(run(folder, MAP + 'porosity = "n.tif"')))
    assert "Mapped 11 of 12 cells" in summary and "missing_input in 1 cell: An input" in summary


def test_a_single_gauge_is_not_called_a_cross_validation(tmp_path):
    (tmp_path / "b.csv").write_text("basin,area,lon,lat\na,100,10,45\nb,200,10.1,45\n")
    (tmp_path / "g.csv").write_text("basin,runoff_fraction\na,0.4\n")
    results = run(tmp_path, f'dataset = "b.csv"\n{CLIMATE}[gauges]\nobserved = "g.csv"')
    page = (results.directory / "report.html").read_text("utf-8")
    assert "The only gauge is used." in page and "other gauges" not in page
    assert "1 of 1 gauge to" in "\n".join(summary_lines(results))
