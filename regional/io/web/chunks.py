"""Read only the chunks of a NetCDF file on the web that a region needs."""

import gc
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

import h5py
import netCDF4
from h5netcdf import legacyapi

from ...errors import RegionalError
from ..storage import aside
from ..workspace import remove
from . import transfer
from .cache import Bounds, Download
from .catalogue import candidates
from .cropping import Crop, choose_crop, write_crop
from .ranges import BLOCK, Inconsistent, RemoteFile

LARGEST_SHARE = 0.5  # If more than this share of a file is needed, it is fetched whole.
MOST_INDEXED = 2000  # chunks; a longer index costs too many requests, so sizes are estimated
_HDF5 = b"\x89HDF"
_LIBRARY_ERRORS = (OSError, RuntimeError, ValueError, KeyError, TypeError, AttributeError)


class _NeedsWhole(Exception):
    """Range requests cannot be used for this file, or they would save little."""


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Pause the garbage collector while h5py reads a remote file.

    h5py holds its lock while we wait for a range. Another thread that collected an h5py object
    would block until then, and the reply may depend on that thread.
    """
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


@contextmanager
def _planned(
    remote: transfer.Remote,
    bounds: Bounds,
    folder: Path,
    progress: Callable[[str], None],
    retry: bool,
) -> Iterator[tuple[Any, Crop, int]]:
    """Yield the open remote file, its crop, and the size in bytes of the crop's chunks."""
    # Without a validator, we could not tell if two ranges came from different versions.
    if not (remote.has_ranges and remote.version and remote.signature.startswith(_HDF5)):
        raise _NeedsWhole
    with _collector_paused(), RemoteFile(remote, folder, progress, retry) as stream:
        try:
            with legacyapi.Dataset(stream, "r") as file, h5py.File(stream, "r") as stored:
                if (crop := choose_crop(file, bounds)) is None:
                    raise _NeedsWhole
                whole, size = remote.size or 0, 0
                for name, variable in file.variables.items():
                    size += _stored_bytes(stored[name], crop.runs_of(variable), whole)
                if stream.failure or size > LARGEST_SHARE * whole:
                    raise stream.failure or _NeedsWhole
                yield file, crop, size
        except RegionalError:
            raise
        except _LIBRARY_ERRORS:
            raise stream.failure or _NeedsWhole from None


def _stored_bytes(dataset: Any, runs: list[list[slice]], whole: int) -> int:
    """Count the bytes of the chunks that the runs touch. `whole` is the size of the file."""
    if dataset.chunks is None:  # it is read a row at a time, so count it all
        return prod(dataset.shape) * int(dataset.dtype.itemsize)
    corners = [
        {at for run in along for at in range(run.start - run.start % side, run.stop, side)}
        for along, side in zip(runs, dataset.chunks, strict=True)
    ]
    count = prod(-(-n // side) for n, side in zip(dataset.shape, dataset.chunks, strict=True))
    if count > MOST_INDEXED:
        touched = prod(map(len, corners))
        return touched * max(whole // count, BLOCK)
    wanted, sizes = set(product(*corners)), list[int]()
    dataset.id.chunk_iter(lambda chunk: sizes.append(chunk.size * (chunk.chunk_offset in wanted)))
    return sum(sizes)


def crop_bytes(download: Download, bounds: Bounds) -> int | None:
    """Estimate the bytes to download for a region of a NetCDF file. Nothing is cached."""
    remote = transfer.with_retries(candidates(download.url), transfer.probe, retry=False)
    with (
        tempfile.TemporaryDirectory() as folder,
        suppress(_NeedsWhole, Inconsistent),
        _planned(remote, bounds, Path(folder), lambda _: None, retry=False) as (_, _, size),
    ):
        return size
    return remote.size


def fetch_crop(download: Download, bounds: Bounds, progress: Callable[[str], None]) -> str | None:
    """Fetch a region of a NetCDF file by range requests.

    Return the URL that answered, or None if the whole file must be fetched instead.
    """
    folder, url = download.path.with_name(".ranges"), None
    for _ in range(2):  # a file that changes is read once more
        remote = transfer.with_retries(candidates(download.url), transfer.probe)
        try:
            with _planned(remote, bounds, folder, progress, retry=True) as (file, crop, _):
                write_crop(file, crop, download.path)
            url = remote.url
            break
        except _NeedsWhole:
            break
        except Inconsistent:
            continue
    remove(folder)
    return url


def crop_whole(download: Download, bounds: Bounds) -> None:
    """Crop the region from the whole cached file. A file that is not a plain grid is used whole."""
    whole = download.whole.path
    try:
        with netCDF4.Dataset(whole) as file:
            file.set_auto_maskandscale(False)
            file.set_auto_chartostring(False)
            if crop := choose_crop(file, bounds):
                write_crop(file, crop, download.path)
                return
    except (OSError, RuntimeError) as error:
        raise RegionalError(
            f"the region cannot be copied from the downloaded file {whole} "
            f"({getattr(error, 'strerror', error)}). Check that the URL points to a NetCDF file "
            "and that the disk has free space. Then delete the downloaded file and try again"
        ) from None
    with aside(download.path) as partial:
        try:
            os.link(whole, partial)
        except OSError:
            shutil.copyfile(whole, partial)
