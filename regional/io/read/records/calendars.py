"""Unfold tables that have a column for each month, or for each day of the month."""

import re
from collections import defaultdict

import numpy as np
import pandas as pd

from ....errors import RegionalError
from . import words
from .blocks import Column
from .questions import NoFlows, Question
from .roles import SERIES, free_columns, unit_of
from .values import Sheet, dates_from, keep_rows


def unfolded(sheet: Sheet) -> tuple[pd.DataFrame, str] | None:
    """Give rows of `date` and `value`, indexed by line, and their unit. Other tables give None."""
    free, roles = free_columns(sheet.block, sheet.roles), sheet.roles
    if sheet.spec.columns.keys() & {*SERIES}:
        return None
    months = {month: column for column in free if (month := words.month_of(column.header))}
    days = _day_columns(free)
    if len(months) == 12:
        columns = months
    elif days and "day" not in roles and ("date" in roles or {"year", "month"} <= {*roles}):
        columns = days
        if "date" in roles and pd.DatetimeIndex(sheet.dates()).day.nunique() > 4:
            return None  # daily rows, of stations that are numbered from 1
    else:
        return None
    sheet.refuse_if_ragged()
    rows = pd.concat(_by_month(sheet, months) if columns is months else _by_day(sheet, days))
    if (impossible := rows["date"].isna() & (rows["value"] > 0)).any():
        line = rows.index[impossible][0]
        if impossible.sum() > 0.5 * rows["date"].isna().sum():
            raise RegionalError(f"line {line} has a flow on a date that does not exist")
        sheet.notes.append(
            f"Flows on dates that do not exist are ignored, for example on line {line}"
        )
    return rows.dropna(subset="date"), unit_of(next(iter(columns.values())))


def _day_columns(columns: list[Column]) -> dict[int, Column]:
    """Find 31 columns such as `Vazao01`, `FLOW1`, `day 1` or `1`."""
    by_stem: dict[str, dict[int, Column]] = defaultdict(dict)
    for column in columns:
        if found := re.fullmatch(r"(\D*?)_?(\d\d?)", words.key(column.header)):
            by_stem[found[1]][int(found[2])] = column
    whole = {stem: days for stem, days in by_stem.items() if set(days) == set(range(1, 32))}
    for stem, days in whole.items():
        if stem in ("", "d", "v", "x", *words.FLOWS, *words.VALUES, *words.HEADERS["day"]):
            return days
    if others := [stem for stem in whole if stem in words.OTHER_QUANTITIES]:
        raise NoFlows(
            f"the columns for the days of the month contain '{others[0]}', which is not a flow"
        )
    return {}


def _by_day(sheet: Sheet, days: dict[int, Column]) -> list[pd.DataFrame]:
    firsts, lines = pd.DatetimeIndex(sheet.dates()), days[1].cells.index
    return [
        pd.DataFrame(
            {"date": dates_from(firsts.year, firsts.month, day), "value": sheet.numbers(c, True)},
            lines,
        )
        for day, c in days.items()
    ]


def _by_month(sheet: Sheet, months: dict[int, Column]) -> list[pd.DataFrame]:
    roles, order = sheet.roles, list(months)
    if "day" in roles:
        # Drop the rows of totals below.
        keep_rows(sheet.block, roles["day"].cells.str.contains(r"\d"))
    lines = months[1].cells.index
    if "year" in roles:
        years = sheet.whole_numbers("year")
    elif year := sheet.facts.get("year") or next(iter(re.findall(r"^\d{4}$", sheet.name)), None):
        years = np.full(len(lines), int(year))
    else:
        raise Question(
            "the table has a column for each month, but no year was found", {"columns": {"year": 1}}
        )
    days = sheet.whole_numbers("day") if "day" in roles else 1
    values = {month: sheet.numbers(column, True) for month, column in months.items()}
    first = order[0] if (np.diff(order) % 12 == 1).all() else 1
    if first > 1:  # a water year, which may be named for the year of its start or of its end
        named_by_start = "year" in roles and roles["year"].cells.str.contains("[-/]").any()
        lost = [
            (np.isnat(dates_from(years + shift + (first > 2), 2, days)) & (values[2] > 0)).sum()
            for shift in (0, -1)
        ]
        years = years - (lost[1] < lost[0] or (lost[0] == lost[1] and not named_by_start))
    return [
        pd.DataFrame({"date": dates_from(years + (month < first), month, days), "value": v}, lines)
        for month, v in values.items()
    ]
