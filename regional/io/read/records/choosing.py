"""Choose the columns of a block that hold flows or peaks, and name their stations."""

import re
from typing import NamedTuple

from ....gauges.cleaning import step_of
from ....vocabulary.flow_units import flow_unit
from . import words
from .blocks import Column
from .questions import NoFlows, Question, column_key
from .roles import free_columns, has_time, holds_numbers, is_flow_column, tokens_of, unit_of
from .values import Sheet

_QUALIFIERS = {*words.FLOWS, *words.VALUES, *words.MEANS, *words.PEAKS}
_QUALIFIERS |= {"daily", "monthly", "annual", "instantaneous", "river", "gauged", "in", "en", "of"}


class Choice(NamedTuple):
    column: Column | None
    quantity: str
    names: tuple[str, ...]
    unit: str
    is_named: bool = True
    """This is true if something in the file says that the values are flows."""
    needs_name: bool = False
    are_means: bool = False


def choose_series(sheet: Sheet, names: tuple[str, ...]) -> list[Choice]:
    """Choose the columns that hold flows or peaks.

    `names` are those of the file's own station. A single column of flows is added to the roles.
    """
    roles, timed = sheet.roles, has_time(sheet.roles)
    is_statistics = "runoff_fraction" in roles or any(role.startswith("flood") for role in roles)

    def choice(column: Column, quantity: str, **more: bool) -> Choice:
        own = (*names[:1] * ("code" in sheet.facts), *_names_in(column), *names)
        return _make_choice(
            sheet, column, quantity, own if column.labels[1:] else (*names, *own), **more
        )

    found = [choice(roles[role], role) for role in ("peak", "flow") if role in roles]
    if "flow" in roles and not (timed or "year" in roles):
        raise Question(
            "the table has flows, but no date column was recognised", {"columns": {"date": "..."}}
        )
    candidates = [column for column in free_columns(sheet.block, roles) if holds_numbers(column)]
    flows = [column for column in candidates if is_flow_column(column)]
    if found and timed and "flow" not in roles and not sheet.spec.columns and not sheet.agency.name:
        means = [column for column in flows if not tokens_of(column) & words.PEAKS]
        if len(means) == 1 and step_of(sheet.dates()).is_daily_or_finer:
            found.append(choice(means[0], "flow"))
    if found or is_statistics:
        return found
    if "basin" not in roles and any(map(sheet.knows, map(_names_in, candidates))):
        return _one_for_each_station(sheet, flows, candidates)
    if timed and not flows and (means := [roles[r] for r in ("mean_flow", "runoff") if r in roles]):
        one_row_each = "basin" in roles and roles["basin"].cells.is_unique
        return [] if one_row_each else [choice(means[0], "flow", are_means=True)]
    if not timed and ("year" not in roles or {"mean_flow", "runoff"} & {*roles}):
        flows, candidates = [c for c in flows if tokens_of(c) & words.PEAKS], []
    if not (chosen := _flow_column(flows) if flows else _value_column(sheet, candidates)):
        return _one_for_each_station(sheet, flows, candidates)
    roles[quantity := "peak" if tokens_of(chosen) & words.PEAKS else "flow"] = chosen
    others = [c for c in candidates if c is not chosen and _may_be_a_station(c)]
    if "basin" in roles or sheet.basins is None or sheet.agency.name:
        others = []
    return [  # a station list read later may match the other columns
        choice(chosen, quantity, is_named=bool(flows)),
        *(
            _make_choice(sheet, column, "flow", _names_in(column), needs_name=True)
            for column in others
        ),
    ]


def _may_be_a_station(column: Column) -> bool:
    described = tokens_of(column) & (words.OTHER_QUANTITIES | words.NOT_MEASURED)
    return bool(_names_in(column)) and not described and not _is_not_flow(column)


def _make_choice(
    sheet: Sheet, column: Column, quantity: str, names: tuple[str, ...], **more: bool
) -> Choice:
    """Make the `Choice` for a column.

    If the recipe gives the kind of peaks, one flow a year is read as a peak.
    """
    are_means = more.pop("are_means", False) or bool(tokens_of(column) & words.MEANS)
    if quantity == "flow" and sheet.spec.peaks and not are_means:
        annual = not has_time(sheet.roles) or step_of(sheet.dates()).name == "annual"
        quantity = "peak" if annual else quantity
    names = tuple(dict.fromkeys(names))
    return Choice(column, quantity, names, unit_of(column), are_means=are_means, **more)


def _names_in(column: Column) -> tuple[str, ...]:
    """Find what a column's header rows may call its station: `G1` in `Flow G1 (l/s)`."""
    names = [column.facts.get("code", ""), column.facts.get("name", "")]
    for label in map(words.without_unit, column.labels):
        parts = re.split(r"([\s_:]+)", label)
        while parts and (not words.key(parts[0]) or words.key(parts[0]) in _QUALIFIERS):
            parts.pop(0)
        while parts and (not words.key(parts[-1]) or words.key(parts[-1]) in _QUALIFIERS):
            parts.pop()
        if parts:
            without_r_prefix = re.sub(r"^X(?=\d+$)", "", label)
            names += ["".join(parts), label, without_r_prefix]
    return tuple(filter(None, names))


def _flow_column(flows: list[Column]) -> Column | None:
    """Give the one column of flows, if the others are its peaks or the same in other units."""
    means = [column for column in flows if not tokens_of(column) & words.PEAKS] or flows
    plain = [column for column in means if not _names_in(column)]
    if len(means) == 1 or len(plain) == 1:
        return (plain or means)[0]
    discharges = [c for c in plain if (unit := flow_unit(unit_of(c))) and not unit.is_depth]
    alike = len({words.key(c.header) for c in plain}) == 1 < len(set(map(unit_of, plain)))
    return discharges[0] if alike and discharges else None


def _value_column(sheet: Sheet, candidates: list[Column]) -> Column | None:
    """Give a column that is only called `value` or `maximum`, or the only one without a header."""
    plain = [
        column
        for column in candidates
        if column.labels and not _names_in(column) and not tokens_of(column) & words.NOT_MEASURED
    ]
    means = [column for column in plain if not tokens_of(column) & words.PEAKS] or plain
    if len(means) == 1:
        return means[0]
    if len(candidates) == 1 and not candidates[0].labels and not candidates[0].facts:
        return candidates[0]
    return None


def _one_for_each_station(
    sheet: Sheet, flows: list[Column], candidates: list[Column]
) -> list[Choice]:
    """Read a wide table. An unknown column counts only if a known station has its name."""
    if not candidates:
        return []
    named = {column: _names_in(column) for column in candidates}
    if stations := [column for column in candidates if sheet.knows(named[column])]:
        flows = [column for column in flows if column in stations]
    distinct = len({named[c][:1] for c in flows if named[c]}) == len(flows)
    if "basin" in sheet.roles or not distinct or not any(named.values()):
        offered = [c for c in flows or candidates if not tokens_of(c) & words.OTHER_QUANTITIES]
        answers = ({"columns": {"flow": column_key(column)}} for column in offered[:3])
        error = Question if flows or (offered and not offered[0].labels) else NoFlows
        raise error(
            "no observations could be identified with certainty. Which column is the flow?",
            *answers,
        )
    return [
        _make_choice(
            sheet,
            column,
            "peak" if column in flows and _is_peak_column(sheet, column) else "flow",
            named[column],
            needs_name=column not in flows,
        )
        for column in candidates
        if named[column] and (column in flows or not _is_not_flow(column))
    ]


def _is_peak_column(sheet: Sheet, column: Column) -> bool:
    """Tell whether a header marks peaks. `Max Creek` does not, if a station has that name."""
    labels = (words.without_unit(label) for label in column.labels)
    return any(words.tokens(each) & words.PEAKS and not sheet.knows([each]) for each in labels)


def _is_not_flow(column: Column) -> bool:
    """Tell whether a second header row or a unit shows that a column is not a flow.

    It may hold water levels or flags under a station's name.
    """
    others = words.OTHER_QUANTITIES | words.NOT_MEASURED
    unit = unit_of(column)
    described = len(column.labels) > 1 and any(words.key(each) in others for each in column.labels)
    return described or bool(unit and not flow_unit(unit))
