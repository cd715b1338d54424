"""Tracing, snapping, Horton ratios, polygons and the river flood map."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
import xarray as xr

import regional

from helpers import CLIMATE, PET, has, near, run, valley, write_raster

PLACE = {"west": 4_321_000.0, "north": 3_210_000.0, "step": 1000.0, "crs": "EPSG:3035"}
STEPS = {1: (0, 1), 4: (1, 0), 16: (0, -1), 64: (-1, 0)}
TO_LDD = {1: 6, 4: 2, 16: 4, 64: 8, 0: 5, 247: 255}


def centre(row, column):
    return PLACE["west"] + 1000 * (column + 0.5), PLACE["north"] - 1000 * (row + 0.5)


def horton_tree(order, branches, growth):
    """D8 codes in which a stream of order k is 3·growth^(k-1) cells long and takes `branches`
    streams of the next order: two at its head from either side, and a third at its middle."""
    d8 = np.full((400, 400), 247, np.uint8)

    def grow(row, column, code, level):
        down, across = STEPS[code]
        cells = [(row - k * down, column - k * across) for k in range(3 * growth ** (level - 1))]
        for cell in cells:
            assert d8[cell] == 247
            d8[cell] = code
        sides = [side for side, step in STEPS.items() if np.dot(step, (down, across)) == 0]
        joins = [(cells[-1], sides[0]), (cells[-1], sides[1]), (cells[len(cells) // 2], sides[0])]
        for (r, c), side in joins[:branches] if level > 1 else []:
            grow(r - STEPS[side][0], c - STEPS[side][1], side, level - 1)

    grow(390, 200, 4, order)
    return d8


@pytest.mark.parametrize(
    ("order", "branches", "growth", "scheme"), [(5, 2, 2, "d8"), (4, 3, 3, "d8"), (3, 3, 4, "ldd")]
)
def test_horton_ratios_are_exact(tmp_path, order, branches, growth, scheme):
    d8 = horton_tree(order, branches, growth)
    write_raster(
        tmp_path / "d.tif",
        d8 if scheme == "d8" else np.vectorize(TO_LDD.get)(d8).astype("u1"),
        **PLACE,
    )
    results = run(
        tmp_path,
        CLIMATE
        + 'flow_direction = "d.tif"\n[grid]\nresolution = 40000\n[basins]\nstream_threshold = 1',
    )
    basin, areas = results.basins.iloc[0], [3]
    for level in range(1, order):
        areas.append(3 * growth**level + branches * areas[-1])
    assert basin.bifurcation_ratio == near(branches) and basin.length_ratio == near(growth)
    assert basin.area_ratio == near(np.exp(np.polyfit(range(order), np.log(areas), 1)[0]))
    assert (basin.stream_order, basin.stream_length, basin["area"]) == (
        order,
        3 * growth ** (order - 1),
        areas[-1],
    )
    assert not has(basin.status, "typical_ratios") and not has(basin.status, "cut_off")
    assert results.rivers["length"].sum() == near(areas[-1])


@pytest.fixture
def hills(tmp_path):
    """A valley of 40 x 31 km under rain that rises by 10 mm a row southwards."""
    write_raster(tmp_path / "dem.tif", valley(), **PLACE)
    write_raster(
        tmp_path / "rain.tif", np.repeat(800 + 10.0 * np.arange(40), 31).reshape(40, 31), **PLACE
    )
    return (
        PET + 'annual_precipitation = { path = "rain.tif", units = "mm" }\nelevation = "dem.tif"\n'
    )


def gauges(folder, **points):
    rows = [(name, *centre(*place[:2]), *place[2:]) for name, place in points.items()]
    pd.DataFrame(rows).rename(columns=dict(enumerate(["basin", "x", "y", "area"]))).to_csv(
        folder / "g.csv", index=False
    )
    return '[basins]\noutlets = "g.csv"\nstream_threshold = 20\n'


def test_nested_gauges_each_get_their_whole_basin(tmp_path, hills):
    table = run(
        tmp_path, hills + gauges(tmp_path, upper=(9, 15), lower=(29, 15), twin=(29, 15))
    ).basins
    np.testing.assert_allclose(table["area"], [310, 930, 930])
    np.testing.assert_allclose(table.geometry.area, [310e6, 930e6, 930e6])
    np.testing.assert_allclose(table.annual_precipitation, [845, 945, 945])
    np.testing.assert_allclose(table.stream_slope[1], 0.0005)
    assert table.kinematic_parameter[1] == near(0.0005**0.5 / (0.04 * (1.5 * 930**0.45) ** (2 / 3)))
    assert has(table.status, "typical_ratios").all() and has(table.status, "cut_off").all()


@pytest.mark.parametrize("method", ["exact", "published", "seasonal"])
def test_a_flood_is_solved_on_the_basins_mean_inputs(tmp_path, hills, method):
    inputs = (
        hills
        + "storm_duration = 8\ninterstorm_duration = 70\ncanopy_density = 0.6\n"
        + gauges(tmp_path, a=(29, 15))
    )
    basin = run(tmp_path, f'{inputs}[floods]\nmethod = "{method}"').basins.iloc[0]
    site = {
        "annual_precipitation": 945,
        "potential_evaporation": 2,
        "storm_duration": 8,
        "interstorm_duration": 70,
        "canopy_density": 0.6,
    }
    site |= dict(
        basin[["area", "stream_length", "flow_length", "length_ratio", "kinematic_parameter"]]
    )
    expected = regional.flood_frequency(
        site | {"terrain_slope": basin.terrain_slope}, method=method
    )
    ratio = basin[["flood_2", "flood_10", "flood_100"]].to_numpy(float) / expected.flood.values
    if method == "seasonal":  # the wetter cells may raise it a little, but never lower it
        assert ((ratio > 1 - 1e-4) & (ratio < 1.05)).all()
    else:
        np.testing.assert_allclose(ratio, 1, rtol=1e-4)


def test_a_reachs_flood_is_that_of_a_basin_with_its_outlet_there(tmp_path, hills):
    rng = np.random.default_rng(0)
    write_raster(
        tmp_path / "dem.tif", valley() + rng.uniform(0, 25, (40, 31)).astype("f4"), **PLACE
    )
    rivers = run(tmp_path, hills + "[basins]\nstream_threshold = 4").rivers
    ends = shapely.get_coordinates(shapely.get_point(rivers.geometry.values, -2))
    pd.DataFrame({"basin": rivers.reach, "x": ends[:, 0], "y": ends[:, 1]})[::5].to_csv(
        tmp_path / "g.csv"
    )
    basins = run(tmp_path, hills + '[basins]\nstream_threshold = 4\noutlets = "g.csv"').basins
    assert len(basins) > 20 and rivers.stream_order.max() >= 3
    for name in ("area", "flood_2", "flood_100", "length_ratio", "runoff_fraction"):
        np.testing.assert_allclose(basins[name], rivers[name][::5], rtol=1e-9)
    below = rivers.set_index("reach")["area"].reindex(rivers.next_reach).to_numpy()
    assert not (below <= rivers["area"]).any()
    assert (basins.half_threshold_factor != 1).any()


def test_outlets_snap_to_the_stream_or_to_their_stated_area(tmp_path, hills):
    points = {
        "near": (20, 16, np.nan),
        "stated": (20, 15, 589),
        "wrong": (20, 15, 5000),
        "far": (20, 2, np.nan),
        "off": (90, 15, np.nan),
    }
    table = run(tmp_path, hills + gauges(tmp_path, **points)).basins.set_index("basin")
    assert tuple(table.loc["near", ["area", "snap_distance"]]) == (651, 1)
    assert tuple(table.loc["stated", ["area", "snap_distance"]]) == (589, 2)
    assert has(table.status, "doubtful_snap").tolist() == [False, False, True, True, True]
    assert table.loc["off", ["area", "flood_100", "runoff_fraction"]].isna().all()


def test_depressions_flats_and_voids_drain(tmp_path, hills):
    dem = valley()
    dem[15:18, 14:17], dem[25:30, 10:21], dem[5, 5] = 20, dem[25, 15], -9999
    write_raster(tmp_path / "dem.tif", dem, nodata=-9999, **PLACE)
    assert run(tmp_path, hills).basins["area"][0] == near(40 * 31, rel=0.01)


@pytest.mark.parametrize(
    ("crs", "west", "north", "step"), [(4326, 10, 60.2, 0.01), (3857, 1e6, 8.4e6, 1000)]
)
def test_areas_are_true_on_any_grid(tmp_path, crs, west, north, step):
    write_raster(tmp_path / "dem.tif", valley(), west, north, step, f"EPSG:{crs}")
    box = gpd.GeoSeries([shapely.box(west, north - 40 * step, west + 31 * step, north)], crs=crs)
    expected = abs(
        pyproj.Geod(ellps="WGS84").geometry_area_perimeter(box.segmentize(step).to_crs(4326)[0])[0]
    )
    assert run(tmp_path, CLIMATE + 'elevation = "dem.tif"').basins["area"][0] == near(
        expected / 1e6, rel=1e-4
    )


def test_the_land_is_split_into_basins_of_a_chosen_size(tmp_path, hills):
    table = run(tmp_path, hills + "[basins]\nsize = 200").basins
    assert table.local_area.sum() == near(
        1240, rel=1e-3
    ) and table.geometry.union_all().area == near(1240e6)
    assert table.local_area[1:].between(150, 300).all() and table["area"][0] == 1240


@pytest.mark.parametrize("terrain", [True, False])
def test_polygons_in_another_crs(tmp_path, hills, terrain):
    (west, north), inputs = (
        centre(-0.5, -0.5),
        hills if terrain else hills.replace("elevation", "#"),
    )
    boxes = {
        "upper": shapely.box(west, north - 10e3, west + 31e3, north),
        "tiny": shapely.box(west + 100, north - 5400, west + 400, north - 5100),
        "half out": shapely.box(west - 5e3, north - 10e3, west + 5e3, north),
        "out": shapely.box(west - 9e3, north - 10e3, west - 5e3, north),
    }
    polygons = gpd.GeoDataFrame({"Name": list(boxes)}, geometry=list(boxes.values()), crs=3035)
    polygons.to_crs(4326).to_file(tmp_path / "b.geojson")
    table = run(tmp_path, inputs + '[basins]\npolygons = "b.geojson"').basins
    np.testing.assert_allclose(table["area"], [310, 0.09, 100, 40], rtol=2e-3)
    np.testing.assert_allclose(table.annual_precipitation, [845, 850, 845, np.nan], rtol=1e-3)
    assert has(table.status, "partly_covered").tolist() == [False, False, True, True]
    assert has(table.status, "area_out_of_range").tolist() == [False, True, False, False]
    assert has(table.status[0], "length_from_area") != terrain
    assert table.flood_10.notna().tolist() == [True, True, True, False]


@pytest.mark.parametrize("west", [-1, 179])
def test_a_polygon_across_a_seam_is_weighted_by_true_area(tmp_path, west):
    lon, lat = np.arange(0.5, 360), np.arange(0.5, 80)
    rain = 500 + 10 * lat[:, None] + 200 * np.isin(lon, [0.5, 180.5])
    xr.DataArray(rain, {"lat": lat, "lon": lon}, name="pr", attrs={"units": "mm/yr"}).to_netcdf(
        tmp_path / "r.nc"
    )
    gpd.GeoDataFrame(geometry=[shapely.box(west, 0, west + 2, 80)], crs=4326).to_file(
        tmp_path / "b.gpkg"
    )
    basin = run(
        tmp_path, f'precipitation = "r.nc"\n{PET}[basins]\npolygons = "b.gpkg"'
    ).basins.iloc[0]
    assert basin.annual_precipitation == near(
        600 + 10 * np.average(lat, weights=np.cos(np.radians(lat))), rel=0.003
    )
    assert basin.covered == near(1, abs=0.002)


def test_unclear_or_foreign_direction_codes_are_refused(tmp_path):
    for codes, words in (
        ([4, 4, 1, 2], 'format = "d8"'),
        ([45, 90, 135, 16], "not the flow direction codes"),
    ):
        write_raster(tmp_path / "d.tif", np.tile(np.array(codes, "u1"), (4, 1)), **PLACE)
        with pytest.raises(regional.RegionalError, match=words):
            run(tmp_path, CLIMATE + 'flow_direction = "d.tif"')
