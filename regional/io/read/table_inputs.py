"""Read an input from a table: one row per basin, or a station record in long or wide form."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...errors import RegionalError
from ...geometry.grids import Sites
from ...vocabulary.variables import INPUTS, names_of
from ..spec import InputSpec
from .dates import dates_of_years
from .parts import Along, Clues, InMemory, Part
from .tables import (
    DAY_OF_YEAR,
    ID_COLUMNS,
    LAT_COLUMNS,
    LON_COLUMNS,
    TIME_COLUMNS,
    Table,
    is_table,
    key_of,
    read_table,
)

KNOWN_COLUMNS = {alias for name in INPUTS for alias in names_of(name)}
_ROW_LABELS = {*ID_COLUMNS, *LON_COLUMNS, *LAT_COLUMNS, "year"}
_NOT_STATIONS = {
    *TIME_COLUMNS,
    *DAY_OF_YEAR,
    "year",
    "month",
    "hour",
    "comment",
    "comments",
    "note",
    "notes",
}


def variables_in(path: Path, spec: InputSpec) -> dict[str, str]:
    """Map each input that a table has a column for to that column's header."""
    table = read_table(path, spec, KNOWN_COLUMNS)
    found = {name: _header(table, name) for name in (*INPUTS, "soil")}
    for name in INPUTS:
        stems = (stem for stem in names_of(name) if table.month_columns([stem]))
        found[name] = found[name] or next(stems, None)
    claimed: dict[str, str] = {}
    for name, header in found.items():
        if header and header not in claimed.values():
            claimed[name] = header
    return claimed


def unused_columns(path: Path, spec: InputSpec, used: Iterable[str]) -> list[str]:
    """List a table's columns that give no input, name, place or date. They may be misspelt."""
    if not is_table(path):
        return []
    known = {*map(key_of, used), *ID_COLUMNS, *LON_COLUMNS, *LAT_COLUMNS, *_NOT_STATIONS}
    table = read_table(path, spec, KNOWN_COLUMNS)
    monthly = {header for stem in known for header in table.month_columns([stem]) or ()}
    return [h for h in table.cells if key_of(h) not in known and h not in monthly]


def _header(table: Table, name: str) -> str | None:
    return table.find(names_of(name) if name in INPUTS else [name])


def soil_names(path: Path, spec: InputSpec) -> tuple[Sites, Array]:
    table = read_table(path, spec, KNOWN_COLUMNS)
    header = table.require([spec.variable or "soil"], "the soil's name")
    return _sites(table, np.arange(len(table.cells)), path), table.cells[header].to_numpy()


def open_table(path: Path, name: str, spec: InputSpec) -> Part:
    table = read_table(path, spec, KNOWN_COLUMNS)
    stems = [key_of(spec.variable)] if spec.variable else [*names_of(name), ""]
    if months := None if _header(table, name) else table.month_columns(stems):
        table, spec = (
            _months_to_rows(table, months, name),
            spec.model_copy(update={"variable": name}),
        )
    along, stamps = _stamps(table, name)
    header = table.require([spec.variable], name) if spec.variable else _header(table, name)
    ids = table.find(ID_COLUMNS)
    if header is None and (stamps is None or ids):
        header = table.require([name, *(["value"] if stamps is not None else [])], name)
    if stamps is None:
        assert header is not None
        sites = _sites(table, np.arange(len(table.cells)), path)
        values, labels = table.numbers(header)[None, :], np.zeros(1)
    else:
        labels, step = np.unique(stamps, return_inverse=True)
        sites, values = _record(table, header, ids, step, path)
    stated = {table.units(h) for h in ([header] if header else _stations(table))} - {None}
    if len(stated) > 1 and not spec.units:
        raise RegionalError(
            f"the columns have different units: {stated}. Use the same units in all columns"
        )
    units = stated.pop() if stated else None
    whole = bool((np.nan_to_num(values) % 1 == 0).all())
    clues = Clues(
        units=units,
        beside=tuple(map(key_of, table.cells)),
        whole_numbers=whole and stamps is not None,
    )
    if units is None and not spec.units:
        units = "mm" if INPUTS[name].units == "mm day-1" and along == "time" else INPUTS[name].units
        if name == "precipitation" and along != "time":
            units = None
        elif units == "mm" and along == "time":
            table.notes.append("the table does not state its units, so mm per time step is assumed")
    variable = header or "a column for each station"
    return Part(
        variable, units, sites, InMemory(values[:, None]), along, labels, None, table.notes, clues
    )


def _months_to_rows(table: Table, months: list[str], name: str) -> Table:
    """Reshape a table with a column for each month into one with a row for each month."""
    header = f"{name} ({label})" if (label := table.units(months[0])) else name
    rest = table.cells[[h for h in table.cells if key_of(h) in _ROW_LABELS]]
    parts = [
        rest.assign(month=str(k), **{header: table.cells[own]}) for k, own in enumerate(months, 1)
    ]
    return replace(table, cells=pd.concat(parts).sort_index(kind="stable"))


def _stamps(table: Table, name: str) -> tuple[Along, Array | None]:
    if (dates := table.dates()) is not None:
        return "time", dates
    if header := table.find(["month"]):
        spelt = pd.to_datetime(table.cells[header].str[:3], format="%b", errors="coerce")
        return "month", table.numbers(header) if spelt.hasnans else spelt.dt.month.to_numpy()
    if header := table.find(["year"]):
        years = table.numbers(header)
        if name == "yearly_precipitation":
            return "year", years
        return "time", dates_of_years(np.nan_to_num(years))
    return "nothing", None


def _stations(table: Table) -> list[str]:
    return [header for header in table.cells if key_of(header) not in _NOT_STATIONS]


def _record(
    table: Table, header: str | None, ids: str | None, step: Array, path: Path
) -> tuple[Sites, Array]:
    """Return the stations, and their values shaped (steps, stations)."""
    site = np.zeros(len(step), int)
    if header and ids:
        site = pd.factorize(table.names(ids, unique=False))[0]
    if (again := pd.DataFrame({"step": step, "site": site}).duplicated()).any():
        raise RegionalError(
            f"line {table.cells.index[again][0]} repeats a date. Remove one of the two lines"
        )
    if header is None:
        columns = _stations(table)
        names = [
            h if table.units(h) is None else h.split("(")[0].split("[")[0].strip() for h in columns
        ]
        values = np.full((step.max() + 1, len(columns)), np.nan)
        values[step] = np.transpose([table.numbers(column) for column in columns])
        return Sites(np.array(names, dtype=object)), values
    values = np.full((step.max() + 1, site.max() + 1), np.nan)
    values[step, site] = table.numbers(header)
    return _sites(table, np.unique(site, return_index=True)[1], path), values


def _sites(table: Table, rows: Array, path: Path) -> Sites:
    ids = table.find(ID_COLUMNS)
    if ids is None and len(rows) > 1:
        table.require(ID_COLUMNS, "the basins' names")
    names = np.array([path.name.split(".")[0]], dtype=object)
    if ids:
        names = table.names(ids, unique=len(rows) == len(table.cells))[rows]
    places = [table.find(columns) for columns in (LON_COLUMNS, LAT_COLUMNS)]
    lon, lat = (table.numbers(str(h))[rows] if all(places) else None for h in places)
    return Sites(names, lon, lat, are_basins=bool(ids and key_of(ids).startswith("basin")))
