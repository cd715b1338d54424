"""Crossings of lines and streams. The valley's river runs south along longitude 10.255."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Geod

import regional
from regional.demo import write_demo

from helpers import CLIMATE, near, run, valley, write_raster, write_recipe

MAP = f'{CLIMATE}elevation = "dem.tif"\n[basins]\nstream_threshold = 20\ncrossings = "r.gpkg"\n'


def write_roads(folder, shapes, crs=4326, **columns):
    write_raster(folder / "dem.tif", valley(), 10.1, 45.4, 0.01)
    shapes = [shapely.LineString(s) if isinstance(s, list) else s for s in shapes]
    gpd.GeoDataFrame(columns, geometry=shapes, crs=4326).to_crs(crs).to_file(folder / "r.gpkg")


def area_north_of(latitude):
    box = shapely.box(10.1, latitude, 10.41, 45.4).segmentize(0.01)
    return abs(Geod(ellps="WGS84").geometry_area_perimeter(box)[0]) / 1e6


@pytest.mark.parametrize("crs", [4326, 32632])
def test_a_crossing_has_its_own_area_and_its_lines_attributes(tmp_path, crs):
    roads = [[(10.2, 45.303), (10.3, 45.303)], [(10.3, 45.105), (10.255, 45.105), (9, 45.105)]]
    attributes = {"name": ["=A1", None, "x", "y"], "lanes": [2, 4, 0, 0], "Area": [7.0, 8, 0, 0]}
    write_roads(tmp_path, [*roads, None, shapely.Point(10, 45)], crs, **attributes)
    results = run(tmp_path, MAP)
    table = results.basins
    assert list(table["line"]) == ["=A1", "Line 2"] and list(table["lanes"]) == [2, 4]
    assert list(table["line_Area"]) == [7, 8] and "repeated_crossing" not in "".join(table["flags"])
    np.testing.assert_allclose(table["area"], [area_north_of(45.3), area_north_of(45.1)], 1e-3)
    np.testing.assert_allclose(table["crossing_lon"], 10.255, atol=1e-5)
    along = Geod(ellps="WGS84").inv(10.2, 45.303, 10.255, 45.303)[2] / 1000
    assert table["line_distance"][0] == near(along, rel=1e-3)
    assert "2 features are not lines" in results.record["warnings"][0]
    assert '"=A1' not in (results.directory / "basins.csv").read_text()


def test_a_road_beside_the_stream_gives_one_crossing(tmp_path):
    zigzag = [(10.255 + 0.012 * (-1) ** k, 45.3 - 0.021 * k) for k in range(8)]
    loop = [(10.2, 45.303), (10.35, 45.303), (10.35, 45.103), (10.2, 45.103)]
    write_roads(tmp_path, [zigzag, loop], name=["beside", "loop"])
    (tmp_path / "o.csv").write_text("basin,lon,lat\nintake,10.255,45.205\nswapped,45.2,10.2\n")
    results = run(tmp_path, MAP + 'outlets = "o.csv"')
    table = results.basins.drop(index=1)
    assert list(table["line"].fillna("")) == ["", "beside", "loop", "loop"]
    assert list(table["flags"].str.contains("repeated_crossing")) == [False, True, False, False]
    assert table["crossing_lat"][2] == near(45.3 - 0.021 * 6.5, abs=1e-6)
    assert "no results: swapped" in " ".join(results.record["warnings"])


@pytest.mark.parametrize(
    ("shape", "message"),
    [
        ([(45.2, 10.2), (45.3, 10.3)], "no line is on the terrain"),
        ([(10.11, 45.2), (10.12, 45.2)], "no line crosses a stream"),
        (shapely.Point(10.2, 45.2), "contains no lines"),
    ],
)
def test_lines_without_crossings_are_refused(tmp_path, shape, message):
    write_roads(tmp_path, [shape])
    with pytest.raises(regional.RegionalError, match=rf"r\.gpkg.*{message}"):
        run(tmp_path, MAP)


def test_the_limit_on_outlets_applies(tmp_path, monkeypatch):
    monkeypatch.setattr("regional.pipeline.stages.solve_basins.crossings.MOST_OUTLETS", 1)
    write_roads(tmp_path, [[(10.2, y), (10.3, y)] for y in (45.1, 45.2)])
    with pytest.raises(regional.RegionalError, match="2 crossings, and the limit"):
        run(tmp_path, MAP)


def test_on_real_terrain_crossings_equal_outlets_and_match_the_river_lines(tmp_path):
    write_demo(tmp_path)
    ends = np.random.default_rng(4).uniform([-84.41, 36.45], [-84.08, 36.73], (12, 2, 2))
    roads = gpd.GeoDataFrame(geometry=shapely.linestrings(ends), crs=4326)
    roads.to_file(tmp_path / "r.gpkg")
    inputs = f'{CLIMATE}elevation = "elevation.tif"\n[basins]\nstream_threshold = 1\n'
    results = run(tmp_path, inputs + 'crossings = "r.gpkg"')
    table, rivers = results.basins, results.rivers.union_all()
    for number, road in enumerate(roads.geometry, 1):
        cuts = shapely.get_parts(road.intersection(rivers))
        own = table[table["line"] == f"Line {number}"]
        places = shapely.points(own["crossing_lon"], own["crossing_lat"])
        assert (shapely.distance(places, shapely.multipoints(cuts)) < 1e-7).all()
        if not own["flags"].str.contains("repeated_crossing").any():
            assert len(own) == (0 if cuts[0].is_empty else len(cuts))
    assert len(table) > 50
    pd.DataFrame(table[["basin", "lon", "lat"]]).to_csv(tmp_path / "o.csv")
    by_hand = regional.run(write_recipe(tmp_path, inputs + 'outlets = "o.csv"')).basins
    for name in ("area", "flood_2", "flood_100", "mean_flow"):
        np.testing.assert_array_equal(table[name], by_hand[name])


def test_attributes_survive_gaps_several_files_and_gpx(tmp_path):
    roads = [[(10.2, y), (10.3, y)] for y in (45.1, 45.2)]
    write_roads(tmp_path, roads, NAME=["a", "b"], asset=[1234567891, None], x=[0.123456789012, 1])
    track = gpd.GeoDataFrame({"name": ["c"]}, geometry=[shapely.LineString(roads[0])], crs=4326)
    track.to_file(tmp_path / "r.gpx")
    results = run(tmp_path, MAP.replace('"r.gpkg"', '["r.gpkg", "r.gpx"]'))
    table = pd.read_csv(results.directory / "basins.csv", dtype=str)
    assert list(table["NAME"]) == ["a", "b", "c"] and "name" not in table
    assert table["asset"][0] == "1234567891" and table["x"][0] == "0.123456789012"
    assert len(gpd.read_file(results.directory / "basins.gpkg", layer="crossings")) == 3
