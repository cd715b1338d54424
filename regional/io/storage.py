"""Save and load the intermediate files of a run. A file appears whole, or not at all."""

import json
import os
import pickle
import threading
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..core.arrays import Array

# NumPy reads an array's header with Python's parser, which can fail if two threads use it at once
# (CPython issue 106905).
_READING_HEADER = threading.Lock()


@contextmanager
def aside(path: Path) -> Iterator[Path]:
    """Yield a temporary path, and then rename it, so that the file appears whole or not at all."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{uuid.uuid4().hex}.partial")
    try:
        yield partial
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def atomically(path: Path) -> Iterator[IO[bytes]]:
    with aside(path) as partial, partial.open("wb") as file:
        yield file


def save_array(path: Path, values: Array) -> None:
    with atomically(path) as file:
        np.save(file, values)


def open_array(path: Path) -> Array:
    """Memory-map an array, so that only the parts that are used are read."""
    with _READING_HEADER:
        return np.asarray(np.load(path, mmap_mode="r"))


def load_window(path: Path, *index: slice) -> Array:
    window: Any = (..., *index)
    return np.array(open_array(path)[window])


def save_arrays(path: Path, arrays: Mapping[str, Any]) -> None:
    with atomically(path) as file:
        np.savez(file, **arrays)


class _Arrays(np.lib.npyio.NpzFile):
    def __getitem__(self, key: str) -> Array:
        with _READING_HEADER:
            return super().__getitem__(key)


def open_arrays(path: Path) -> Any:
    """Open saved arrays as a mapping and context manager. Each array is read on demand."""
    return _Arrays(path.open("rb"), own_fid=True)


def save_object(path: Path, thing: Any) -> None:
    with atomically(path) as file:
        pickle.dump(thing, file)


def load_object(path: Path) -> Any:
    return pickle.loads(path.read_bytes())


def write_text(path: Path, text: str) -> None:
    with atomically(path) as file:
        file.write(text.encode())


def write_json(path: Path, content: Any) -> None:
    write_text(path, json.dumps(content, indent=2, ensure_ascii=False, default=str) + "\n")
