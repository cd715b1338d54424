"""Build the errors that show how a record was read, and which recipe keys would fix it."""

import json
import re
from collections.abc import Mapping
from typing import Any

from ....errors import RegionalError
from ..cells import NoTable, Rows
from .blocks import Block, Column

MOST_COLUMNS, MOST_LINES = 8, 3


class Question(RegionalError):
    """The user can fix this error in the recipe. Each of `answers` is a set of keys to add."""

    def __init__(self, cause: str, *answers: Mapping[str, Any]) -> None:
        super().__init__(cause)
        self.answers = answers


class NoFlows(Question, NoTable):
    """The table holds no flows that we can find."""


def column_key(column: Column) -> str | int:
    """Give the value by which `columns` names a column."""
    return column.header or column.number


def toml(value: Any) -> str:
    if isinstance(value, Mapping):
        pairs = (
            f"{k if k.isidentifier() and k.isascii() else toml(k)} = {toml(v)}"
            for k, v in value.items()
        )
        return "{ " + ", ".join(pairs) + " }"
    return json.dumps(value, ensure_ascii=False)


def preview(block: Block, roles: Mapping[str, Column]) -> list[str]:
    """Show the first lines as a table, with the role that each column was given."""
    role_of = {column: role for role, column in roles.items()}
    shown = sorted(block.columns, key=lambda column: column not in role_of)[:MOST_COLUMNS]
    first = block.columns[0].cells.index[:MOST_LINES]
    table = [["column", "header", "read as", *(f"line {line}" for line in first)]]
    for column in sorted(shown, key=lambda column: column.number):
        cells = [column.header, role_of.get(column, ""), *column.cells[first]]
        table.append([str(column.number), *(cell[:28] for cell in cells)])
    padded = [[cell.ljust(max(map(len, cells))) for cell in cells] for cells in table]
    more = " | ..." * (len(block.columns) > MOST_COLUMNS)
    return [(" | ".join(cells) + more).rstrip() for cells in zip(*padded, strict=True)]


def raw_preview(rows: Rows) -> list[str]:
    lines = [f"line {line}: {' | '.join(row)}"[:120] for line, row in rows[:50] if any(row)]
    return lines[: 2 * MOST_LINES]


def explained(
    error: RegionalError, lines: list[str], keys: Mapping[str, Any], guess: Mapping[str, Any]
) -> RegionalError:
    """Add the `lines` of a preview, and a recipe line for each answer.

    `keys` are those that the recipe has already. `guess` serves if the error has no answers.
    """
    text = [re.sub(r"(?<![.?])$", ".", str(error)), "  The first lines were read like this:"]
    text += [f"    {line}" for line in lines]
    answers = getattr(error, "answers", ()) or [guess]
    which = "one of these" if answers[1:] else "this"
    lead = "If the table does contain flows, then in" if isinstance(error, NoTable) else "In"
    text.append(f"  {lead} [gauges] write {which}, and adjust it if needed:")
    for answer in answers:
        merged = {**keys, **answer}
        if chosen := answer.get("columns"):
            rest = {r: c for r, c in guess["columns"].items() if c not in chosen.values()}
            merged["columns"] = rest | chosen
        text.append(f"    observed = {toml(merged)}")
    return (NoTable if isinstance(error, NoTable) else RegionalError)("\n".join(text))
