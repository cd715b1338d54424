"""Networks as agencies link them: through lines, sequence numbers and nexuses."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely

import regional

from helpers import CLIMATE, has, run

WEST, SOUTH = 4_321_000, 3_210_000
MAP = CLIMATE + "[grid]\nbounds = [9, 51, 11, 53]\nresolution = 0.1\n[basins]\n"
NETWORK = MAP + 'network = "n.gpkg"\n'
LINES = NETWORK + 'river_lines = "n.gpkg"'


def write_network(folder, catchments, lines=None):
    """Three squares of 100 km² that drain east. A fourth line is a short one inside the third."""
    boxes = [shapely.box(WEST + k, SOUTH, WEST + k + 1e4, SOUTH + 1e4) for k in (0, 1e4, 2e4)]
    gpd.GeoDataFrame(catchments, geometry=boxes, crs=3035).to_file(folder / "n.gpkg", layer="c")
    if lines:
        spans = [(1e3, 1e4), (1e4, 2e4), (20_020, 3e4), (2e4, 20_020)][: len(lines["COMID"])]
        drawn = [shapely.LineString([(WEST + x, SOUTH + 5e3) for x in span]) for span in spans]
        gpd.GeoDataFrame(lines, geometry=drawn, crs=3035).to_file(folder / "n.gpkg", layer="l")


@pytest.mark.parametrize(
    "lines",
    [
        {"COMID": [11, 12, 13, 99], "toCOMID": [12, 99, 0, 13]},
        {"COMID": [11, 12, 13], "Hydroseq": [13, 11, 12], "DnHydroseq": [11, 12, 5]},
    ],
)
def test_links_run_through_lines(tmp_path, lines):
    write_network(tmp_path, {"FEATUREID": [11, 12, 13]}, lines)
    np.testing.assert_allclose(run(tmp_path, LINES).basins["area"], [100, 200, 300], rtol=1e-3)


@pytest.mark.parametrize("own_file", [False, True])
def test_links_run_through_nexuses_or_are_refused(tmp_path, own_file):
    write_network(tmp_path, {"id": ["wb-1", "wb-2", "wb-3"], "toid": ["nex-a", "nex-b", "nex-c"]})
    with pytest.raises(regional.RegionalError, match="3 of its 3 links match nothing"):
        run(tmp_path, NETWORK)
    nexuses = pd.DataFrame({"id": ["nex-a", "nex-b", "nex-c"], "toid": ["wb-2", "wb-3", "wb-0"]})
    if own_file:
        nexuses.to_csv(tmp_path / "x.csv", index=False)
    else:
        pyogrio.write_dataframe(nexuses, tmp_path / "n.gpkg", layer="nexus")
    basins = run(tmp_path, NETWORK + 'nexuses = "x.csv"' * own_file).basins
    np.testing.assert_allclose(basins["area"], [100, 200, 300], rtol=1e-3)


def test_a_loop_through_lines_is_refused(tmp_path):
    write_network(
        tmp_path, {"id": [11, 12, 13]}, {"COMID": [11, 12, 13, 9], "toCOMID": [12, 9, 0, 12]}
    )
    with pytest.raises(regional.RegionalError, match="12 flow in a loop"):
        run(tmp_path, LINES)


def test_hydroseq_on_both_catchments_and_lines(tmp_path):
    sequences = {"Hydroseq": [40, 30, 10, 20], "DnHydroseq": [30, 20, -9, 10]}
    catchments = {"COMID": [11, 12, 13]} | {name: each[:3] for name, each in sequences.items()}
    write_network(tmp_path, catchments, {"COMID": [11, 12, 13, 99]} | sequences)
    np.testing.assert_allclose(run(tmp_path, LINES).basins["area"], [100, 200, 300], rtol=1e-3)


def test_more_area_than_is_stated_is_named(tmp_path):
    write_network(tmp_path, {"id": [1, 2, 3], "to_id": [2, 3, 0], "TotDASqKM": [100, 200, 100]})
    assert "3 (300, not 100 km²)" in " ".join(run(tmp_path, NETWORK).record["warnings"])


def test_a_coastal_strip_has_runoff_but_no_flood(tmp_path):
    write_network(tmp_path, {"HYBAS_ID": [1, 2, 3], "NEXT_DOWN": [2, 0, 0], "COAST": [0, 0, 1]})
    basins = run(tmp_path, NETWORK).basins
    assert has(basins["status"], "coastal_strip").tolist() == [False, False, True]
    assert basins.filter(like="flood_").isna().all(axis=1).tolist() == [False, False, True]
    assert (basins["mean_flow"] > 0).all()
