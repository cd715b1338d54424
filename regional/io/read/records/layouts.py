"""Bring a block of any layout to the long table of station, time, quantity, value and unit."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ....errors import RegionalError
from ....gauges.cleaning import converted, doubt_about, step_of
from ....gauges.readings import FACTS, STATISTICS, Readings, listed, split
from ..tables import Table
from . import words
from .blocks import Column
from .calendars import unfolded
from .choosing import Choice, choose_series
from .meaning import quantity_of, units_of
from .questions import NoFlows, Question, column_key
from .roles import free_columns, has_time, unit_of
from .values import Sheet, apply_where, dates_from


def readings_of(sheet: Sheet) -> list[Readings]:
    apply_where(sheet)
    _ask_about_stations(sheet)
    roles, found = sheet.roles, list[Readings]()
    if calendar := unfolded(sheet):
        rows, unit = calendar
        choice = Choice(None, "flow", station_names(sheet), unit, is_named=bool(sheet.agency.name))
        found += _series(sheet, choice, rows)
    else:
        for choice in choose_series(sheet, station_names(sheet)):
            found += _series(sheet, choice, _rows_of(sheet, choice))
        _ask_about_steps(sheet, found)
    stated = [role for role in roles if role in STATISTICS or role.startswith("flood")]
    stated = [role for role in stated if not any(each.quantity == "flow" for each in found)]
    if not found and not stated and not {"lat", "area"} & {*roles}:
        raise NoFlows(
            "the table has no observations: no column of flows, peaks or floods was found"
        )
    if not found and "year" not in roles:  # each station has one row
        if "basin" not in roles:
            raise Question("the table has no column for the basin names", {"columns": {"basin": 1}})
        _stations(sheet, unique=True)
    for role in [*stated, *(role for role in FACTS if role in roles)]:
        found += _stated(sheet, role)
    found += _facts(sheet, found)
    found = [each for each in found if len(each.values)]
    for each in found:  # so that a wrong unit is reported with the table that has it
        converted(each._replace(dates=None), each.values[:0])
    return [_with_prefix(each, sheet.agency.prefix) for each in found]


def station_names(sheet: Sheet) -> tuple[str, ...]:
    """Give the names that a block without a column of stations may have."""
    names = [sheet.facts.get("code"), sheet.name, sheet.facts.get("name")]
    codes = re.findall(r"(?<![^\W_])\d{5,}(?![^\W_])", sheet.name)
    return tuple(dict.fromkeys(filter(None, names + codes * (len(codes) == 1))))


def _with_prefix(readings: Readings, prefix: str) -> Readings:
    bare = readings.names[0].removeprefix(prefix)
    return (
        readings._replace(names=(bare, prefix + bare, *readings.names[1:])) if prefix else readings
    )


def _stations(sheet: Sheet, unique: bool = False) -> pd.Series:
    column = sheet.roles["basin"]
    names = Table(column.cells.to_frame(column.title), sheet.spec).names(column.title, unique)
    return pd.Series(names, column.cells.index)


def _labelled(sheet: Sheet, rows: pd.DataFrame, with_units: bool) -> pd.DataFrame:
    """Add to rows that are indexed by line their station, their unit and their kind of peak."""
    roles = sheet.roles
    labels = {"station": _stations(sheet)} if "basin" in roles else {}
    if "peaks" in roles:
        labels["peaks"] = roles["peaks"].cells.str.lower()
    if "units" in roles and with_units and not sheet.spec.units:
        labels["unit"] = roles["units"].cells
    return rows.assign(**{name: cells[rows.index].to_numpy() for name, cells in labels.items()})


def _rows_of(sheet: Sheet, choice: Choice) -> pd.DataFrame:
    assert choice.column
    sheet.refuse_if_ragged(choice.column)
    roles, agency = sheet.roles, sheet.agency
    rows = pd.DataFrame({"value": sheet.numbers(choice.column, True)}, choice.column.cells.index)
    if fallback := sheet.column(agency.fallback):
        rows["value"] = rows["value"].where(rows["value"] >= 0, sheet.numbers(fallback, True))
    if has_time(roles) and (choice.quantity == "flow" or "date" in roles):
        rows["date"] = sheet.dates()
    elif choice.quantity == "flow":
        rows["date"] = dates_from(sheet.whole_numbers("year"), 1, 1)
    if choice.quantity == "peak" and "year" in roles:  # it may be 1990/91
        rows["year"] = roles["year"].cells.where(roles["year"].cells.str.match(r"\d{1,4}\b(?!-y)"))
    timed = rows.drop(columns="value").notna().any(axis=1)
    if timed.any() and (lost := ~timed & (rows["value"] > 0)).any():
        if lost.sum() > max(0.01 * len(rows), 2):
            raise RegionalError(f"line {rows.index[lost][0]} has a flow but no valid date")
        sheet.notes.append(f"line {rows.index[lost][0]} is skipped because it has no valid date")
        rows["value"] = rows["value"].mask(lost)
    return _with_agency_codes(sheet, rows)


def _with_agency_codes(sheet: Sheet, rows: pd.DataFrame) -> pd.DataFrame:
    agency = sheet.agency
    if codes := sheet.column(agency.codes):
        rows["value"] = rows["value"].mask(codes.cells.str.contains(agency.unfit))
        if agency.daily_peak:
            rows["peaks"] = np.where(codes.cells.str.contains(agency.daily_peak), "daily", "")
        if agency.regulated and (regulated := codes.cells.str.contains(agency.regulated)).any():
            sites = listed(_stations(sheet)[regulated].unique().tolist())
            sheet.notes.append(
                f"The {agency.name} marks some peaks as affected by regulation at {sites}"
            )
    if agency.rejected and (found := re.search(agency.rejected, sheet.block.title)):
        years = (rows["date"] - pd.DateOffset(months=9)).dt.year
        for first, last in re.findall(r"(\d{4})\s+(\d{4})", found[1]):
            rows["value"] = rows["value"].mask(years.between(int(first), int(last)))
    return rows


def _series(sheet: Sheet, choice: Choice, rows: pd.DataFrame) -> Iterator[Readings]:
    rows, spec = _labelled(sheet, rows, with_units=True), sheet.spec
    choice = choice._replace(quantity=quantity_of(sheet, choice))
    if choice.quantity == "flow":
        rows = _without_repeats(sheet, rows.dropna(subset="date"))
    shared = Readings(
        choice.names,
        choice.quantity,
        np.zeros(0),
        units_of(sheet, choice) if "unit" not in rows or (rows["unit"] == "").any() else "",
        peaks=sheet.agency.peaks or spec.peaks,
        source=sheet.source,
        are_means=choice.are_means,
        needs_name=choice.needs_name,
    )
    return split(rows, shared)


def _without_repeats(sheet: Sheet, rows: pd.DataFrame) -> pd.DataFrame:
    """Keep one value for each time. Two different ones mean that we misread the table."""
    keys = [key for key in ("station", "unit", "date") if key in rows]
    if not rows.duplicated(keys).any():
        return rows
    rows = rows.dropna(subset="value").drop_duplicates([*keys, "value"])
    if ranks := [sheet.numbers(c) for c in map(sheet.column, sheet.agency.prefer) if c]:
        places = sheet.block.columns[0].cells.index.get_indexer(rows.index)
        order = np.lexsort([np.nan_to_num(rank[places]) for rank in ranks[::-1]])
        return rows.iloc[order].drop_duplicates(keys, keep="last")
    again = rows.duplicated(keys)
    clock_change = step_of(rows["date"].to_numpy()).days < 0.9 and again.mean() < 0.001
    if again.any() and not clock_change:
        first = rows[again].iloc[0]
        lines = rows.index[(rows[keys] == first[keys]).all(axis=1)][:2]
        free = free_columns(sheet.block, sheet.roles)
        apart = [c for c in free if c.cells[lines].nunique() > 1 and not c.cells.is_unique][:2]
        answers = [{"where": {str(column_key(c)): c.cells[lines[0]]}} for c in apart]
        answers += [{"columns": {"basin": column_key(c)}} for c in apart[:1]]
        raise Question(
            f"line {lines[1]} repeats a date from line {lines[0]}, but with a different value",
            *answers,
        )
    return rows


def _ask_about_stations(sheet: Sheet) -> None:
    """Ask the user if an unrecognised column of identifiers seems to separate several stations."""
    for column in free_columns(sheet.block, sheet.roles) if "basin" not in sheet.roles else ():
        header_words = words.tokens(column.header)
        if header_words & {"id", *words.STATION_NAMES} and not header_words & words.NOT_MEASURED:
            changes = (column.cells != column.cells.shift()).sum()
            if 1 < column.cells.nunique() == changes < len(column.cells) / 5:
                raise Question(
                    f"the column '{column.title}' may contain the names of several stations",
                    {"columns": {"basin": column_key(column)}},
                )


def _ask_about_steps(sheet: Sheet, found: list[Readings]) -> None:
    flows = [each for each in found if each.quantity == "flow" and not each.needs_name]
    doubts = list(filter(None, map(doubt_about, flows)))
    if len(doubts) > len(flows) / 2:
        column = sheet.roles.get("flow")
        answers = [{"peaks": "instantaneous"}]
        if column:
            roles = ("peak", "mean_flow") if "a year" in doubts[0] else ("peak",)
            answers = [{"columns": {role: column_key(column)}} for role in roles]  # type: ignore[dict-item]
        raise Question(f"the flows have {doubts[0]}", *answers)


def _stated(sheet: Sheet, role: str) -> Iterator[Readings]:
    """Read a column of statistics, or of facts about the stations."""
    column: Column = sheet.roles[role]
    rows = pd.DataFrame({"value": sheet.numbers(column)}, column.cells.index)
    unit: str | None = unit_of(column) or None
    is_flow = role == "mean_flow" or role.startswith("flood")
    if is_flow:
        unit = sheet.spec.units or unit or sheet.agency.units
    elif role == "area":
        unit = unit or sheet.agency.area_units or None
    elif role in FACTS:
        unit, most = None, {"lon": 360, "lat": 90}.get(role, np.inf)
        if (wrong := (rows["value"].abs() > most) & (rows["value"] > -999)).any():
            raise RegionalError(
                f"line {rows.index[wrong][0]} has an invalid {role}. Give the coordinates in "
                "degrees"
            )
    shared = Readings(station_names(sheet), role, np.zeros(0), unit, source=sheet.source)
    return split(_labelled(sheet, rows, is_flow), shared._replace(peaks=sheet.spec.peaks))


def _facts(sheet: Sheet, found: list[Readings]) -> Iterator[Readings]:
    """Yield the coordinates and areas that are stated above the data."""
    station_facts = [(station_names(sheet), sheet.facts)] if "basin" not in sheet.roles else []
    if (
        len({each.names for each in found if not each.needs_name} or {each.names for each in found})
        > 1
    ):
        station_facts = [
            ((c.facts.get("code") or c.facts.get("name") or c.header,), c.facts)
            for c in sheet.block.columns
        ]
    elif station_facts and found:
        station_facts = [(found[0].names, sheet.facts)]
    for names, facts in station_facts:
        for role in facts.keys() & {"lon", "lat", "area"}:
            number, _, unit = facts[role].partition(" ")
            value = np.array([pd.to_numeric(number, errors="coerce")], float)
            if abs(value[0]) <= {"lon": 360, "lat": 90}.get(role, np.inf):
                yield Readings(names, role, value, unit or None, source=sheet.source)
