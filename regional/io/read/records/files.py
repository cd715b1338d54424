"""Read one file of gauge records, and show its first lines in any error."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ....errors import RegionalError
from ....gauges.readings import Readings
from ...spec import GaugeSpec
from .. import cubes
from ..cells import NoTable, Rows, read_sheets
from . import words
from .agencies import agency_of, facts_of
from .blocks import Block, find_blocks
from .layouts import readings_of
from .netcdf import read_netcdf
from .questions import column_key, explained, preview, raw_preview
from .roles import SERIES, TIMES, Roles, assign_roles, free_columns, holds_numbers
from .values import Sheet


class Found(NamedTuple):
    """This holds the readings of one block."""

    readings: list[Readings]
    explain: Callable[[RegionalError], RegionalError]
    """This adds the block's first lines, and the keys that name its columns, to a later error."""


def read_file(
    path: Path, spec: GaugeSpec, basins: frozenset[str] | None, notes: list[str]
) -> Iterator[Found]:
    """Yield the readings of each block in a file.

    A sheet or block without a record is skipped. It is an error if the whole file has none.
    """
    if not path.stat().st_size:
        raise NoTable("the file is empty. Download or save it again")
    if cubes.is_cube(path):
        yield Found(list(read_netcdf(path, spec)), lambda error: error)
        return
    sheets, refusals, count = _sheets(path, spec), list[tuple[str, NoTable]](), 0
    stem = path.name.removesuffix(".gz").rsplit(".", 1)[0].strip()
    for title, (rows, delimiter, remarks) in sheets.items():
        notes += remarks
        where = f"sheet '{title}': " * (len(sheets) > 1)
        name = title.strip() if len(sheets) > 1 or spec.sheet else stem
        try:
            for block in _blocks(rows, delimiter, spec, notes):
                try:
                    found = _read_block(block, spec, name, path.name, basins, notes)
                except NoTable as error:
                    refusals.append(
                        (f"{where}the table from line {block.columns[0].cells.index[0]}", error)
                    )
                    continue
                count += 1
                yield Found([_or_file_name(each, stem) for each in found.readings], found.explain)
        except NoTable as error:
            refusals.append((where.rstrip(": "), error))
        except RegionalError as error:
            raise RegionalError(f"{where}{error}") from None
    if not count:
        raise refusals[0][1]
    notes += [f"{path.name}, {where}, is skipped: {cause_of(error)}" for where, error in refusals]


def cause_of(error: RegionalError) -> str:
    return str(error).splitlines()[0].rstrip(".")


def _or_file_name(readings: Readings, stem: str) -> Readings:
    """Use the file's name for the station if the sheet is named after the year of its data."""
    by_year = (
        readings.names[0].isdigit() and len(readings.names[0]) == 4 and not readings.needs_name
    )
    if (
        by_year
        and readings.dates is not None
        and str(readings.dates[0]).startswith(readings.names[0])
    ):
        return readings._replace(names=(*readings.names[1:], stem))
    return readings


def _sheets(path: Path, spec: GaugeSpec) -> dict[str, tuple[Rows, str, list[str]]]:
    """Read a file's sheets, taking Latin-1 for a known agency's file that is not UTF-8.

    The old code page may be ambiguous, but it affects only the title.
    """
    with path.open("rb") as file:
        head = file.read(4000)
    if not spec.encoding and head[:1] == b"#" and agency_of((), head.decode("latin-1")).name:
        spec = spec.model_copy(update={"encoding": "latin-1"}) if b"\xc2" not in head else spec
    return read_sheets(path, spec)


def _keys(spec: GaugeSpec) -> dict[str, Any]:
    return spec.model_dump(exclude_defaults=True)


def _blocks(rows: Rows, delimiter: str, spec: GaugeSpec, notes: list[str]) -> list[Block]:
    try:
        return find_blocks(rows, delimiter, spec, notes)
    except RegionalError as error:
        guess = {"skip_rows": spec.skip_rows, "columns": {"date": 1, "flow": 2}}
        raise explained(error, raw_preview(rows), _keys(spec), guess) from None


def _read_block(
    block: Block,
    spec: GaugeSpec,
    name: str,
    source: str,
    basins: frozenset[str] | None,
    notes: list[str],
) -> Found:
    text, roles = f"{source}\n{block.title}", Roles()
    agency = agency_of({words.key(column.header) for column in block.columns}, text)
    facts = block.facts | facts_of(agency, text)
    try:
        assign_roles(block, roles, spec, agency, notes)
        readings = readings_of(
            Sheet(block, roles, spec, agency, name, source, facts, notes, basins)
        )
    except RegionalError as error:
        raise explained(error, preview(block, roles), _keys(spec), _guess(block, roles)) from None
    lines, guess = preview(block, roles), _guess(block, roles)
    return Found(readings, lambda error: explained(error, lines, _keys(spec), guess))


def _guess(block: Block, roles: Roles) -> dict[str, Any]:
    """Give the `columns` key that says what we understood, with a likely column for the flow."""
    columns = {r: column_key(c) for r, c in roles.items() if r in ("basin", *TIMES, *SERIES)}
    numbers = [column for column in free_columns(block, roles) if holds_numbers(column)]
    if numbers and not columns.keys() & {*SERIES}:
        columns["flow"] = column_key(max(numbers, key=lambda column: column.cells.nunique()))
    return {"columns": columns}
