"""Save and load the intermediate files of a run. A file appears whole, or not at all."""

import io
import json
import mmap
import os
import pickle
import struct
import threading
import uuid
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from ..core.arrays import Array

# NumPy reads an array's header with Python's parser, which can fail if two threads use it at once
# (CPython issue 106905).
_READING_HEADER = threading.Lock()


@contextmanager
def aside(path: Path, durable: bool = True) -> Iterator[Path]:
    """Yield a temporary path, and then rename it, so that the file appears whole or not at all.

    A `durable` file is also whole after a power cut, because we wait until it is on the disk.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{uuid.uuid4().hex}.partial")
    try:
        yield partial
        if durable:
            with partial.open("rb+") as file:
                os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def atomically(path: Path, durable: bool = True) -> Iterator[IO[bytes]]:
    with aside(path, durable) as partial, partial.open("wb") as file:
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


def save_arrays(path: Path, arrays: Mapping[str, Any], durable: bool = True) -> None:
    """Save arrays as an `.npz` file. A field that is the same in every cell is stored once.

    If the file is not `durable`, a later process must ask `is_intact` before it uses the file.
    """
    stored = {}
    for name, values in ((name, np.asarray(values)) for name, values in arrays.items()):
        if values.dtype.kind == "f" and values.size > 1 and _is_uniform(values):
            name, values = f"{name}*{values.shape[-1]}", values[..., :1]
        stored[name] = np.asarray(values, order="C")
    with atomically(path, durable) as file, zipfile.ZipFile(file, "w") as archive:
        for name, values in stored.items():  # `np.savez` would first copy each array.
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                header = np.lib.format.header_data_from_array_1_0(values)
                np.lib.format.write_array_header_1_0(member, header)
                member.write(values.reshape(-1).view(np.uint8).data)


def is_intact(path: Path) -> bool:
    """Tell whether every array in an `.npz` file still matches its checksum."""
    try:
        with zipfile.ZipFile(path) as archive:
            return bool(archive.namelist()) and archive.testzip() is None
    except Exception:  # A damaged archive can raise many kinds of error.
        return False


def _is_uniform(values: Array) -> bool:
    first = values[..., :1]
    return bool((values[..., -1:] == first).all() and (values == first).all())


class _Member(NamedTuple):
    offset: int
    dtype: np.dtype[Any]
    stored: tuple[int, ...]
    shape: tuple[int, ...]


@lru_cache(maxsize=512)
def _members(path: Path, *version: int) -> dict[str, _Member]:
    """Find where each array lies in an `.npz` file. `version` tells a rewritten file apart."""
    members = {}
    with path.open("rb") as file, zipfile.ZipFile(file) as archive:
        for entry in archive.infolist():
            file.seek(entry.header_offset + 26)
            file.seek(sum(struct.unpack("<HH", file.read(4))) + len(np.lib.format.MAGIC_PREFIX), 1)
            header = file.read(4)
            shape, dtype = _described(header[2:] + file.read(struct.unpack("<2xH", header)[0]))
            name, _, cells = entry.filename.removesuffix(".npy").partition("*")
            whole = (*shape[:-1], int(cells)) if cells else shape
            members[name] = _Member(file.tell(), dtype, shape, whole)
    return members


@lru_cache(maxsize=512)
def _described(header: bytes) -> tuple[tuple[int, ...], np.dtype[Any]]:
    with _READING_HEADER:
        shape, _, dtype = np.lib.format.read_array_header_1_0(io.BytesIO(header))
    return shape, dtype


class _Arrays(Mapping[str, Array]):
    def __init__(self, path: Path) -> None:
        with path.open("rb") as file:
            state = os.fstat(file.fileno())
            self._bytes = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        self._members = _members(path, state.st_ino, state.st_size, state.st_mtime_ns)

    def __getitem__(self, name: str) -> Array:
        offset, dtype, stored, shape = self._members[name]
        return np.broadcast_to(np.ndarray(stored, dtype, self._bytes, offset), shape)

    def __iter__(self) -> Iterator[str]:
        return iter(self._members)

    def __len__(self) -> int:
        return len(self._members)


def map_arrays(path: Path) -> Mapping[str, Array]:
    """Memory-map saved arrays, so that only the values that are used are read.

    The file stays open as long as one of its arrays is in use.
    """
    return _Arrays(path)


def load_arrays(path: Path) -> dict[str, Array]:
    return {name: values.copy() for name, values in map_arrays(path).items()}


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
