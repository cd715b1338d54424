"""Find the blocks of lines that hold data, whatever titles, unit rows and footers surround them.

A row of data is known by its content: it has a date, or a year, in the same column as most rows.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from ....errors import RegionalError
from ....vocabulary.flow_units import flow_unit
from ...spec import GaugeSpec
from ..cells import NoTable, Rows, tidy
from ..tables import table_of
from . import words
from .titles import fact_named, facts_in

_YEAR = r"(?:1[6-9]|2[01])\d\d"
DATE = re.compile(
    rf"(?:{_YEAR}([-/.])\d\d?\1\d\d?|{_YEAR}[-/](?:0\d|1[0-2])(?![-/\d])"
    rf"|\d\d?([-/.]) ?\d\d?\2 ?(?:{_YEAR}|\d\d)|\d\d?[- /][^\W\d]{{3,9}}\.?[- /](?:{_YEAR}|\d\d)"
    rf"|[^\W\d]{{3,9}}\.?[- ](?:\d\d?,? )?{_YEAR}"
    rf"|{_YEAR}(?:0[1-9]|1[0-2])[0-3]\d(?:/?\d{{4}}(?:\d\d)?|\d\d)?)(?:,?[ T]+\d.*)?"
)
YEAR = re.compile(rf"{_YEAR}(?:\.0|[-/]\d\d(?:\d\d)?)?")
DAY = re.compile(r"0?[1-9]|[12]\d|3[01]")
NUMBER = re.compile(r"[-+−]?(?:\d[\d.,'’ ]*|[.,]\d+)(?:[eE][-+]?\d+)?")
_RULE = re.compile(r"\d+[sdn]|[-=_*+]*")  # the USGS's row of field widths, or a line of dashes
LONG = 20  # rows; a shorter run above the data may belong to the title
MOST_HEADERS = 12  # rows


@dataclass(eq=False)
class Column:
    number: int
    """Columns are numbered from 1."""
    labels: list[str]
    """The labels are the column's header, followed by its cells in any other header rows."""
    cells: pd.Series
    """The cells are text, indexed by line number."""
    facts: dict[str, str] = field(default_factory=dict)
    """These facts come from header rows that begin with a word like `station` or `units`."""

    @property
    def header(self) -> str:
        return self.labels[0] if self.labels else ""

    @property
    def title(self) -> str:
        return self.header or f"column {self.number}"

    @cached_property
    def _sample(self) -> list[str]:
        filled = self.cells[self.cells != ""]
        return filled.iloc[:: len(filled) // 300 + 1].tolist()

    def share(self, pattern: re.Pattern[str]) -> float:
        """Give the share of its filled cells that match."""
        return sum(map(bool, map(pattern.fullmatch, self._sample))) / max(len(self._sample), 1)


@dataclass
class Block:
    columns: list[Column]
    title: str
    """The title is the text above the block."""
    facts: dict[str, str]
    """These facts are what the title says about the station."""
    delimiter: str
    is_ragged: bool = False
    """This is true if spaces separate the cells and some are blank, so others may have shifted."""


def find_blocks(rows: Rows, delimiter: str, spec: GaugeSpec, notes: list[str]) -> list[Block]:
    rows = [(line, [tidy(cell) for cell in row]) for line, row in rows]
    rows = [(line, row) for line, row in rows if any(row)]
    if not _lists_stations(rows):
        skipped = [each for each in rows if each[0] <= spec.skip_rows]
        rows = rows[len(skipped) :]
        if (anchor := _anchor(rows, spec)) and (runs := _runs(rows, *anchor, notes)):
            return _blocks(runs, anchor[0], skipped, delimiter, spec, notes)
    return [_by_header(rows, delimiter, spec, notes)]


def _lists_stations(rows: Rows) -> bool:
    """Tell whether a table has one row per station. Dates in such a table are not a time axis."""
    for _, row in rows[:200]:
        keys = {words.key(cell) for cell in row if len(cell) < 60}
        if keys & {*words.HEADERS["basin"]} and len(keys) > 1:
            stated = "runoff_fraction" in keys or any(map(words.flood_period, keys))
            placed = keys & {*words.HEADERS["lat"]} and not keys & {*words.HEADERS["date"], "year"}
            series = {*words.FLOWS, *words.VALUES, *words.HEADERS["peak"]}
            if (stated or placed) and not keys & series:
                return True
    return False


def _anchor(rows: Rows, spec: GaugeSpec) -> tuple[int, re.Pattern[str]] | None:
    """Find the column, and the pattern, by which the rows of data are known."""
    sample = [row for _, row in rows[:: len(rows) // 400 + 1] if not row[0].startswith("# ")]
    sample = [row for row in sample if len(row) > 1 and any(re.match(r"-?\d", c) for c in row)]
    headers = [row for _, row in rows[:200] if sum(map(words.is_known, row)) > 1]
    for pattern in (DATE, YEAR):
        found = [
            [row[k] for row in sample if k < len(row) and pattern.fullmatch(row[k])]
            for k in range(min(max(map(len, sample), default=0), 40))
        ]
        usual = [k for k, cells in enumerate(found) if len(cells) >= 0.5 * len(sample)]
        if pattern is YEAR and headers and "year" not in spec.columns:  # areas look like years
            usual = [k for k in usual if any(_has_year_header(row[k : k + 1]) for row in headers)]
        if usual:
            return max(usual, key=lambda k: len(set(found[k]))), pattern
    if any(len(set(map(words.month_of, row[1:])) - {None}) == 12 for row in headers):
        return 0, DAY  # a yearbook table, which has the year in its title
    return None


def _has_year_header(cells: list[str]) -> bool:
    return any(words.tokens(cell) & {*words.HEADERS["year"]} for cell in cells)


def _runs(
    rows: Rows, anchor: int, pattern: re.Pattern[str], notes: list[str]
) -> list[tuple[Rows, Rows]]:
    """Return each unbroken run of data as a pair: the other rows above it, and its own rows."""
    runs: list[tuple[Rows, Rows]] = []
    above: Rows = []
    for line, row in rows:
        cell, inside = row[anchor] if anchor < len(row) else None, bool(runs) and not above
        is_data = cell is not None and len(row) > 1 and bool(pattern.fullmatch(cell))
        if not is_data and inside and cell is not None and not row[0].startswith("#"):
            # A row with a damaged or blank date is kept, so that its fault is reported.
            numbers = any(NUMBER.fullmatch(each) for k, each in enumerate(row) if k != anchor)
            total = any(each.lower().rstrip(".:") in words.TOTALS for each in row[: anchor + 2])
            shaped = len(row) == len(runs[-1][1][-1][1]) and re.match(r"\d|$", cell)
            is_data = bool(numbers and shaped and not total)
        if not is_data:
            above.append((line, row))
        elif inside:
            runs[-1][1].append((line, row))
        else:
            runs.append((above, [(line, row)]))
            above = []
    _note_skipped(above, notes)
    return runs


def _note_skipped(rows: Rows, notes: list[str]) -> None:
    for line, row in rows:
        if not row[0].startswith("#") and any(map(NUMBER.fullmatch, row[1:])):
            notes.append(f"line {line} ('{row[0] or row[1]}') is skipped because it has no date")
            return


def _blocks(
    runs: list[tuple[Rows, Rows]],
    anchor: int,
    skipped: Rows,
    delimiter: str,
    spec: GaugeSpec,
    notes: list[str],
) -> list[Block]:
    """Merge runs with the same header and title into blocks. A file may hold several stations."""
    runs, glue = _without_title_runs(runs, anchor), " " if delimiter == " " else "\t"
    found: list[tuple[list[list[str]], list[dict[str, str]], str, dict[str, str], Rows]] = []
    for above, data in runs:
        labels, column_facts, rest = _header(above, data, anchor, spec, is_first=not found)
        title = "\n".join(glue.join(row).strip() for _, row in (rest if found else skipped + rest))
        facts = facts_in(title)
        if found:
            last = found[-1]
            headed, labels = labels == last[0], labels if any(labels) else last[0]
            if not {"code", "name"} & set(facts):
                facts = last[3] | facts
                _note_skipped(rest, notes)
                if headed and _names_another_station(title, last[2]):
                    raise RegionalError(
                        f"the table that starts at line {data[0][0]} has a different title from "
                        "the table above it, so it may belong to another station. Save each "
                        "station in its own file, or begin each table with `Station: name`"
                    )
            if (labels, facts) == (last[0], last[3]) and not any(column_facts):
                last[4].extend(data)
                continue
        found.append((labels, column_facts, title, facts, list(data)))
    return [
        Block(_columns(labels, data, of_columns), title, facts, delimiter, _ragged(data, delimiter))
        for labels, of_columns, title, facts, data in found
    ]


def _names_another_station(title: str, earlier: str) -> bool:
    """Tell whether a title names another station, ignoring years and page numbers.

    The pages of one station repeat their title with only those changed.
    """
    own, first = (
        re.sub(rf"{_YEAR}|(?i:page)\W*\d+|\W", "", text)
        for text in (title.rpartition("\n")[2], earlier)
    )
    return bool(earlier) and own not in first


def _without_title_runs(runs: list[tuple[Rows, Rows]], anchor: int) -> list[tuple[Rows, Rows]]:
    """Move short runs of dated lines above the data into the title.

    A title may hold a few dated lines, such as the history of the gauge's datum.
    """
    longest = min(max(len(data) for _, data in runs), LONG)
    first = next(
        k
        for k, (above, data) in enumerate(runs)
        if len(data) >= longest
        or any(_is_header(row, anchor) for _, row in above[-3:] if len(row) > anchor)
    )
    while first and len(runs[first][0]) == 1 and not _is_header(runs[first][0][0][1], anchor):
        first -= 1  # one stray line does not end a title
    title = [row for above, data in runs[:first] for row in above + data]
    return [(title + runs[first][0], runs[first][1]), *runs[first + 1 :]]


def _is_header(row: list[str], anchor: int) -> bool:
    times = {*words.HEADERS["date"], *words.HEADERS["year"], *words.HEADERS["day"]}
    return len(row) > max(anchor, 1) and bool(words.tokens(row[anchor]) & {*times, "dt"})


def _header(
    above: Rows, data: Rows, anchor: int, spec: GaugeSpec, is_first: bool
) -> tuple[list[list[str]], list[dict[str, str]], Rows]:
    """Give each column's labels and facts, and the rows that are left for the title."""
    width, filled = max(len(row) for _, row in data), _extent(data)
    named = {words.key(name) for name in spec.columns.values() if isinstance(name, str)}

    def known(row: list[str]) -> int:
        count = sum(words.is_known(cell) or words.key(cell) in named for cell in row if cell)
        return 0 if fact_named(row[anchor]) else count + _is_header(row, anchor)

    rows: list[list[str]] = []
    for line, row in above[: -MOST_HEADERS - 1 : -1]:
        row = [row[0].lstrip("# "), *row[1:]]
        if anchor and len(row) == width - 1 and _is_header(row, anchor - 1):
            row = ["", *row]  # R gives its row numbers no header
        extent = _extent([(line, row)])
        fits = len(row) > anchor and extent > 1 and not any(map(DATE.fullmatch, row))
        spans = extent <= width and (extent >= filled or not row[min(anchor, len(row) - 1)])
        if not fits or not (spans or _is_header(row, anchor)):
            break
        rows.append(row + [""] * (width - len(row)))
    plain = [row for row in rows if not all(map(_RULE.fullmatch, row))]
    main = max(plain, key=known, default=None)
    if main and not known(main):
        main = next((row for row in plain if not fact_named(row[anchor])), None)
        main = main if is_first or (main and not main[anchor]) else None
    labels: list[list[str]] = [[main[k]] if main and main[k] else [] for k in range(width)]
    facts: list[dict[str, str]] = [{} for _ in range(width)]
    used = 0
    for place, row in enumerate(rows, 1):
        below_main = main is not None and place <= rows.index(main) + 1
        if (fact := fact_named(row[anchor])) and filled > 2:
            for k in range(width):
                facts[k] |= {fact: row[k]} if row[k] and k != anchor else {}
        elif below_main or (main and not row[anchor]):
            for k in range(width) if row is not main and row in plain else ():
                labels[k] += [row[k]] if row[k] else []
        else:
            continue
        used = place if used == place - 1 else used
    return labels, facts, above[: len(above) - used]


def _extent(rows: Rows) -> int:
    """Count the columns up to the last one that is filled."""
    return max(
        max((k for k, cell in enumerate(row, 1) if cell), default=0) for _, row in rows[:500]
    )


def _columns(
    labels: Sequence[list[str]], data: Rows, facts: Sequence[dict[str, str]] = ()
) -> list[Column]:
    cells = (
        pd.DataFrame([row for _, row in data], [line for line, _ in data]).fillna("").astype(str)
    )
    columns = [Column(k + 1, labels[k] if k < len(labels) else [], cells[k]) for k in cells]
    for column, own in zip(columns, facts, strict=False):
        column.facts = own
    return [column for column in columns if column.labels or (column.cells != "").any()]


def _ragged(data: Rows, delimiter: str) -> bool:
    return delimiter == " " and len({len(row) for _, row in data}) > 1


def _by_header(rows: Rows, delimiter: str, spec: GaugeSpec, notes: list[str]) -> Block:
    """Read a table that has no recognised dates, by its header or the recipe's column numbers."""
    while len(rows) > 2 and not any(map(NUMBER.fullmatch, rows[-1][1])) and _extent(rows[-1:]) < 2:
        rows = rows[:-1]
    numbers = [spec.columns.get(role) for role in ("flow", "peak", "mean_flow", "runoff")]
    for k in (number - 1 for number in numbers if isinstance(number, int)):
        if rows and any(map(NUMBER.fullmatch, rows[0][1][k : k + 1])):
            return Block(_columns([], rows), "", {}, delimiter, _ragged(rows, delimiter))
    expected = [cell for _, row in rows[:200] for cell in row if words.is_known(cell)]
    expected += [name for name in spec.columns.values() if isinstance(name, str)]
    if not rows:
        raise NoTable("the file contains no table")
    rows = [(line, row) for line, row in rows if not all(map(_RULE.fullmatch, row))]
    table = table_of(rows, delimiter, notes, spec, expected)
    header = next(row for _, row in rows if set(table.cells) <= {c.lstrip("# ") for c in row})
    numbered = {cell.lstrip("# "): k for k, cell in enumerate(header, 1)}
    columns = [Column(numbered[name], [name], cells) for name, cells in table.cells.items()]
    if len(table.cells) > 1 and _is_row_of_units(table.cells.iloc[0].tolist()):
        for column in columns:
            column.labels += [f"({unit.strip('[]()')})" for unit in column.cells[:1] if unit]
            column.cells = column.cells[1:]
    title = "\n".join("\t".join(row) for line, row in rows if line < table.cells.index[0])
    return Block(columns, title.rpartition("\n")[0], {}, delimiter)


def _is_row_of_units(row: list[str]) -> bool:
    has_unit = any(flow_unit(cell.strip("[]()")) or "km" in cell for cell in row)
    return has_unit and not any(map(NUMBER.fullmatch, row))
