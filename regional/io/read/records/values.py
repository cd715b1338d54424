"""Read the numbers and dates of a block, and keep the rows that hold the wanted flows."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ....core.arrays import Array
from ....errors import RegionalError
from ....gauges.names import loose
from ....gauges.readings import listed
from ....vocabulary.flow_units import flow_unit
from ...spec import GaugeSpec
from ..dates import dates_of_years, parse_dates
from ..tables import Table
from . import words
from .agencies import Agency
from .blocks import Block, Column
from .questions import NoFlows, Question, column_key
from .roles import TIMES, Roles, find_column, holds_numbers

_FLOW_CODES = ("00060", "60", "30208")  # the USGS's parameters for discharge


@dataclass
class Sheet:
    """A sheet is a block of data with everything that is known about it."""

    block: Block
    roles: Roles
    spec: GaugeSpec
    agency: Agency
    name: str
    """This is the name of the file or worksheet."""
    source: str
    facts: dict[str, str]
    notes: list[str]
    basins: frozenset[str] | None
    """These are the names of the run's basins, normalised by `names.loose`."""

    def knows(self, names: Iterable[str]) -> bool:
        return any(loose(name) in (self.basins or ()) for name in names)

    def column(self, key: str) -> Column | None:
        return next((c for c in self.block.columns if key and words.key(c.header) == key), None)

    def refuse_if_ragged(self, flows: Column | None = None) -> None:
        """Refuse a space-separated table whose blank cells may have shifted the columns.

        A blank cell does no harm if the `flows` come first and only words follow them.
        """
        if not self.block.is_ragged:
            return
        labels = {self.roles.get(role) for role in (*TIMES, "basin")}
        others = [column for column in self.block.columns if column not in labels]
        only_words_follow = self.agency.name or not any(map(holds_numbers, others[1:]))
        if others and not (others[0] is flows and only_words_follow):
            raise Question(
                "the cells are separated by spaces and some are blank, so we cannot tell which "
                "column each value belongs to. Save the file with commas or tabs between the cells"
            )

    @cached_property
    def table(self) -> Table:
        """Return the numeric columns as one table, because they share one decimal mark."""
        skipped = {self.roles.get(role) for role in (*TIMES, "basin")}
        columns = [c for c in self.block.columns if c not in skipped and holds_numbers(c)]
        cells = pd.DataFrame({f"#{column.number}": column.cells for column in columns})
        spec = self.spec.model_copy(update={"decimal": self.spec.decimal or self.agency.decimal})
        return Table(cells, spec, self.block.delimiter)

    def numbers(self, column: Column, are_flows: bool = False) -> Array:
        """Read a column's numbers.

        In flows, a word like `Ice` is a gap, and a flag may follow a number.
        """
        cells = column.cells
        if are_flows:
            worded = ~cells.str.contains(r"\d|^$")
            dry = worded & cells.str.lower().isin(words.DRY)
            if (gaps := worded & ~dry).any():
                self.notes.append(
                    f"Words such as '{cells[gaps].iloc[0]}' are treated as missing values"
                )
            cells = (
                cells.mask(worded, "")
                .mask(dry, "0")
                .str.replace(r"(?<=\d) ?[*?eEABP]$", "", regex=True)
            )
        try:
            decimal = self.table.decimal
        except RegionalError as error:
            raise Question(str(error), {"decimal": "."}, {"decimal": ","}) from None
        spec = self.spec.model_copy(update={"decimal": decimal})
        values = Table(cells.to_frame(column.title), spec).numbers(column.title)
        codes = [self.spec.nodata, pd.to_numeric(self.facts.get("nodata"), errors="coerce")]
        return np.where(np.isin(values, np.array(codes, float)), np.nan, values)

    def whole_numbers(self, role: str) -> Array:
        """Read a year, month, day or hour. A month may be named, and 1990/91 counts as 1990."""
        cells = self.roles[role].cells
        if role == "month":
            names = {cell: str(words.month_of(cell) or cell) for cell in cells.unique()}
            cells = cells.map(names)
        if role == "year":  # a yearbook may give it only where it changes
            cells = cells.mask(cells == "").ffill().str[:4]
        values = pd.to_numeric(cells.str.replace(r"[.,]0+$", "", regex=True), errors="coerce")
        if (wrong := values.isna() | (values % 1 > 0)).any():
            raise RegionalError(
                f"line {values.index[wrong][0]} has no valid {role}. Correct or remove the line"
            )
        return values.to_numpy(int)

    def dates(self) -> Array:
        """Read each row's date. It is NaT where the cell is blank."""
        if "date" in self.roles:
            return self._written_dates()
        years = self.whole_numbers("year")
        if "month" in self.roles:
            days = self.whole_numbers("day") if "day" in self.roles else 1
            dates = dates_from(years, self.whole_numbers("month"), days)
        else:
            days = self.whole_numbers("day_of_year" if "day_of_year" in self.roles else "day")
            dates = dates_of_years(years) + (days - 1).astype("timedelta64[D]")
            dates[(days < 1) | (days > 366)] = np.datetime64("NaT")
        if "hour" in self.roles:
            dates = dates + self.whole_numbers("hour").astype("timedelta64[h]")
        elif "time" in self.roles:
            clock = self.roles["time"].cells.str.replace(r"^(\d+:\d+)$", r"\1:00", regex=True)
            dates = dates + pd.to_timedelta(clock, errors="coerce").to_numpy("timedelta64[s]")
        return dates

    def _written_dates(self) -> Array:
        text, stated = self.roles["date"].cells, self.spec.date_format or self.agency.date_format
        filled = (text != "").to_numpy()
        if not stated:
            compact = r"^(\d{4})(\d\d)(\d\d)/?(\d\d)(?:(\d\d)(?:\d\d)?)?$"
            text = text.str.replace(compact, _iso_timestamp, regex=True)
            text = text.str.replace(
                r"(?<=\d{4})-00|(?<=\d{4}-\d\d)-00", "-01", regex=True
            )  # An unknown month or day is written as 00.
        if "time" in self.roles and (not stated or "%H" in stated):
            text = (text.str.removesuffix(" 00:00:00") + " " + self.roles["time"].cells).str.strip()
        dates = np.full(len(text), "NaT", "datetime64[s]")
        try:
            dates[filled] = parse_dates(text[filled], stated or None)
        except RegionalError as error:
            formats = ("%d/%m/%Y", "%m/%d/%Y")
            raise Question(str(error), *({"date_format": each} for each in formats)) from None
        return dates


def _iso_timestamp(compact: re.Match[str]) -> str:
    return "{}-{}-{} {}:{}".format(*compact.groups("00"))


def dates_from(years: Array, months: Array | int, days: Array | int) -> Array:
    """Give NaT for a day that does not exist, such as 30 February."""
    parts = pd.DataFrame({"year": years, "month": months, "day": days})
    return pd.to_datetime(parts, errors="coerce").to_numpy("datetime64[s]", copy=True)


def keep_rows(block: Block, kept: pd.Series) -> None:
    for column in block.columns:
        column.cells = column.cells[kept.to_numpy()]


def apply_where(sheet: Sheet) -> None:
    """Keep the rows that the recipe asks for, and then those that hold flows."""
    asked = set()
    for header, wanted in sheet.spec.where.items():
        column = find_column(sheet.block, header)
        column = column or (find_column(sheet.block, int(header)) if header.isdigit() else None)
        if column is None and sheet.spec.has_several_files and not {*sheet.roles} & {*TIMES}:
            continue  # a list of stations
        if column is None:
            raise Question(f"the table has no column '{header}', which `where` uses in the recipe")
        values = wanted if isinstance(wanted, list) else [wanted]
        kept = column.cells.isin([value for value in values if isinstance(value, str)])
        kept |= pd.to_numeric(column.cells, errors="coerce").isin(values)
        _keep(sheet, column, kept, f"no row has {header} = {wanted!r}")
        asked.add(column)
    for key, pattern in sheet.agency.where.items():
        if (column := sheet.column(key)) and column not in asked:
            _keep(sheet, column, column.cells.str.fullmatch(pattern), "no row contains mean flows")
            asked.add(column)
    if (column := sheet.roles.get("parameter")) and column not in asked:
        _keep_flow_parameter(sheet, column)
    if (column := sheet.roles.get("units")) and column not in asked:
        fitting = [label for label in column.cells.unique() if not label or flow_unit(label)]
        if any(fitting) or not sheet.spec.units:
            _keep(sheet, column, column.cells.isin(fitting), "no row has a unit of flow")


def _keep_flow_parameter(sheet: Sheet, column: Column) -> None:
    labels = column.cells.unique().tolist()
    flows = [each for each in labels if each in _FLOW_CODES or words.tokens(each) & {*words.FLOWS}]
    flows = [each for each in flows if not words.tokens(each) & words.EXTREMES] or flows
    other = len(labels) == 1 and words.tokens(labels[0]) & words.OTHER_QUANTITIES
    if len(flows) == 1 or other or sheet.agency.prefix:
        _keep(sheet, column, column.cells.isin(flows), "no row contains flows")
    elif len(labels) > 1:
        answers = ({"where": {str(column_key(column)): label}} for label in (flows or labels)[:3])
        raise Question(
            f"the column '{column.title}' contains {listed(labels)}. Which of these means flow?",
            *answers,
        )


def _keep(sheet: Sheet, column: Column, kept: pd.Series, otherwise: str) -> None:
    labels = column.cells[~kept].unique().tolist()
    if not kept.any():
        answer = {"where": {str(column_key(column)): labels[0]}}
        raise NoFlows(f"{otherwise}: the column '{column.title}' contains {listed(labels)}", answer)
    if labels and column.header not in sheet.spec.where:
        sheet.notes.append(f"Rows where {column.title} is {listed(labels)} are ignored")
    keep_rows(sheet.block, kept)
