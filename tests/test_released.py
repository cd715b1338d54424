"""Programs, recipes and results of each release keep working."""

import inspect
import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest
import rioxarray  # noqa: F401

import regional
from regional.pipeline.recipe import load_recipe

from helpers import ROOT, command, maps_of

RELEASES = {"32646f1": ROOT / "tests/released", "bd57302": ROOT / "tests/released/bd57302"}
RECIPES = [path for release in RELEASES.values() for path in sorted(release.glob("recipes/*"))]


def stored_in(release):
    return json.loads((release / "stored.json").read_text())


@pytest.fixture(params=RELEASES)
def release(request):
    return RELEASES[request.param]


@pytest.fixture
def stored(release):
    return stored_in(release)


@pytest.fixture
def folder(release, tmp_path):
    return shutil.copytree(release / "run", tmp_path / "run")


def test_its_examples_run_and_give_all_that_they_gave(release, stored, folder, monkeypatch):
    monkeypatch.chdir(folder)
    names = {"calls": []}
    for block in re.findall(
        r"```py(?:thon)?\n(.*?)```", (release / "examples.md").read_text(), re.S
    ):
        exec(re.sub(r"(?m)^(regional\.(?!plot)[^#\n]*)", r"calls.append(\1)", block), names)
    for call, before in zip(names["calls"], stored["calls"], strict=True):
        assert set(before) <= set(getattr(call, "data_vars", ()))
    for index, means in stored.get("values", {}).items():
        call = names["calls"][int(index)]
        results = call if hasattr(call, "data_vars") else call.to_dataset()
        assert {name: float(results[name].mean()) for name in means} == pytest.approx(means)


def test_its_names_arguments_and_flags_remain(stored):
    assert set(stored["exports"]) <= set(regional.__all__)
    assert (
        stored["flags"].items()
        <= {n: int(f) for n, f in regional.Status.__members__.items()}.items()
    )
    for name, before in stored["arguments"].items():
        now = inspect.signature(getattr(regional, name)).parameters
        described = [[p.name, p.kind.name, repr(p.default)] for p in now.values()]
        assert [each for each in described if each in before] == before
        positional = [each for each in before if each[1] != "KEYWORD_ONLY"]
        assert described[: len(positional)] == positional


@pytest.mark.parametrize("recipe", RECIPES, ids=lambda p: p.stem)
def test_its_recipes_are_read_and_those_without_files_run(recipe, tmp_path):
    assert load_recipe(recipe)[0].inputs
    if columns := stored_in(recipe.parents[1])["columns"].get(recipe.stem):
        assert set(columns) <= set(regional.run(recipe, tmp_path).basins)


def test_its_results_open_whole(stored, folder):
    results = regional.Results(folder / "out")
    assert results.record["format_version"] == 1
    with results.maps as maps:
        assert maps.rio.crs.to_epsg() == 4326
        assert {n: float(v.astype(float).mean()) for n, v in maps.items()} == pytest.approx(
            stored["maps"]
        )
    for name in ("basins", "rivers"):
        sums = getattr(results, name).select_dtypes("number").sum()
        assert sums.to_dict() == pytest.approx(stored[name])


def test_its_results_are_validated_and_corrected(folder):
    basins = regional.Results(folder / "out").basins
    seen = {"basin": basins.basin, "flood_100": 2 * basins.flood_100, "runoff_fraction": 0.5}
    pd.DataFrame(seen).to_csv(folder / "seen.csv", index=False)
    assert command("validate", folder / "out", folder / "seen.csv", "--correct").returncode == 0
    corrected = pd.read_csv(folder / "out/validation/corrected/basins.csv")
    np.testing.assert_allclose(corrected.flood_100_uncorrected, basins.flood_100, rtol=1e-6)
    assert (corrected.flood_100 > 1.2 * basins.flood_100).all()


def test_its_storms_serve_a_new_recipe(stored, folder):
    inputs = 'dataset = "out/storms.nc"\npotential_evaporation = 2\n[output]\ndirectory = "new"'
    maps = maps_of(folder, inputs)
    assert float(maps.storm_count.mean()) == pytest.approx(stored["maps"]["storm_count"])


def test_a_new_run_gives_every_name_that_it_gave(stored, folder):
    before = regional.Results(folder / "out").record
    results = regional.run(folder / "recipe.toml")
    assert set(before) <= set(results.record) and set(before["files"]) <= set(
        results.record["files"]
    )
    assert set(stored["basins"]) <= set(results.basins) and set(stored["rivers"]) <= set(
        results.rivers
    )
