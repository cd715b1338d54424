"""Gauges in tables and workbooks: statistics, peaks, or flows in long or wide form."""

import calendar
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...core.simd.tables import Array
from ...core.storms import DAYS
from ...errors import RegionalError
from ...gauges.records import FILLS_NOTE, fill_values, flood_name, listed
from ...vocabulary import units
from ...vocabulary.variables import names_of
from ..spec import GaugeSpec
from .tables import ID_COLUMNS, LAT_COLUMNS, LON_COLUMNS, TIME_COLUMNS, Table, key_of, read_tables

_PEAKS = ("peak", "annual_peak", "annual_maximum", "annual_max", "amax", "peak_flow", "peak_va")
_FLOWS = (
    "flow",
    "discharge",
    "streamflow",
    "q",
    "qobs",
    "q_obs",
    "caudal",
    "debit",
    "débit",
    "vazao",
    "vazão",
    "abfluss",
    "value",
)
_MEANS = {
    "runoff_fraction": ("runoff_fraction",),
    "runoff": ("runoff",),
    "mean_flow": ("mean_flow", "mean_discharge", "q_mean"),
}
_SERIES = (*_FLOWS, "runoff", "mean_flow")
_YEARS = ("year", "water_year")
_FLOOD = re.compile(r"(?:flood_?|q_?)(\d+(?:[p.]\d+)?)")
_PERCENTILES = (70, 90, 95, 99)
_MONTHS = [name.lower() for name in calendar.month_abbr[1:]]
_NOT_STATIONS = {
    *TIME_COLUMNS,
    *_YEARS,
    "month",
    "hour",
    "comment",
    "comments",
    "note",
    "notes",
    "flag",
    "quality",
}
_EXPECTED = (*_MEANS, *_PEAKS, *_FLOWS, *_MONTHS, *LAT_COLUMNS, "area", "water_year")
_IN_CUBIC_FEET = "peak_va"  # the USGS's column, wherever it has been copied to


def read_flow_tables(path: Path, spec: GaugeSpec, notes: list[str]) -> Iterator[pd.DataFrame]:
    """A table that names no station is of the one that its file or sheet is named for."""
    for title, table in read_tables(path, spec, _EXPECTED):
        notes += table.notes
        ids, flows = table.find(ID_COLUMNS), _Flows(table, spec, notes)
        rows = pd.DataFrame(_facts(table), table.cells.index)
        rows["basin"] = table.names(ids, unique=False) if ids else title
        if header := table.find(_PEAKS):
            yield rows.assign(peak=flows.peaks(header), **_statistics(flows), **_when(table))
        elif (months := table.month_columns()) and table.find(_YEARS):
            yield _by_year_and_month(rows, flows, months)
        elif _only_statistics(table) or (dates := table.dates()) is None:
            _require_names(table)
            yield rows.assign(**_statistics(flows))
        elif ids or table.find(_SERIES):
            header = table.require(_SERIES, "the flow")
            _refuse_doubles(rows.assign(date=dates))
            yield rows.assign(date=dates, **flows.series(header, _step(dates)))
        else:
            _refuse_doubles(rows.assign(date=dates))
            stations = [h for h in table.cells if key_of(h) not in _NOT_STATIONS]
            for header in stations:
                name = re.split(r"\s*[(\[]", header)[0] if table.units(header) else header
                yield pd.DataFrame(
                    {"basin": name, "date": dates, **flows.series(header, _step(dates))}
                )


class _Flows:
    """A table's columns in m³/s, or where they are depths in mm a day."""

    def __init__(self, table: Table, spec: GaugeSpec, notes: list[str]) -> None:
        self.table, self.spec, self.notes = table, spec, notes

    def numbers(self, header: str) -> Array:
        values = self.table.numbers(header)
        return np.where(values == self.spec.nodata, np.nan, values)

    def _label(self, header: str) -> str:
        stated = self.spec.units or self.table.units(header)
        if not stated and key_of(header) != _IN_CUBIC_FEET:
            self.notes.append('Flows without units are read as m³/s; otherwise add units = "..."')
        return stated or ("cfs" if key_of(header) == _IN_CUBIC_FEET else "m3/s")

    def peaks(self, header: str) -> Array:
        return self._measured(header) * units.conversion(self._label(header), "flood").scale

    def series(self, header: str, days: Array | float) -> dict[str, Array]:
        """`days` is the length of each row's step."""
        if key_of(header) == "runoff" and not (self.spec.units or self.table.units(header)):
            raise RegionalError(
                f"'{header}' may be a depth or a flow. Add its units, as in '{header} (mm)'"
            )
        label = self._label(header)
        if not re.match(r"(mm|cm|in)\b", label):
            return {"flow": self.peaks(header)}
        scale, _, per = units.conversion(label, "precipitation")
        return {
            "depth": self._measured(header)
            * scale
            / {"step": days, "month": DAYS.mean(), None: 1}[per]
        }

    def _measured(self, header: str) -> Array:
        """Fill values are known by their digits, so they go before any conversion."""
        values, gaps = self.numbers(header), fill_values(self.numbers(header))
        if gaps.any():
            self.notes.append(FILLS_NOTE)
        return np.where(gaps, np.nan, values)


def _facts(table: Table) -> dict[str, Any]:
    """What is said of the stations themselves."""
    facts: dict[str, Any] = {}
    for name, headers in (
        ("lon", LON_COLUMNS),
        ("lat", LAT_COLUMNS),
        ("years", ("years", "n_years")),
    ):
        if header := table.find(headers):
            facts[name] = table.numbers(header)
    if header := table.find(names_of("area")):
        area = table.in_units(header, "area")
        facts["area"] = np.where(area > 0, area, np.nan)
    if header := table.find(["peaks"]):
        facts["peaks"] = table.cells[header].str.lower().replace("", None)
    for name, most in (("lon", 360), ("lat", 90)):
        if (wrong := np.abs(facts.get(name, np.zeros(1))) > most).any():
            raise RegionalError(
                f"line {table.cells.index[wrong][0]} has no possible {name}; give degrees"
            )
    return facts


def _statistics(flows: _Flows) -> dict[str, Array]:
    table = flows.table
    headers = {name: header for name, names in _MEANS.items() if (header := table.find(names))}
    headers |= _flood_headers(flows)
    columns = {}
    for name, header in headers.items():
        if (negative := flows.numbers(header) < 0).any():
            raise RegionalError(
                f"line {table.cells.index[negative][0]} is negative; leave a missing value blank"
            )
        depth = name in ("runoff_fraction", "runoff")
        label = table.units(header) if depth else flows.spec.units or table.units(header)
        columns[name] = flows.numbers(header) * (
            units.conversion(label, name if depth else "flood").scale if label else 1
        )
    return columns


def _flood_headers(flows: _Flows) -> dict[str, str]:
    """Q10 is a flood, unless a Q90 or the like beside it shows both to be percentiles of flow."""
    found = {h: _FLOOD.fullmatch(key_of(h)) for h in flows.table.cells}
    periods = {header: float(each[1].replace("p", ".")) for header, each in found.items() if each}
    short = [header for header in periods if key_of(header).startswith("q")]
    if any(periods[header] in _PERCENTILES for header in short):
        flows.notes.append(f"{listed(short)} look like percentiles of flow; name floods flood_<T>")
        periods = {header: years for header, years in periods.items() if header not in short}
    return {flood_name(years): header for header, years in periods.items() if years > 1}


def _when(table: Table) -> dict[str, Array]:
    if header := table.find(_YEARS[::-1]):
        return {"year": table.cells[header].replace("", None).to_numpy()}  # it may be 1990/91
    return {} if (dates := table.dates()) is None else {"date": dates}


def _by_year_and_month(rows: pd.DataFrame, flows: _Flows, months: list[str]) -> pd.DataFrame:
    """A row for each year, and a column for each month."""
    years = pd.to_numeric(
        flows.table.cells[flows.table.require(_YEARS, "the year")].str[:4], errors="coerce"
    )
    if years.isna().any():
        raise RegionalError(
            f"line {years.index[years.isna()][0]} has no year; correct or remove it"
        )
    parts = []
    for month, header in enumerate(months):
        dates = (
            (12 * (years.to_numpy(int) - 1970) + month)
            .astype("datetime64[M]")
            .astype("datetime64[s]")
        )
        parts.append(rows.assign(date=dates, **flows.series(header, DAYS[month])))
    return pd.concat(parts, ignore_index=True)


def _step(dates: Array) -> float:
    """The days in a usual step."""
    days = (
        np.median(np.diff(np.unique(dates)) / np.timedelta64(1, "D")) if len(set(dates)) > 1 else 1
    )
    return float(DAYS.mean() if 28 <= days <= 31 else days)


def _only_statistics(table: Table) -> bool:
    """Then any date is no time axis."""
    floods = any(_FLOOD.fullmatch(key_of(header)) for header in table.cells)
    stated = floods or bool(table.find(["runoff_fraction"]))
    return stated and bool(table.find(ID_COLUMNS)) and not table.find(_FLOWS)


def _require_names(table: Table) -> None:
    """Statistics need a row for each basin, or for each of its years."""
    if not table.find(_YEARS):
        table.names(table.require(ID_COLUMNS, "the basins' names"))


def _refuse_doubles(rows: pd.DataFrame) -> None:
    if (again := rows.duplicated(["basin", "date"])).any():
        raise RegionalError(f"line {rows.index[again][0]} repeats a date; remove one")
