"""Run Python code in a new process, without importing the libraries again each time.

Importing takes about four seconds. So a server imports them once, and forks for each call. The fork
has its own environment, folder, output and exit code. A test of how Python starts or exits needs
`subprocess` instead.
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(
    ["regional.cli", "regional.pipeline.runner", "regional.commands.validate", "pytest"]
)


def _child(code, arguments, environment, folder, streams):
    os.environ.clear()
    os.environ.update(environment)
    os.chdir(folder)
    for number, path in enumerate(streams, 1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT), number)
    sys.argv = ["regional", *arguments]
    exec(code, {"__name__": "__main__"})


def python(code, *arguments, env=None, cwd=None):
    """Do as `subprocess.run` does for `python -c code`, and capture the output as text."""
    with tempfile.TemporaryDirectory() as scratch:
        streams, words = [Path(scratch, name) for name in ("out", "err")], list(map(str, arguments))
        given = code, words, dict(env or os.environ), cwd or os.getcwd(), streams
        process = _FORKS.Process(target=_child, args=given)
        process.start()
        process.join(600)
        process.kill()
        texts = (path.read_text("utf-8") for path in streams)
        return subprocess.CompletedProcess(words, process.exitcode, *texts)
