"""A real SLURM of one node, on loopback. `make slurm` asks for it; it needs root."""

import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import psutil
import pytest

import regional

from batches import assert_same, contents, write_inputs
from helpers import ROOT, command

pytestmark = pytest.mark.skipif(not os.environ.get("REGIONAL_SLURM"), reason="see `make slurm`")

CONFIG = """ClusterName=trial
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket={here}/munge.socket
StateSaveLocation={here}
SlurmdSpoolDir={here}/spool
SlurmctldPidFile={here}/controller.pid
SlurmdPidFile={here}/node.pid
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SlurmdParameters=config_overrides
KillWait=2
NodeName=localhost NodeAddr=127.0.0.1 CPUs=6 RealMemory=16000
PartitionName=all Nodes=ALL Default=YES
"""
# In the first job alone, one task never ends.
HANGING = """
import pathlib, threading
from regional.pipeline import workers
from regional.pipeline.stages.trace_terrain.steps import take_step
def hanging(plan, step):
    if step.path.stem == "flood_0_1" and not (mark := pathlib.Path("hung")).exists():
        mark.touch()
        threading.Event().wait()
    take_step(plan, step)
workers.take_step = hanging
"""


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def slurm(shell, *words, **options):
    return subprocess.check_output(list(map(str, words)), env=shell, text=True, **options).strip()


def wait_until(done, seconds=200):
    deadline = time.monotonic() + seconds
    while not done():
        assert time.monotonic() < deadline
        time.sleep(0.5)


@pytest.fixture(scope="module")
def shell(tmp_path_factory):
    here = tmp_path_factory.mktemp("slurm")
    (here / "slurm.conf").write_text(CONFIG.format(here=here, ports=[free_port(), free_port()]))
    (here / "key").write_bytes(os.urandom(64))
    (here / "key").chmod(0o600)
    path = f"{os.path.dirname(sys.executable)}:{os.environ['PATH']}"
    shell = {**os.environ, "SLURM_CONF": str(here / "slurm.conf"), "PATH": path}
    files = {"socket": "munge.socket", "key-file": "key", "pid-file": "pid", "seed-file": "seed"}
    munge = ["munged", "-Ff", *(f"--{option}={here / name}" for option, name in files.items())]
    with ExitStack() as stack, (here / "log").open("w") as log:

        def start(*words):
            daemon = stack.enter_context(psutil.Popen(words, env=shell, stdout=log, stderr=log))
            stack.callback(daemon.terminate)
            return daemon

        start(*munge)
        wait_until((here / "munge.socket").exists, 20)
        # Each listens on the address of its host's name, so it is given a name of its own.
        daemons = [
            start("unshare", "--uts", "sh", "-c", f"hostname localhost && exec {name} -D")
            for name in ("slurmctld", "slurmd")
        ]
        wait_until(lambda: slurm(shell, "sinfo", "-ho", "%t") == "idle", 30)
        listening = [c for each in daemons for c in each.net_connections() if c.status == "LISTEN"]
        assert [c.laddr.ip for c in listening] == ["127.0.0.1"] * 2
        yield shell
        slurm(shell, "scancel", "--partition=all")
        wait_until(lambda: not slurm(shell, "squeue", "-h"))


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return contents(regional.run(write_inputs(tmp_path_factory.mktemp("plain"))).directory)


def test_the_batch_scripts(shell, plain, tmp_path):
    recipe, scripts = write_inputs(tmp_path), ROOT / "recipes"
    submit = "sbatch", "--parsable", f"--chdir={tmp_path}"
    array = slurm(shell, *submit, "--array=1-3", scripts / "slurm_array.sh", recipe)
    merge = slurm(shell, *submit, f"--dependency=afterok:{array}", scripts / "slurm_job.sh", recipe)
    wait_until(lambda: not slurm(shell, "squeue", "-h"))
    log = (tmp_path / f"slurm-{merge}.out").read_text()
    assert "Mapping tiles: 0 to do, 6 done earlier" in log and "Filling" not in log
    assert_same(tmp_path, plain)


@pytest.mark.parametrize("cores", [1, 2])
def test_a_worker_that_reaches_its_walltime_is_replaced(shell, plain, tmp_path, cores):
    (tmp_path / "hanging.py").write_text(HANGING)
    here = '"--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"'
    cluster = f"""scheduler = "slurm"
        workers = {cores}
        [compute.cluster]
        cores = {cores}
        walltime = "00:01:00"
        scheduler_options = {{ host = "127.0.0.1", dashboard_address = "127.0.0.1:0" }}
        worker_extra_args = [{here}, "--preload", "hanging.py"]"""
    done = command("run", write_inputs(tmp_path, cluster), env=shell, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert any("DUE TO TIME LIMIT" in log.read_text() for log in tmp_path.glob("slurm-*.out"))
    assert_same(tmp_path, plain)
    wait_until(lambda: not slurm(shell, "squeue", "-h"), 30)
