"""Find the header of a table that people typed or saved, and read its names, numbers and dates."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...errors import RegionalError
from ...vocabulary import units
from ..spec import FileSpec
from .cells import NoTable, Rows, read_sheets, tidy, which_sheet
from .dates import MONTH_PATTERN, dates_of_years, months_in_names, parse_dates

SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".csv.gz")
ID_COLUMNS = (
    "basin", "basin_id", "gauge_id", "gauge", "station_id", "station", "id", "site", "site_no",
    "grdc_no", "hybas_id", "comid", "featureid", "nhdplusid", "code", "name",
)  # fmt: skip
LON_COLUMNS = ("lon", "longitude", "long", "lng", "gauge_lon")
LAT_COLUMNS = ("lat", "latitude", "gauge_lat")
TIME_COLUMNS = ("time", "date", "datetime", "date_time", "timestamp", "datum", "fecha", "day")

DAY_OF_YEAR = ("yday", "doy", "day_of_year", "dayofyear", "julian_day", "jday", "day")

_MISSING = {"", "na", "n/a", "nan", "null", "none", "-", "--", "#n/a", "#na", "m", "missing", "?"}
_UNIT_IN_HEADER = re.compile(
    r"^(.*?)\s*[(\[]\s*(.+?)\s*[)\]]$|^(.*?)_(mm|cm|in|km2|mi2|m3s|cfs|cms|lps)$"
)


def is_table(path: Path) -> bool:
    if path.suffix.lower() == ".txt" and path.is_file():  # an ESRI ASCII grid may be .txt too
        with path.open("rb") as file:
            return not file.read(5).lower().startswith(b"ncols")
    return path.name.lower().endswith(SUFFIXES)


def key_of(header: str) -> str:
    """Return a header in lower case, with underscores and without its units."""
    found = _UNIT_IN_HEADER.match(header.lower())
    bare = (found[1] or found[3] or header) if found else header
    return re.sub(r"[\s\-]+", "_", bare.strip().lower())


@dataclass
class Table:
    """A table holds text cells under their headers as typed. Its index holds line numbers."""

    cells: pd.DataFrame
    spec: FileSpec
    delimiter: str = ","
    notes: list[str] = field(default_factory=list)

    def find(self, names: Iterable[str]) -> str | None:
        """Return the header of the first of `names` that is a column, or None."""
        for name in names:
            exact = [header for header in self.cells if header.lower() == name.lower()]
            found = exact or [header for header in self.cells if key_of(header) == key_of(name)]
            if len(found) > 1:
                raise RegionalError(
                    f"the columns {found} both mean '{name}'. Keep only one of them"
                )
            if found:
                return found[0]
        return None

    def require(self, names: Iterable[str], what: str) -> str:
        names = list(names)
        if (header := self.find(names)) is None:
            columns = ", ".join(self.cells.columns[:12])
            raise RegionalError(
                f"the table has no column for {what}. Name that column '{names[0]}'. The columns "
                f"found are: {columns}"
            )
        return header

    def units(self, header: str) -> str | None:
        found = re.match(_UNIT_IN_HEADER.pattern, header, re.I)
        return {"m3s": "m3/s"}.get(unit := found[2] or found[4], unit) if found else None

    def names(self, header: str, unique: bool = True) -> Array:
        """Read a column of identifiers, keeping them as text."""
        names = self.cells[header].str.replace(r"^'(?=[=+\-@\d])|^=\"(.*)\"$", r"\1", regex=True)
        if (names == "").any():
            raise RegionalError(
                f"line {names.index[names == ''][0]} has no '{header}'. Fill in the empty cell"
            )
        if unique and names.duplicated().any():
            again = names[names.duplicated()]
            raise RegionalError(
                f"line {again.index[0]} repeats '{again.iloc[0]}'. Change the name or remove the "
                "line"
            )
        return names.to_numpy(dtype=object)

    def numbers(self, header: str) -> Array:
        """Read a column of numbers. A blank becomes NaN, and any other text raises an error."""
        typed = self.cells[header]
        text = typed.str.replace(r"(?<=\d)[\s'’](?=\d{3})", "", regex=True).str.replace("−", "-")
        text = text.str.replace(r"^'|\s*°$", "", regex=True)
        if self.decimal == ",":
            text = text.mask(text.str.fullmatch(_GROUPED % (r"\.", ",")), text.str.replace(".", ""))
            text = text.str.replace(",", ".")
        else:
            text = text.mask(text.str.fullmatch(_GROUPED % (",", r"\.")), text.str.replace(",", ""))
        blank = text.str.lower().isin(_MISSING)
        values = pd.to_numeric(text.mask(blank), errors="coerce")
        if (wrong := values.isna() & ~blank).any():
            line = typed.index[wrong][0]
            raise RegionalError(
                f"line {line} has '{typed[line]}' in the column '{header}', which is not a "
                "number. Correct the cell or leave it blank"
            )
        return values.to_numpy(dtype=float)

    def in_units(self, header: str, name: str, otherwise: str | None = None) -> Array:
        """Read a column in the units of the variable `name`, converting from the header's units."""
        label = self.units(header) or otherwise
        return self.numbers(header) * (units.conversion(label, name).scale if label else 1)

    def month_columns(self, stems: Iterable[str] = ("",)) -> list[str] | None:
        """Find the twelve months' columns, if any: `Jan`, or `pr_1` for the stem `pr`."""
        by_stem: dict[str, list[str]] = {}
        for header in self.cells:
            if found := re.fullmatch(rf"(.*?)_?(\d\d?|(?:{MONTH_PATTERN})[a-z]*)", key_of(header)):
                by_stem.setdefault(found[1], []).append(header)
        for headers in filter(None, map(by_stem.get, stems)):
            if (months := months_in_names(list(map(key_of, headers)))) is not None:
                return [headers[k] for k in months.argsort()]
        return None

    def dates(self) -> Array | None:
        """Read dates from one column, from a date and a time, or from year, month and day."""
        parts = [self.find([name]) for name in ("year", "month", "day", "hour")]
        both = [self.find(["date"]), self.find(["time"])]
        if parts[0] and not parts[1] and (header := self.find(DAY_OF_YEAR)) and not any(both):
            days = self.numbers(header) - 1 + (self.numbers(parts[3]) / 24 if parts[3] else 0)
            if (wrong := ~((days >= 0) & (days < 366) & (self.numbers(parts[0]) > 0))).any():
                raise RegionalError(
                    f"line {self.cells.index[wrong][0]} has an invalid year or day of the year. "
                    "Correct or remove the line"
                )
            return dates_of_years(self.numbers(parts[0])) + np.round(86400 * days).astype(
                "timedelta64[s]"
            )
        if all(both):
            text = self.cells[both[0]].str.removesuffix(" 00:00:00") + " " + self.cells[both[1]]
        elif header := self.find(TIME_COLUMNS[:-1] if parts[0] else TIME_COLUMNS):
            text = self.cells[header]
        elif parts[0] and parts[1]:
            year, month, day, hour = (
                self.cells[p].str.removesuffix(".0").str.zfill(2) if p else None for p in parts
            )
            text = year + "-" + month + "-" + ("01" if day is None else day)  # type: ignore[operator]
            text = text if hour is None else text + " " + hour + ":00"
        else:
            return None
        return parse_dates(text, self.spec.date_format)

    @cached_property
    def decimal(self) -> str:
        """Detect the table's one decimal mark. A single unambiguous number decides it."""
        if self.spec.decimal:
            return self.spec.decimal
        skipped = {*ID_COLUMNS, *TIME_COLUMNS}
        columns = [self.cells[h] for h in self.cells if key_of(h) not in skipped]
        text = pd.concat([*columns, pd.Series([], dtype=str)]).drop_duplicates()
        text = text[text.str.fullmatch(r"[-+−]?[\d.,\s'’]*[.,]\d+([eE][-+]?\d+)?")]
        unclear = text.str.fullmatch(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")
        last = text[~unclear].str.extract(r"([.,])[^.,]*$")[0]
        grouping = text[~unclear].str.count(r"\.").gt(1) | text[~unclear].str.count(",").gt(1)
        marks = set(last.mask(grouping.to_numpy(), last.map({".": ",", ",": "."}).to_numpy()))
        if len(marks) == 1:
            return str(marks.pop())
        doubtful = text[unclear & (text.str.contains(",") | (self.delimiter == ";"))]
        if doubtful.empty or (marks and not text[unclear].str.contains(",").any()):
            return "," if marks and not unclear.any() else "."
        raise RegionalError(
            f"line {doubtful.index[0]} has '{doubtful.iloc[0]}', which is ambiguous: the comma or "
            'point could be a decimal separator or a thousands separator. Add decimal = "," or '
            'decimal = "." next to the path in the recipe'
        )


_GROUPED = r"[-+]?[1-9]\d{0,2}(?:%s\d{3})+(?:%s\d*)?"


def read_table(path: Path, spec: FileSpec, expected: Iterable[str] = ()) -> Table:
    """Read a table. `expected` lists column names that distinguish the header from any title."""
    sheets = read_sheets(path, spec)
    if len(sheets) > 1:
        raise which_sheet(sheets)
    return table_of(*sheets.popitem()[1], spec, expected)


def table_of(
    rows: Rows, delimiter: str, notes: list[str], spec: FileSpec, expected: Iterable[str]
) -> Table:
    rows = [(line, [tidy(cell) for cell in row]) for line, row in rows]
    rows = [(line, row) for line, row in rows if any(row)]
    known = {*ID_COLUMNS, *TIME_COLUMNS, *LON_COLUMNS, "x", "year", *map(key_of, expected)}
    heads = (i for i, (_, row) in enumerate(rows[:200]) if sum(map(bool, row)) > 1)
    scores = {i: sum(key_of(cell.lstrip("# ")) in known for cell in rows[i][1]) for i in heads}
    if not scores:
        raise NoTable(
            "the file contains no table. A table needs a header line and at least two columns"
        )
    best = max(scores.values())
    start = next(i for i, n in scores.items() if n == best)
    header = [cell.lstrip("# ") for cell in rows[start][1]]
    body = [
        (n, row) for n, row in rows[start + 1 :] if row != header and not row[0].startswith("# ")
    ]
    if body and body[-1][1][0].lower() in ("total", "sum", "```"):
        body.pop()
    taken = {line for line, _ in body}
    for line, row in rows[start + 1 :]:
        if line not in taken and row != header and sum(map(bool, row)) > 1:
            notes.append(
                f"line {line} ('{row[0]}') is skipped because it looks like a comment or a total. "
                "To keep the line, change its first cell"
            )
    if not body:
        raise NoTable("the table has a header but no rows")
    kept = [k for k, name in enumerate(header) if name]
    if repeated := [name for name, n in Counter(header).items() if name and n > 1]:
        raise RegionalError(f"two columns are named '{repeated[0]}'. Rename one of them")
    for line, row in body:
        if any(row[len(header) :]):
            raise RegionalError(
                f"line {line} has more cells than the header. If a name contains '{delimiter}', "
                "put the name in quotation marks. If the numbers have decimal commas, use "
                "semicolons between the columns"
            )
    cells = [[row[k] if k < len(row) else "" for k in kept] for _, row in body]
    frame = pd.DataFrame(cells, [n for n, _ in body], [header[k] for k in kept], dtype=str)
    return Table(frame, spec, delimiter, notes)
