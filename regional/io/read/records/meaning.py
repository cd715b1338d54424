"""Decide what a series holds, and in which units, from everything that its file says."""

import re

from ....vocabulary.flow_units import flow_unit
from . import words
from .choosing import Choice
from .questions import NoFlows, Question
from .roles import SERIES, free_columns, holds_numbers
from .values import Sheet

_MENTIONS_OTHER_UNITS = re.compile(r"convert|\bfrom\b(?! \d)|original|threshold|capacity|=", re.I)
_STATISTIC = re.compile(r"-flow-(max|min)-\d")  # in the names of the Environment Agency's series


def _words_of(text: str) -> set[str]:
    return set(words.key(re.sub(r"[(\[\])]", " ", text)).split("_"))


def _descriptions(sheet: Sheet) -> list[str]:
    """Give the lines that may describe the values: the title, the name, and constant text."""
    columns = [
        *free_columns(sheet.block, sheet.roles),
        *filter(None, [sheet.roles.get("parameter")]),
    ]
    constant = (c.cells.iloc[0] for c in columns if not holds_numbers(c) and c.cells.nunique() == 1)
    return [sheet.name, *sheet.block.title.splitlines(), *constant]


def quantity_of(sheet: Sheet, choice: Choice) -> str:
    """Decide whether a series holds mean flows or peaks.

    A title may say that the flows are each month's highest or lowest, and not its mean.
    """
    is_specified = (
        sheet.spec.columns.keys() & {*SERIES} or sheet.spec.skip_rows or sheet.agency.name
    )
    if choice.quantity != "flow" or choice.are_means or is_specified:
        return choice.quantity
    about_flows = [
        description
        for description in map(_words_of, _descriptions(sheet))
        if description & {*words.FLOWS}
    ]
    description = set[str]().union(*about_flows)
    if found := _STATISTIC.search(" ".join(_descriptions(sheet))):
        description = {f"{found[1]}imum"}
    if description & words.MEANS or not description & words.EXTREMES:
        return "flow"
    if not description & words.MAXIMA:
        raise NoFlows("the file describes the values as the lowest flows, not as mean flows")
    if not sheet.spec.peaks:
        cause = (
            "the file describes the values as the highest flows, not as mean flows. Are they "
            "instantaneous peaks or the highest daily means?"
        )
        raise Question(cause, {"peaks": "instantaneous"}, {"peaks": "daily"})
    return "peak"


def units_of(sheet: Sheet, choice: Choice) -> str:
    """Return a series' units: from the recipe, or else the header, the agency or the title."""
    stated, in_title = sheet.facts.get("units", "").strip("[]()"), _unit_in_title(sheet)
    if choice.needs_name:
        unit = sheet.spec.units or choice.unit or stated or in_title
        return unit if flow_unit(unit) else ""
    if not (choice.is_named or sheet.spec.units):
        _refuse_other_quantity(sheet, choice.unit or stated or in_title)
    if stated and not flow_unit(stated):  # it may list the units of several columns
        stated = next(iter(words.flow_rates_in(stated)), sheet.agency.units or stated)
    if unit := sheet.spec.units or choice.unit or stated or sheet.agency.units:
        return unit
    header = choice.column.header if choice.column else ""
    if unknown := words.unknown_unit_in(header):
        raise Question(f"the units '{unknown}' are not recognised", {"units": "..."})
    if in_title:
        sheet.notes.append(f"Flows are read in {in_title}, as stated in the title of their file")
    elif words.key(header) == "runoff":
        raise Question(
            f"the column '{header}' may be a depth or a flow, and its units are not stated",
            {"units": "mm"},
            {"units": "m3/s"},
        )
    return in_title


def _unit_in_title(sheet: Sheet) -> str:
    """Return the unit that the title's lines about flows state, if they all agree."""
    lines = [
        line
        for line in sheet.block.title.splitlines()
        if not _MENTIONS_OTHER_UNITS.search(line)
        and (flow_unit(line.strip("#\t []()")) or _words_of(line) & {*words.FLOWS, *words.VALUES})
    ]
    rates = {flow_unit(label): label for label in words.flow_rates_in("\n".join(lines))}
    return next(iter(rates.values())) if len(rates) == 1 else ""


def _refuse_other_quantity(sheet: Sheet, unit: str) -> None:
    """Refuse a column whose unit or description shows that it does not hold flows.

    A column that is only called `value`, or has no header, may hold levels or rain.
    """
    description, meaning = _words_of(" ".join(_descriptions(sheet))), flow_unit(unit)
    if meaning and not meaning.is_depth:
        return
    if unit and (meaning is None or unit.lower() == "cm"):
        raise NoFlows(f"the values are in '{unit}', which is not a unit of flow", {"units": "..."})
    if (others := description & words.OTHER_QUANTITIES) and not description & {
        *words.FLOWS,
        "runoff",
    }:
        cause = f"the file describes the values as '{min(others)}', so they may not be flows"
        raise NoFlows(cause, {"units": "m3/s"})
