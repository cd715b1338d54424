"""Tell what each column of a block is: from the recipe, the agency, its header or its content."""

import re
from collections.abc import Iterable

import pandas as pd

from ....gauges.readings import flood_name, listed
from ....vocabulary.flow_units import flow_unit
from ...spec import GaugeSpec
from . import words
from .agencies import Agency
from .blocks import DATE, DAY, NUMBER, YEAR, Block, Column
from .questions import NoFlows, Question

Roles = dict[str, Column]
SERIES = ("flow", "peak", "mean_flow", "runoff")
TIMES = ("date", "time", "year", "month", "day", "day_of_year", "hour")
CLOCK = re.compile(r"\d\d?:\d\d.*")
_PERCENTILES = (70, 90, 95, 99)


def find_column(block: Block, wanted: str | int) -> Column | None:
    """Find a column by its number, its exact header, or its header in any case and units."""
    if isinstance(wanted, int):
        return next((column for column in block.columns if column.number == wanted), None)
    exact = (c for c in block.columns if wanted.strip() in c.labels)
    loose = [c for c in block.columns if c.header and words.key(c.header) == words.key(wanted)]
    return next(exact, loose[0] if len(loose) == 1 else None)


def free_columns(block: Block, roles: Roles) -> list[Column]:
    taken = set(roles.values())
    return [column for column in block.columns if column not in taken]


def has_time(roles: Roles) -> bool:
    return "date" in roles or ("year" in roles and bool({"month", "day", "day_of_year"} & {*roles}))


def assign_roles(
    block: Block, roles: Roles, spec: GaugeSpec, agency: Agency, notes: list[str]
) -> None:
    """Fill `roles`. If this fails, it holds what was found so far."""
    _from_recipe(block, roles, spec)
    has_series = bool(roles.keys() & {*SERIES})
    for role, wanted in agency.columns.items():
        fitting = (
            column
            for column in free_columns(block, roles)
            if column.number == wanted or re.fullmatch(str(wanted), words.key(column.header))
        )
        if (
            role not in roles
            and not (has_series and role in SERIES)
            and (found := next(fitting, None))
        ):
            roles[role] = found
    has_series = bool(roles.keys() & {*SERIES})
    for role, headers in words.HEADERS.items():
        if role not in roles and not (has_series and role in SERIES):
            _by_header(block, roles, role, headers)
    if not any(column.labels for column in block.columns):
        _by_content(block, roles)
    if "units" not in roles:
        worded = [c for c in free_columns(block, roles) if not c.labels and not holds_numbers(c)]
        if stating := [c for c in worded if any(map(flow_unit, c.cells.unique()[:5]))]:
            roles["units"] = stating[0]
    if not has_time(roles):
        dated = [column for column in free_columns(block, roles) if column.share(DATE) > 0.8]
        if dated:
            roles["date"] = max(dated, key=lambda column: column.cells.nunique())
    _find_floods(block, roles, notes)


def _from_recipe(block: Block, roles: Roles, spec: GaugeSpec) -> None:
    """Assign the roles that the recipe's `columns` key names.

    The key applies to every file of the input, but a list of stations has no flows to name.
    """
    is_list = any(words.key(column.header) in words.HEADERS["lat"] for column in block.columns)
    is_list &= not any(column.share(DATE) > 0.8 for column in block.columns)
    found = {role: find_column(block, wanted) for role, wanted in spec.columns.items()}
    if is_list and spec.has_several_files:
        found = {r: c for r, c in found.items() if c and isinstance(spec.columns[r], str)}
    if spec.has_several_files:  # coordinate columns may exist only in the station list
        found = {r: c for r, c in found.items() if c or r in (*SERIES, *TIMES)}
    roles |= {role: column for role, column in found.items() if column}
    if len(set(roles.values())) < len(roles):
        raise Question("`columns` in the recipe uses the same column for two different keys")
    for role in found.keys() - roles.keys():
        error = NoFlows if spec.has_several_files and role in SERIES else Question
        raise error(
            f"the table has no column {spec.columns[role]!r}, which `columns` gives for {role}"
        )


def _by_header(block: Block, roles: Roles, role: str, headers: Iterable[str]) -> None:
    by_key: dict[str, list[Column]] = {}
    for column in free_columns(block, roles):
        by_key.setdefault(words.key(column.header), []).append(column)
    for header in headers:
        found = [column for column in by_key.get(header, []) if _fits(role, column, block)]
        if len(found) > 1 and role not in SERIES:
            answers = ({"columns": {role: column.number}} for column in found[:3])
            raise Question(f"the columns {[c.title for c in found]} all mean '{header}'", *answers)
        if len(found) == 1:
            roles[role] = found[0]
            return


def _fits(role: str, column: Column, block: Block) -> bool:
    """Tell whether a column's content fits the role that its header suggests.

    Some headers have two meanings: `day`, `time`, `data`, `mm`, `id`.
    """
    word = words.key(column.header)
    if role == "time":
        return column.share(CLOCK) > 0.9
    if role == "date" and word in ("day", "data", "index"):
        return column.share(DATE) > 0.5
    if role == "date":
        return column.share(CLOCK) < 0.5 and (word != "time" or column.share(DAY) < 0.5)
    if role == "month":
        return column.cells.nunique() <= 26
    if role == "basin" and word in ("id", "code", "name"):  # a row's number, or a quality code
        dated = any(each.share(DATE) > 0.8 for each in block.columns)
        numbered = column.cells.is_unique and len(column.cells) > 3
        flags = word == "code" and column.cells.str.len().max() == 1
        return not (dated and (numbered or flags or (column.cells == "").any()))
    return True


def _by_content(block: Block, roles: Roles) -> None:
    """Without a header, find the year, month and day, and a column that repeats a station."""

    def claim(role: str, found: list[Column]) -> None:
        if len(found) == 1 and role not in roles:
            roles[role] = found[0]

    def free() -> list[Column]:
        return free_columns(block, roles)

    if not any(column.share(DATE) > 0.8 and column.cells.nunique() > 1 for column in block.columns):
        claim("year", [c for c in free() if c.share(YEAR) == 1 and c.cells.nunique() > 1])
        spans = {c: pd.to_numeric(c.cells, errors="coerce") for c in free() if c.share(DAY) == 1}
        if "year" in roles:
            claim("month", [c for c, v in spans.items() if v.max() <= 12 and v.nunique() > 2])
            claim("day", [c for c, v in spans.items() if v.nunique() >= 28])
    claim("time", [c for c in free() if c.share(CLOCK) > 0.9])
    first = block.columns[0]
    if (
        first in free()
        and first.share(DATE) < 0.5
        and first.cells.nunique() <= len(first.cells) / 5
    ):
        claim("basin", [first])


def _find_floods(block: Block, roles: Roles, notes: list[str]) -> None:
    """Assign roles to the columns of flood quantiles.

    Q10 is a flood, unless a column such as Q90 shows that both are percentiles of flow.
    """
    periods = {c: words.flood_period(c.header) or 0 for c in free_columns(block, roles)}
    short = [c for c, years in periods.items() if years and c.header.lower().startswith("q")]
    if has_time(roles) and "basin" not in roles:
        return  # Such columns are stations, or the days of a month.
    if any(periods[column] in _PERCENTILES for column in short):
        headers = listed([column.header for column in short])
        notes.append(
            f"{headers} look like flow percentiles, so they are not read as floods. If they are "
            "floods, name the columns flood_<T>, where T is the return period in years"
        )
    elif len(short) < 28:
        short = []
    for column, years in periods.items():
        if years > 1 and column not in short:
            roles.setdefault(flood_name(years), column)


def unit_of(column: Column) -> str:
    """Give the unit that the column's header rows state."""
    stated = filter(None, map(words.unit_in, column.labels))
    return column.facts.get("units", "").strip("[]()") or next(stated, "")


def tokens_of(column: Column) -> set[str]:
    return set().union(*map(words.tokens, column.labels))


def is_flow_column(column: Column) -> bool:
    """Tell whether a column's header rows call it a flow, by a word or by a unit."""
    header_words, unit = tokens_of(column), flow_unit(unit_of(column))
    if header_words & words.NOT_MEASURED:
        return False
    is_rate = unit is not None and not unit.is_depth and unit.per is None
    return is_rate or bool(
        header_words & {*words.FLOWS} and not header_words & words.OTHER_QUANTITIES
    )


def holds_numbers(column: Column) -> bool:
    return column.share(NUMBER) > 0.1
