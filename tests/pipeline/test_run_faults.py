"""What can go wrong around a run: stale work, half-replaced results, caches, waits and limits."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio.shutil

import regional
from regional.io.workspace import Workspace

from helpers import (
    CLIMATE,
    PET,
    SMALL_KERNEL,
    command,
    maps_of,
    near,
    run,
    write_raster,
    write_recipe,
)

MAP = CLIMATE + 'porosity = "n.tif"\n'
TABLE = 'dataset = "table.csv"\n' + PET


@pytest.fixture
def folder(tmp_path):
    write_raster(tmp_path / "n.tif", np.full((2, 2), 0.4))
    rows = "".join(f"b{i},{800 + 50 * i},{50 + 20 * i}\n" for i in range(8))
    (tmp_path / "table.csv").write_text("basin,annual_precipitation,area\n" + rows)
    return tmp_path


def test_an_edit_behind_a_vrt_is_read(tmp_path):
    for depth in (50.0, 100.0):
        for month in pd.date_range("2001", periods=12, freq="MS").strftime("%Y-%m"):
            tile, vrt = tmp_path / f"{month}.tif", tmp_path / f"rain_{month}.vrt"
            write_raster(tile, np.full((2, 2), depth))
            if not vrt.exists():
                rasterio.shutil.copy(tile, vrt, driver="VRT")
        maps = maps_of(tmp_path, 'precipitation = { path = "*.vrt", units = "mm" }\n' + PET)
        assert maps.annual_precipitation.mean() == near(12 * depth, rel=0.002)


def test_observed_yields_are_not_overwritten(folder):
    yields = "basin,year,yield\n" + "".join(f"b0,{1990 + i},{200 + 9 * i}\n" for i in range(15))
    (folder / "basins.csv").write_text(yields)
    with pytest.raises(regional.RegionalError, match=r"basins\.csv"):
        run(folder, TABLE + '[yield]\nobserved = "basins.csv"\n[output]\ndirectory = "."')
    assert (folder / "basins.csv").read_text() == yields


def test_a_file_held_open_leaves_the_old_results_whole(folder, monkeypatch):
    def results():
        return {f.name: f.read_bytes() for f in (folder / "out").iterdir() if f.is_file()}

    def replace(source, target, original=Path.replace):
        if folder / "out/maps.nc" in (source, target):
            raise PermissionError(13, "held open", str(source))
        return original(source, target)

    run(folder, MAP)
    before = results()
    monkeypatch.setattr(Path, "replace", replace)
    with pytest.raises(regional.RegionalError, match="earlier results are whole"):
        run(folder, MAP.replace("900", "700"))
    assert results() == before


def test_a_new_run_removes_the_old_scores_but_not_the_users_files(folder):
    run(folder, TABLE)
    (folder / "out/validation/corrected").mkdir(parents=True)
    for name in ("scores.csv", "corrected/basins.csv", "mine.txt"):
        (folder / "out/validation" / name).write_text("old")
    run(folder, TABLE)
    assert [f.name for f in (folder / "out/validation").iterdir()] == ["mine.txt"]


def test_a_held_lock_says_what_to_delete(folder):
    with Workspace(folder / "out").claimed():
        refused = command("run", write_recipe(folder, MAP))
    assert f"delete {folder / 'out/.work/locks'}" in refused.stderr


def test_a_damaged_compile_cache_is_compiled_again(tmp_path):
    program = SMALL_KERNEL
    options = {"env": {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}, "text": True}
    first = subprocess.check_output([sys.executable, "-c", program], **options)
    indices = list(tmp_path.rglob("*.nbi"))
    for index in indices:
        index.write_bytes(b"")
    assert indices
    assert subprocess.check_output([sys.executable, "-c", program], **options) == first


def test_a_scheduler_without_workers_is_reported(folder):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 0, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster:
        recipe = write_recipe(folder, MAP + f'[compute]\nscheduler = "{cluster.scheduler_address}"')
        words = [sys.executable, "-m", "regional", "run", recipe]
        with subprocess.Popen(words, stderr=subprocess.PIPE, text=True) as process:
            try:
                assert any("Waiting for workers" in line for line in process.stderr)
            finally:
                process.kill()


@pytest.mark.parametrize(
    ("lines", "key"),
    [
        (f"[floods]\nreturn_periods = {list(range(2, 702))}", "return_periods"),
        ("[grid]\nresolution = 1e-320", "resolution"),
        ("[grid]\nresolution = 2e-4\n[compute]\ntile = 4", "tile"),
        ("x = " + "[" * 5000 + "]" * 5000, "nest"),
    ],
    ids=lambda text: text[:16],
)
def test_limits_are_refused_by_key(folder, lines, key):
    with pytest.raises(regional.RegionalError, match=key):
        run(folder, MAP + lines)
