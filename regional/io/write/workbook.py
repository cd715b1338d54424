"""Write the table of basins as an Excel workbook, with its units and the meaning of its flags."""

import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter

from ...vocabulary import status
from ...vocabulary.columns import parse


def write_workbook(path: Path, tables: Mapping[str, pd.DataFrame]) -> None:
    """Write a sheet for each table, and then the sheets `Flags` and `Columns`."""
    book, names = Workbook(write_only=True), dict[str, None]()
    for title, table in tables.items():
        table = pd.DataFrame(table.drop(columns="geometry", errors="ignore"))
        names |= dict.fromkeys(table)
        headers = [f"{name} ({parse(name).units})" if parse(name).units else name for name in table]
        widths = [28, *[16] * (len(headers) - 1)]
        _add_sheet(book, title, headers, widths, table.itertuples(index=False))
    counts = status.count(tables["Basins"]["status"].to_numpy())
    flags = [(name, counts.get(name, 0), text) for name, text in status.MEANINGS.items()]
    flags.sort(key=lambda row: not row[1])
    _add_sheet(book, "Flags", ["Flag", "Basins", "Meaning"], [24, 10, 100], flags)
    columns = [(name, parse(name).units, parse(name).description or None) for name in names]
    _add_sheet(book, "Columns", ["Column", "Units", "Meaning"], [32, 14, 100], columns)
    book.save(path)


def _add_sheet(
    book: Workbook, title: str, headers: list[str], widths: list[int], rows: Iterable[Any]
) -> None:
    sheet = book.create_sheet(title)
    sheet.freeze_panes = "B2"
    for number, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(number)].width = width
    top = [_cell(sheet, header) for header in headers]
    for cell in top:
        cell.font, cell.alignment = Font(bold=True), Alignment(wrap_text=True, vertical="top")
    sheet.append(top)
    for row in rows:
        sheet.append([_cell(sheet, value) for value in row])


def _cell(sheet: Any, value: Any) -> Any:
    if isinstance(value, str):
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", value))
        cell.data_type = "s"  # Text that begins with "=" must not become a formula.
        return cell
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return None if pd.isna(value) else value
