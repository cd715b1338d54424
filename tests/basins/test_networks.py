"""Sub-basins that name their downstream neighbour."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import regional
from regional.commands.init import draft_recipe

from helpers import PET, has, near, run, write_raster

WEST, NORTH = 4_321_000, 3_210_000
RAIN = PET + 'annual_precipitation = { path = "rain.tif", units = "mm" }\n'
INPUTS = RAIN + '[basins]\nnetwork = "net.gpkg"\n'
IDS = [1080000030, 1080000010, 1080000040, 1080000020]
PLACES = np.array([2, 0, 3, 1])  # of squares of 10 km in a row, which drain east


def squares(folder, **columns):
    write_raster(folder / "rain.tif", [[600.0, 800, 1000, 1200]], WEST, NORTH, 1e4, "EPSG:3035")
    boxes = shapely.box(WEST + 1e4 * PLACES, NORTH - 1e4, WEST + 1e4 * (PLACES + 1), NORTH)
    gpd.GeoDataFrame(columns, geometry=boxes, crs=3035).to_crs(4326).to_file(folder / "net.gpkg")


def hydrobasins(folder, **changes):
    below = [1080000040.0, 1080000020, 0, 1080000030]
    columns = {"HYBAS_ID": IDS, "NEXT_DOWN": below, "UP_AREA": 100 * (PLACES + 1), "ENDO": 0}
    squares(folder, **columns | changes)


def lines(folder, places, **columns):
    """Drawn upstream, as MERIT's are."""
    ends = [[(WEST + 1e4 * (k + step), NORTH - 5e3) for step in (1, 0.1)] for k in places]
    drawn = gpd.GeoDataFrame(columns, geometry=shapely.linestrings(ends), crs=3035)
    drawn.to_file(folder / "rivers.gpkg")
    return 'river_lines = "rivers.gpkg"\n'


def test_each_is_solved_on_all_that_lies_upstream(tmp_path):
    hydrobasins(tmp_path)
    results = run(tmp_path, INPUTS)
    table = results.basins
    assert table.basin.tolist() == list(map(str, IDS)) and table.next_basin[0] == "1080000040"
    np.testing.assert_allclose(table["area"], 100 * (PLACES + 1), rtol=1e-3)
    np.testing.assert_allclose(table.annual_precipitation, 600 + 100 * PLACES, rtol=1e-3)
    assert not has(table.status, "cut_off").any() and results.rivers is None
    assert 'network = "net.gpkg"' in draft_recipe([tmp_path / "net.gpkg"], tmp_path)
    whole = gpd.GeoSeries([shapely.box(WEST, NORTH - 1e4, WEST + 4e4, NORTH)], crs=3035)
    whole.to_file(tmp_path / "whole.gpkg")
    drawn = run(tmp_path, RAIN + '[basins]\npolygons = "whole.gpkg"').basins
    assert table.flood_100[2] == near(drawn.flood_100[0], rel=2e-3)


def test_merit_basins_take_their_links_from_the_rivers(tmp_path):
    squares(tmp_path, COMID=PLACES + 11, unitarea=100)
    more = lines(tmp_path, range(4), COMID=[11, 12, 13, 14], NextDownID=[12, 13, 14, 0])
    results = run(tmp_path, INPUTS + more)
    rivers = results.rivers.set_index("basin")
    assert rivers["area"].round().to_dict() == {"14": 400, "13": 300, "12": 200, "11": 100}
    assert rivers.flood_10["13"] == results.basins.flood_10[0]
    np.testing.assert_allclose(rivers["length"], 9, rtol=1e-3)
    assert all(line.coords[0][0] < line.coords[-1][0] for line in rivers.geometry)


def test_only_the_main_line_of_a_sub_basin_has_its_floods(tmp_path):
    hydrobasins(tmp_path)
    more = lines(tmp_path, [2, 2.01, 3], HYRIV_ID=[7, 8, 9], NEXT_DOWN=9, UPLAND_SKM=[300, 12, 400])
    results = run(tmp_path, INPUTS + more)
    assert results.rivers["area"].round().tolist() == [400, 300]
    assert results.rivers.to_crs(3035).bounds.maxx[1] == near(WEST + 3e4, abs=1)
    assert "1 river lines are left out" in " ".join(results.record["warnings"])


def test_a_sink_sends_no_water_on(tmp_path):
    hydrobasins(tmp_path, ENDO=[0, 1, 0, 2], UP_AREA=[100, 100, 200, 200])
    assert run(tmp_path, INPUTS).basins["area"].round().tolist() == [100, 100, 200, 200]


def test_missing_pieces_are_named_and_flagged(tmp_path):
    hydrobasins(tmp_path, UP_AREA=[800, 100, 900, 700])
    results = run(tmp_path, INPUTS)
    assert has(results.basins.status, "cut_off").tolist() == [True, False, True, True]
    assert "upstream of 1080000020 (200 of 700 km²);" in " ".join(results.record["warnings"])


def test_loops_and_lacking_links_are_refused(tmp_path):
    hydrobasins(tmp_path, NEXT_DOWN=[1080000020, 1080000020, 0, 1080000030])
    with pytest.raises(
        regional.RegionalError, match=r"net\.gpkg.*1080000030, 1080000020 flow in a"
    ):
        run(tmp_path, INPUTS)
    squares(tmp_path, name=list("cadb"), vers=["d", "b", None, "c"])
    with pytest.raises(regional.RegionalError, match="Add downstream"):
        run(tmp_path, INPUTS)
    with_key = INPUTS.replace('"net.gpkg"', '{ path = "net.gpkg", downstream = "Vers" }')
    assert run(tmp_path, with_key).basins["area"].max() == near(400, rel=1e-3)


@pytest.mark.parametrize("drawn", [False, True])
def test_a_gauge_informs_the_network(tmp_path, drawn):
    hydrobasins(tmp_path)
    inputs = INPUTS + (lines(tmp_path, [1, 2]) if drawn else "")
    floods = run(tmp_path, inputs).basins.set_index("basin").filter(regex=r"^flood_\d+$")
    pd.DataFrame(2 * floods[:1]).to_csv(tmp_path / "seen.csv")
    results = run(tmp_path, inputs + '[gauges]\nobserved = "seen.csv"')
    gain = results.basins.flood_10.to_numpy() / floods.flood_10.to_numpy()
    assert gain[0] > 1.7 and gain[0] > gain[3] > gain[1] > 1
    assert not drawn or results.rivers.flood_10[0] == near(results.basins.flood_10[0], rel=1e-3)


def test_names_in_another_code_page(tmp_path):
    squares(tmp_path, name=["Zoë", "a", "d", "b"], downstream=["d", "b", None, "Zoë"])
    text = gpd.read_file(tmp_path / "net.gpkg").to_json(ensure_ascii=False, drop_id=True)
    (tmp_path / "net.geojson").write_text(text, "cp1252")
    with pytest.raises(regional.RegionalError, match='encoding = "cp1252"'):
        run(tmp_path, INPUTS.replace("gpkg", "geojson"))
    with_key = INPUTS.replace('"net.gpkg"', '{ path = "net.geojson", encoding = "cp1252" }')
    assert run(tmp_path, with_key).basins.next_basin[3] == "Zoë"
