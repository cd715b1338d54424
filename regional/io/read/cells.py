"""Read a text file or a workbook into rows of text cells, each with its line number."""

import codecs
import csv
import gzip
import io
import re
import unicodedata
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterable
from contextlib import closing
from datetime import date, datetime
from pathlib import Path
from typing import Any

import pandas as pd

from ...errors import RegionalError
from ..spec import FileSpec

Rows = list[tuple[int, list[str]]]
"""Each row is a line number and a list of cells."""

LONGEST_CELL = 20  # lines
_TIME = r"(?: +\d\d?:\d\d\S*)?"
_SPACED_CELL = re.compile(
    rf'"[^"]*"|\d{{1,4}}[-./]\d\d?[-./]\d{{1,4}}{_TIME}(?!\S)|\d\d? [A-Z][a-z]{{2}} \d{{4}}{_TIME}'
    r"|\S+(?: ?[(\[][^)\]]*[)\]])?"
)
"""This matches a cell of a space-separated table.

A date keeps its time, and a header keeps its units.
"""
_SPACED_NUMBERS = re.compile(r" *([^\s,;|]+ +)*\d[^\s,;|]* +([^\s,;|]+ +)*-?\d+,\d+( +[^\s;|]+)* *")
"""This matches a line of space-separated cells that have decimal commas."""
_ONLY_SPACES = re.compile(r"[^,;|\t]*\d +-?\d[^,;|\t]*")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class NoTable(RegionalError):
    """The file does not hold the wanted table. If it is one of a folder, it can be skipped."""


def read_sheets(path: Path, spec: FileSpec) -> dict[str, tuple[Rows, str, list[str]]]:
    """Return the rows, the delimiter and the notes of each sheet, keyed by its title."""
    notes: list[str] = []
    if path.suffix.lower() in (".xls", ".ods"):
        raise RegionalError(
            "this spreadsheet format is not supported. Save the file as .xlsx or .csv"
        )
    if path.suffix.lower() in (".xlsx", ".xlsm"):
        return {title: (rows, ",", []) for title, rows in _sheets(path, spec).items()}
    return {"": (*_text_rows(decode(path, spec, notes)), notes)}


def tidy(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", re.sub("[\u200b\ufeff]", "", cell)).replace("\xa0", " ")
    return cell.strip().strip("\x1a")


def decode(path: Path, spec: FileSpec, notes: list[str]) -> str:
    try:
        raw = path.read_bytes()
        raw = gzip.decompress(raw) if raw[:2] == b"\x1f\x8b" else raw
    except (OSError, EOFError) as error:
        raise RegionalError(
            f"the file cannot be read ({error}). Download or save it again"
        ) from None
    if not raw.strip():
        raise RegionalError("the file is empty. Download or save it again")
    encoding = spec.encoding or next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if encoding is None and raw[:200].count(0) > len(raw[:200]) / 3:
        encoding = (
            "utf-16-le" if raw[1::2][:100].count(0) > raw[::2][:100].count(0) else "utf-16-be"
        )
    try:
        text = raw.decode(encoding or "utf-8-sig")
    except (UnicodeDecodeError, LookupError):
        if encoding:
            raise RegionalError(
                f"the file cannot be read as text in the encoding {encoding}. Save it as UTF-8, "
                'or set the correct encoding = "..." next to the path in the recipe'
            ) from None
        text = raw.decode("cp1252", errors="replace")
        # Western text has isolated non-ASCII letters. Several in a row suggest another encoding.
        if odd := re.search(r"[^\x00-\x7f]{3}|Ã[\x80-\xbf]|\ufffd", text):
            line = text.count("\n", 0, odd.start()) + 1
            raise RegionalError(
                f"line {line} is not valid UTF-8, and the file's encoding is ambiguous. Save the "
                "file as UTF-8, or add its encoding next to the path in the recipe, for example "
                'encoding = "cp1251"'
            ) from None
        notes.append(
            "the file is not UTF-8, so it was read as Windows-1252. If names look wrong, add "
            'encoding = "..." next to the path in the recipe'
        )
    if re.search("[\x00-\x08]", text[:2000]):
        raise NoTable(
            "the file is not a text table. Save it as CSV or Excel, with the extension .csv or "
            ".xlsx"
        )
    return text


def _text_rows(text: str) -> tuple[Rows, str]:
    text = re.sub(r"\r+\n|\r", "\n", text)
    text = re.sub(r'^"?sep=.?"?[^\n]*', "", text, flags=re.I)
    lines = text.split("\n")
    if (delimiter := _delimiter_of(lines)) == " ":
        return _spaced_rows(lines), delimiter
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, row) for row in reader]
    except csv.Error as error:
        raise RegionalError(f"line {reader.line_num} cannot be read: {error}") from None
    for line, row in rows:
        if any(cell.count("\n") > LONGEST_CELL for cell in row):
            raise RegionalError(
                f"a quotation mark before line {line} is never closed. Close or remove the "
                "quotation mark"
            )
    return rows, delimiter


def _spaced_rows(lines: list[str]) -> Rows:
    """Split lines at spaces. A header may have several words if two or more spaces set it apart."""
    rows = [[cell.strip('"') for cell in _SPACED_CELL.findall(line)] for line in lines]
    width = Counter(filter(None, map(len, rows))).most_common(1)
    for k, row in enumerate(rows):
        if width and len(row) > width[0][0] and not re.match(r"\s*\d", lines[k]):
            wider = re.split(r"\s{2,}|\t", lines[k].strip())
            rows[k] = wider if len(wider) == width[0][0] else row
    return list(enumerate(_with_blanks(lines, rows), 1))


def _with_blanks(lines: list[str], rows: list[list[str]]) -> list[list[str]]:
    """Restore the blank cells of a fixed-width table, from where the other cells end."""
    data = [k for k, line in enumerate(lines) if re.match(r"\s*\d", line) and len(rows[k]) > 1]
    if len({len(rows[k]) for k in data}) < 2:
        return rows
    ends = {k: tuple(cell.end() for cell in _SPACED_CELL.finditer(lines[k])) for k in data}
    columns = max(ends.values(), key=len)
    fitting = [k for k in data if set(ends[k]) <= set(columns)]
    has_blanks = any(ends[k] != columns[: len(ends[k])] for k in fitting)
    for k in fitting if has_blanks and len(fitting) > 0.95 * len(data) else ():
        cells = dict(zip(ends[k], rows[k], strict=False))
        rows[k] = [cells.get(end, "") for end in columns]
    return rows


def _delimiter_of(lines: list[str]) -> str:
    """Choose the delimiter that splits the most lines into the same number of cells.

    The lines are sampled from the whole file, since a long title may contain other delimiters.
    """
    lines = [line for line in lines if line.strip() and not line.startswith("#")]
    sample = lines[:: len(lines) // 500 + 1]

    def agreeing(delimiter: str) -> int:
        bare = (re.sub(r'"[^"]*"', "", line) for line in sample)
        widths = Counter(line.count(delimiter) for line in bare if delimiter in line)
        return max(widths.values(), default=0)

    counts = {delimiter: agreeing(delimiter) for delimiter in ";\t|,"}
    delimiter = next(d for d, count in counts.items() if count >= 0.9 * max(counts.values()))
    spaced = sum(bool(_SPACED_NUMBERS.fullmatch(line[:400])) for line in sample)
    numbers = sum(bool(_ONLY_SPACES.fullmatch(line)) for line in sample)
    return delimiter if counts[delimiter] > max(spaced, numbers) else " "


def _sheets(path: Path, spec: FileSpec) -> dict[str, Rows]:
    """Return the rows of the requested sheet, or else of every sheet that holds a table."""
    import openpyxl  # It is slow to import.

    sheets = {}
    try:
        with closing(openpyxl.load_workbook(path, data_only=True, read_only=True)) as book:
            titles = book.sheetnames
            for sheet in (s for s in book.worksheets if spec.sheet in (None, s.title)):
                sheet.reset_dimensions()  # some programs state them wrongly
                rows = [[_cell_text(cell) for cell in row] for row in sheet.iter_rows()]
                if len(rows) > 1 and (width := max(map(len, rows))) > 1:
                    padded = (row + [""] * (width - len(row)) for row in rows)
                    sheets[sheet.title] = list(enumerate(padded, 1))
    except (OSError, KeyError, ValueError, SyntaxError, zipfile.BadZipFile, zlib.error):
        raise RegionalError(
            "the file is damaged or is not an xlsx workbook. Save it again"
        ) from None
    if not sheets:
        raise which_sheet(titles) if spec.sheet else NoTable("the workbook contains no table")
    return sheets


def which_sheet(names: Iterable[str]) -> RegionalError:
    return RegionalError(
        f'the workbook has the sheets {list(names)}. To choose one, add sheet = "..." next to the '
        "path in the recipe"
    )


def _cell_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime | date):
        return str(pd.Timestamp(value).round("s"))
    if isinstance(value, int | float) and float(value).is_integer():
        padded = re.fullmatch("0+", cell.number_format)  # a gauge id shown with leading zeros
        return str(int(value)).zfill(len(padded[0]) if padded else 0)
    if isinstance(value, float):
        return f"{value!r}0" if re.search(r"\.\d{3}$", repr(value)) else repr(value)
    return "" if value is None else str(value)
