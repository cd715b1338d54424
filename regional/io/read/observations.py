"""Gauges' observations from any of their files, as the rows that `gauges.records` takes."""

from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from pathlib import Path

import pandas as pd

from ...errors import naming
from ...gauges.records import Observed, summarise
from ..spec import GaugeSpec
from . import agencies, cubes, flow_tables
from .archives import unpacked
from .sources import check_file


def read_observations(
    spec: GaugeSpec, folder: Path, periods: Sequence[float], peaks: str
) -> Observed:
    notes: list[str] = []
    observed = summarise(_parts(spec, folder, notes), periods, peaks)
    observed.notes[:0] = dict.fromkeys(notes)
    return observed


def _parts(spec: GaugeSpec, folder: Path, notes: list[str]) -> Iterator[pd.DataFrame]:
    files = [
        f
        for path in spec.files(folder)
        for f in (sorted(path.glob("[!.]*")) if path.is_dir() else [path])
    ]
    for path in (member for file in files for member in unpacked(file)):
        with naming(path.name) if len(files) > 1 else nullcontext():
            for part in _read(path, spec, notes):
                yield part.assign(peaks=spec.peaks) if spec.peaks and "peaks" not in part else part


def _read(path: Path, spec: GaugeSpec, notes: list[str]) -> Iterator[pd.DataFrame]:
    check_file(path)
    if cubes.is_cube(path):
        return agencies.grdc_netcdf(path, spec)
    if path.suffix.lower() not in (".xlsx", ".xlsm", ".xls", ".ods"):
        own = agencies.reader_of(path)
        if own is not None:
            return own(path, spec, notes)
    return flow_tables.read_flow_tables(path, spec, notes)
