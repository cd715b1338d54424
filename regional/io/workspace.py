"""Manage the output directory: lock it, keep finished work, and swap in new results."""

import contextlib
import json
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from ..errors import RegionalError
from .storage import write_json

RECORD = "run.json"
GDAL_CACHE = 64 * 2**20  # bytes; by default, GDAL takes 5% of the machine's memory
_STALE_OUTPUTS = [
    f"validation/{n}" for n in ("scores.csv", "scatter.png", "validation.html", "corrected")
]
_GIS_CACHES = (".aux.xml", "-wal", "-shm")


class Workspace:
    """Work is kept under `.work`, in folders named for a digest of all that it depends on."""

    def __init__(self, directory: Path) -> None:
        self.directory, self.work = directory, directory / ".work"
        self.staging, self._locks = self.work / "staging", self.work / "locks"

    def lock(self, name: str) -> FileLock:
        """Return a named lock.

        If the file system has locks, it is freed however its process ends.
        """
        self._locks.mkdir(parents=True, exist_ok=True)
        return FileLock(self._locks / f"{name}.lock")

    @contextmanager
    def claimed(self, task: int | None = None) -> Iterator[None]:
        """Hold the directory for one run, or a share of it for one task of an array."""
        try:
            with contextlib.ExitStack() as held:
                if task is None:
                    held.enter_context(self.lock("run").acquire(timeout=1))
                    for path in self._locks.glob("task-*.lock"):
                        with FileLock(path, timeout=0):
                            pass
                else:
                    with self.lock("run").acquire(timeout=20):
                        held.enter_context(self.lock(f"task-{task}").acquire(timeout=0))
                yield
        except Timeout:
            raise RegionalError(
                f"Another run is working in {self.directory}. Wait for it to finish, or choose "
                "another output directory. If no other run is active, a run that was killed has "
                f"left its lock files behind. In that case, delete {self._locks}"
            ) from None

    def keep_only(self, folders: Iterable[Path]) -> None:
        """Drop work that belongs to other inputs or settings, and anything half written."""
        kept = {self._locks, self.work / "published.json", *folders}
        for path in set(self.work.iterdir()) - kept:
            remove(path)
        for path in self.work.rglob("*.partial"):
            path.unlink()

    def publish(self, inputs: set[Path]) -> None:
        """Move the staged results into place.

        The old `run.json` is removed first and the new one is added last. So a directory with a
        `run.json` holds exactly the results that it describes.
        """
        listing = self.work / "published.json"
        new = [str(path.relative_to(self.staging)) for path in staged_files(self.staging)]
        old = set(json.loads(listing.read_text()) if listing.exists() else [])
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            old |= set(json.loads((self.directory / RECORD).read_text("utf-8"))["files"])
        old = {
            name for name in old if not Path(name).is_absolute() and ".." not in Path(name).parts
        }
        for path in filter(Path.is_file, self.staging.rglob("*")):
            with path.open("rb+") as file:
                os.fsync(file.fileno())
        write_json(listing, sorted(old | set(new)))
        leaving = old | set(_STALE_OUTPUTS)
        leaving = {
            n for n in leaving if not any(f.is_relative_to(self.directory / n) for f in inputs)
        }
        leaving |= {name + ending for name in new for ending in ("", *_GIS_CACHES)}
        previous = self.work / "previous"
        moves = [
            (self.directory / n, previous / n) for n in sorted(leaving, key=lambda n: n != RECORD)
        ]
        moves += [
            (self.staging / n, self.directory / n) for n in sorted(new, key=lambda n: n == RECORD)
        ]
        self._move_all([(source, target) for source, target in moves if source.exists()])
        with contextlib.suppress(OSError):
            (self.directory / "validation").rmdir()
        listing.unlink()

    def _move_all(self, moves: list[tuple[Path, Path]]) -> None:
        """Make all the moves or none, so that a file open in another program cannot mix results."""
        done: list[tuple[Path, Path]] = []
        try:
            for source, target in moves:
                target.parent.mkdir(parents=True, exist_ok=True)
                source.replace(target)
                done.append((source, target))
        except OSError as error:
            try:
                for source, target in reversed(done):
                    target.replace(source)
                state = "The earlier results are whole and unchanged"
            except OSError:
                state = (
                    "The directory now contains a mix of old and new results, so do not use any "
                    "of them"
                )
            raise RegionalError(
                f"Could not replace the results in {self.directory} ({error}). {state}. Close any "
                "program that has the result files open, such as QGIS, and run again"
            ) from None


def staged_files(staging: Path) -> list[Path]:
    """List the result files in a folder. A Zarr store counts as one."""
    found = (
        p for top in staging.iterdir() for p in (top.iterdir() if top.name == "geotiff" else [top])
    )
    return sorted(found)


def remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)
