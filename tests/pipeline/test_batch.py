"""Killed runs, arrays and clusters all give a plain run's results."""

import os
import resource
import signal
import subprocess
import sys
import threading

import numpy as np
import psutil
import pytest
import xarray as xr

import regional
from regional.core.simd.threads import available_cores
from regional.io.read.sources import Source
from regional.io.workspace import Workspace
from regional.pipeline import recipe as recipes
from regional.pipeline import runner, workers
from regional.pipeline.job import make_job
from regional.pipeline.stages import reduce_series as reduction

from batches import INPUTS, assert_same, contents, write_inputs
from helpers import ROOT, SMALL_KERNEL, command, fresh_command, write_recipe
from processes import python

# Runs a recipe, and dies without warning just before its n-th rename of a file that matches.
DYING = """
import os, pathlib, signal, sys, regional
from regional.pipeline.stages import reduce_series as reduction
reduction.WORTH_SPLITTING = 0
recipe, pattern, left = sys.argv[1], sys.argv[2], [int(sys.argv[3])]
rename = pathlib.Path.replace
def replace(self, target):
    left[0] -= pathlib.Path(target).match(pattern)
    return os.kill(os.getpid(), signal.SIGKILL) if left[0] <= 0 else rename(self, target)
pathlib.Path.replace = replace
regional.run(recipe)
"""


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return contents(regional.run(write_inputs(tmp_path_factory.mktemp("plain"))).directory)


@pytest.mark.parametrize(
    ("pattern", "count"),
    [
        ("*.npy", 5),
        ("rounds/flood_*.npz", 2),
        ("rounds/survey_*.npz", 2),
        ("tiles-*/*.npz", 4),
        ("staging/geotiff/*.qml", 3),
        ("out/geotiff/*", 9),
        ("out/run.json", 1),
    ],
)
def test_a_killed_run_resumes(tmp_path, plain, monkeypatch, pattern, count):
    recipe, out = write_inputs(tmp_path), tmp_path / "out"
    assert python(DYING, recipe, pattern, count).returncode == -signal.SIGKILL
    assert not (out / "run.json").exists()
    kept, done = set(out.rglob("*.np[yz]")), []
    assert len(kept) >= 3
    monkeypatch.setattr(reduction, "WORTH_SPLITTING", 0)
    for name in ("reduce_piece", "solve_tile", "take_step"):
        real = getattr(workers, name)
        monkeypatch.setattr(
            workers, name, lambda job, task, real=real: (done.append(task.path), real(job, task))
        )
    regional.run(recipe)
    assert not kept & set(done)
    assert len([path for path in kept | set(done) if "terrain-" not in str(path)]) == 12 + 6
    assert_same(tmp_path, plain)


@pytest.mark.parametrize("through_an_array", [False, True])
def test_tiles_that_a_power_cut_damaged_are_mapped_again(tmp_path, plain, through_an_array):
    recipe = write_inputs(tmp_path)
    runner.run_task(recipe, None, 1, 1, False)
    empty, short, hollow, *_ = sorted(tmp_path.rglob("tiles-*/*.npz"))
    empty.write_bytes(b"")
    short.write_bytes(short.read_bytes()[:-5000])
    with hollow.open("rb+") as file:
        file.seek(hollow.stat().st_size // 3)
        file.write(bytes(4096))
    if through_an_array:
        runner.run_task(recipe, None, 1, 2, False)
    regional.run(recipe)
    assert_same(tmp_path, plain)


@pytest.mark.parametrize("limit", [20_000, 130_000, 200_000])
def test_a_full_disk_is_reported_and_resumed(tmp_path, plain, limit):
    def small_files():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

    recipe = write_inputs(tmp_path)
    failed = fresh_command("run", recipe, preexec_fn=small_files)
    assert (
        failed.returncode == 1
        and "Could not write" in failed.stderr
        and "Traceback" not in failed.stderr
    ), failed.stderr
    assert not (tmp_path / "out/run.json").exists()
    regional.run(recipe)
    assert_same(tmp_path, plain)


def test_changed_inputs_and_settings_are_noticed(tmp_path, plain, monkeypatch):
    recipe = write_inputs(tmp_path)
    assert command("run", recipe, "--task", "1/1").returncode == 0
    for path in tmp_path.glob("rain_*.nc"):
        stamp = path.stat()
        with xr.set_options(keep_attrs=True):
            (2 * xr.load_dataset(path)).to_netcdf(path)
        os.utime(path, ns=(stamp.st_atime_ns, stamp.st_mtime_ns))
    with regional.run(recipe).maps as maps:
        np.testing.assert_allclose(
            maps.annual_precipitation, 2 * plain[0].annual_precipitation, rtol=1e-6
        )
    monkeypatch.setattr(workers, "reduce_piece", lambda *_: pytest.fail("the rain was read again"))
    with regional.run(write_recipe(tmp_path, INPUTS.replace("0.6", "0.25"))).maps as maps:
        assert maps.canopy_density.max() == 0.25


def test_an_input_that_changes_during_the_run_spoils_it(tmp_path, monkeypatch):
    recipe, real = write_inputs(tmp_path), workers.solve_tile
    monkeypatch.setattr(
        workers, "solve_tile", lambda *a: ((tmp_path / "dem.tif").touch(), real(*a))
    )
    with pytest.raises(regional.RegionalError, match=r"dem\.tif changed during the run"):
        regional.run(recipe)
    assert not (tmp_path / "out/run.json").exists()


@pytest.mark.parametrize("holder", [None, 2])
def test_a_second_run_is_turned_away(tmp_path, holder):
    recipe = write_inputs(tmp_path)
    with Workspace(tmp_path / "out").claimed(holder):
        second = command("run", recipe)
    assert second.returncode == 1 and "Another run is working" in second.stderr


@pytest.mark.parametrize("split", [0, 10**9])
def test_each_value_is_read_once_in_small_slabs(tmp_path, plain, monkeypatch, split):
    monkeypatch.setattr(reduction, "WORTH_SPLITTING", split)
    monkeypatch.setattr(reduction, "SLAB", 2000)
    monkeypatch.setattr(
        "regional.pipeline.planning.plan.Plan.memory_per_task",
        90 * 20 * 16 * (1 if split == 0 else 4),
    )
    plan, job = make_job(write_inputs(tmp_path))
    reads, real = np.zeros((len(plan.sources["precipitation"].steps), 20, 16), int), Source.amounts

    def counted(source, steps, rows, columns):
        assert (np.diff(steps) > 0).all() and reads[steps, rows, columns].size <= 2000
        reads[steps, rows, columns] += 1
        return real(source, steps, rows, columns)

    with monkeypatch.context() as patch:
        patch.setattr(Source, "amounts", counted)
        for piece in job.pieces:
            workers.perform(job, piece)
    assert (reads == 1).all() and len(job.pieces) > 1
    regional.run(plan.path)
    assert_same(tmp_path, plain)


def test_the_tile_size_changes_no_map(tmp_path, plain):
    write_inputs(tmp_path)
    regional.run(write_recipe(tmp_path, INPUTS.replace("tile = 8", "tile = 256")))
    xr.testing.assert_identical(contents(tmp_path / "out")[0], plain[0])


@pytest.mark.parametrize("system", ["slurm", "pbs"])
def test_the_batch_scripts_run_a_three_task_array(tmp_path, plain, system):
    recipe = write_inputs(tmp_path)
    shell = {**os.environ, "PATH": f"{os.path.dirname(sys.executable)}:{os.environ['PATH']}"}
    shell |= {
        "SLURM_ARRAY_TASK_COUNT": "3",
        "TASKS": "3",
        "RECIPE": recipe.name,
        "PBS_O_WORKDIR": str(tmp_path),
    }
    array, index = (
        f"{system}_array.sh",
        "SLURM_ARRAY_TASK_ID" if system == "slurm" else "PBS_ARRAY_INDEX",
    )
    tasks = [
        subprocess.Popen(["bash", ROOT / "recipes" / array, recipe], env=shell | {index: str(k)})
        for k in (1, 2, 3)
    ]
    assert [task.wait(300) for task in tasks] == [0, 0, 0]
    assert not (tmp_path / "out/run.json").exists()
    merge = "slurm_job.sh" if system == "slurm" else array
    merged = subprocess.run(
        ["bash", ROOT / "recipes" / merge, recipe], env=shell, capture_output=True, text=True
    )
    assert "Mapping tiles: 0 to do, 6 done earlier" in merged.stderr
    assert_same(tmp_path, plain)


def test_a_local_cluster_outlives_a_killed_worker(tmp_path, plain):
    if available_cores() < 2:
        pytest.skip("needs two cores")
    recipe = write_inputs(tmp_path, 'scheduler = "local"\nworkers = 2')
    process = psutil.Popen([sys.executable, "-m", "regional", "run", recipe])
    while not list((tmp_path / "out").glob(".work/*/*.npy")):
        assert process.poll() is None
        threading.Event().wait(0.01)
    family = [process, *process.children(recursive=True)]
    listening = {
        p: [c.laddr.ip for c in p.net_connections() if c.status == "LISTEN"] for p in family
    }
    victims = [p for p in family[1:] if listening[p]]
    victims[0].kill()
    assert len(victims) == 2 and {ip for ips in listening.values() for ip in ips} == {"127.0.0.1"}
    assert process.wait(300) == 0
    assert_same(tmp_path, plain)


def test_an_existing_scheduler(tmp_path, plain):
    from distributed import LocalCluster

    with LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        regional.run(write_inputs(tmp_path, f'scheduler = "{cluster.scheduler_address}"'))
    assert_same(tmp_path, plain)


def test_slurm_through_a_stand_in_for_sbatch(tmp_path, plain):
    """The job script that dask-jobqueue writes is run here, as a node would run it."""
    stand_ins = {
        "sbatch": 'bash -c "$(cat "$1")" >/dev/null 2>&1 &\necho "Submitted batch job $!"',
        "scancel": 'pkill -P "$1"; kill "$1"; true',
    }
    for name, text in stand_ins.items():
        (tmp_path / name).write_text(f"#!/bin/bash\n{text}\n")
        (tmp_path / name).chmod(0o755)
    here = 'scheduler_options = { host = "127.0.0.1", dashboard_address = "127.0.0.1:0" }'
    worker = 'worker_extra_args = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]'
    recipe = write_inputs(tmp_path, f'scheduler = "slurm"\n[compute.cluster]\n{here}\n{worker}')
    done = command(
        "run", recipe, env={**os.environ, "PATH": f"{tmp_path}:{os.environ['PATH']}"}, cwd=tmp_path
    )
    assert done.returncode == 0, done.stderr
    assert_same(tmp_path, plain)


def test_a_refused_sbatch_ends_the_run_with_its_reason(tmp_path):
    (tmp_path / "sbatch").write_text("#!/bin/bash\necho 'Invalid account' >&2; exit 1\n")
    (tmp_path / "sbatch").chmod(0o755)
    here = 'scheduler_options = { host = "127.0.0.1", dashboard_address = "127.0.0.1:0" }'
    recipe = write_inputs(tmp_path, f'scheduler = "slurm"\nworkers = 2\n[compute.cluster]\n{here}')
    done = command("run", recipe, env={**os.environ, "PATH": f"{tmp_path}:{os.environ['PATH']}"})
    assert done.returncode == 1 and "refused the job: Invalid account" in done.stderr
    assert "Traceback" not in done.stderr


def test_the_pbs_array_passes_on_the_environment():
    assert "#PBS -V" in (ROOT / "recipes/pbs_array.sh").read_text().splitlines()


def test_the_pbs_job_script_asks_for_what_the_recipe_says():
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    compute = recipes.Compute(
        scheduler="pbs", cluster={"cores": 4, "queue": "long", "scheduler_options": local}
    )
    with workers.batch_cluster(compute) as cluster:
        script = cluster.job_script()
    assert "#PBS -q long" in script and "ncpus=4" in script and "--nthreads 1" in script


def test_the_batch_systems_grant_is_respected(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    assert available_cores() == 1


def test_compiled_code_is_cached_outside_the_install_and_shared(tmp_path):
    code = SMALL_KERNEL
    shell = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    racing = [
        subprocess.Popen([sys.executable, "-c", code], env=shell, stdout=subprocess.PIPE)
        for _ in range(2)
    ]
    answers = {process.communicate()[0] for process in racing}
    cached = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.nb?")}
    assert answers == {subprocess.check_output([sys.executable, "-c", code], env=shell)}
    assert cached and cached == {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.nb?")}
    assert not list((ROOT / "regional").rglob("*.nb?"))
