"""Reaches that are solved in many batches, and averaged in many passes, give the same results."""

import geopandas as gpd
import pandas as pd
import pytest

import regional
from regional.demo import write_demo
from regional.pipeline import runner, workers
from regional.pipeline.stages.solve_basins import averaging, rivers

from helpers import write_recipe

INPUTS = """annual_precipitation = 1200
temperature = "temperature.nc"
elevation = "elevation.tif"
[floods]
hydrographs = true
[gauges]
observed = "g.csv"
[output]
formats = ["geojson"]
"""


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = write_demo(tmp_path_factory.mktemp("reaches")).parent
    (folder / "g.csv").write_text("basin,lon,lat,flood_2,runoff\nMill,-84.1908,36.5842,90,700\n")
    return regional.run(write_recipe(folder, INPUTS))


@pytest.fixture
def solved(monkeypatch):
    """List the first rows of the batches that are solved, with 130 reaches or fewer in each."""
    monkeypatch.setattr(rivers, "BATCH", 130)
    monkeypatch.setattr(averaging, "MOST_SUMS", 15_000)
    firsts = []

    def solve(job, batch):
        rivers.solve_batch(job, batch)
        firsts.append(batch.first_row)

    monkeypatch.setattr(workers, "solve_batch", solve)
    return firsts


def test_an_array_shares_the_batches_and_the_merge_does_the_rest(whole, solved, tmp_path):
    recipe = whole.directory.parent / "recipe.toml"
    runner.run_task(recipe, tmp_path / "first", 1, 1, False)
    assert not solved
    runner.run_task(recipe, tmp_path / "first", 2, 2, False)
    assert len(solved) == 2
    results = regional.run(recipe, (tmp_path / "first").rename(tmp_path / "moved"))
    assert len(solved) == len(set(solved)) == 4
    assert (results.rivers["flood_2"] != results.rivers["flood_2_physics"]).any()
    pd.testing.assert_frame_equal(results.rivers, whole.rivers, rtol=1e-6)
    pd.testing.assert_frame_equal(results.basins, whole.basins, check_exact=True)
    assert results.record["warnings"] == whole.record["warnings"]
    assert list(gpd.read_file(tmp_path / "moved/rivers.geojson")["reach"]) == list(
        whole.rivers["reach"]
    )


def test_batches_of_other_settings_are_not_reused(whole, solved, tmp_path):
    folder = whole.directory.parent
    for _ in range(2):
        runner.run_task(folder / "recipe.toml", tmp_path, 1, 1, False)
    other = INPUTS.replace("hydrographs = true", "return_periods = [2, 50]")
    assert "flood_50" in regional.run(write_recipe(folder, other, "other.toml"), tmp_path).rivers
    assert len(solved) == 8
