"""Split the name of a column, such as `flood_100_lower`, into its variable, label and endings."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

from .variables import ENDINGS, TABLE_COLUMNS, VARIABLES, Role, Variable

_KNOWN = VARIABLES | TABLE_COLUMNS
_READABLE = {
    "1": "", "m3 s-1": "m³/s", "m3": "m³", "km2": "km²", "m2": "m²", "mm2": "mm²", "degC": "°C",
    "year-1": "1/year", "hour-1": "1/hour", "m^(-1/3) s-1": "m^(-1/3)/s", "degrees_east": "°E",
    "degrees_north": "°N",
}  # fmt: skip


class Column(NamedTuple):
    variable: Variable
    label: str
    """This is the return period, month or similar, as it is written in the name: `2p5` is 2.5."""
    endings: tuple[str, ...]

    @property
    def number(self) -> float:
        return float(self.label.replace("p", "."))

    @property
    def figures(self) -> int | None:
        """Give the significant figures to write. A user's own attribute is not rounded."""
        ours = self.variable.description or self.variable.name.startswith("fitted_")
        return 8 if ours else None

    @property
    def units(self) -> str:
        """Give the units as a reader writes them, such as m³/s. A pure number has none."""
        units = self.variable.units
        return _READABLE.get(units, units.replace("-1", "").replace(" ", "/"))

    @property
    def description(self) -> str:
        text = self.variable.description
        if self.label and self.variable.name == "flood":
            text = f"{self.number:g}-year flood"
        elif self.label and self.variable.name.startswith("design_"):
            text = text.replace("design", f"{self.number:g}-year design")
        elif self.label:
            text += f" ({self.number:g})"
        for ending in self.endings:
            text = ENDINGS[ending].format(text)
        return text


@lru_cache(maxsize=4096)
def parse(name: str) -> Column:
    """Look up a column in the table of variables. An unknown one has no units and no roles."""
    # A sensitivity is followed by the name of the parameter that was varied.
    stem, sensitivity, _ = name.partition("_sensitivity")
    endings = [sensitivity] if sensitivity else []
    while ending := next(filter(stem.endswith, ENDINGS), None):
        stem, endings = stem.removesuffix(ending), [ending, *endings]
    base, _, label = stem.rpartition("_")
    if stem in _KNOWN:
        return Column(_KNOWN[stem], "", tuple(endings))
    if base in _KNOWN and label.replace("p", "", 1).isdecimal():
        return Column(_KNOWN[base], label, tuple(endings))
    return Column(Variable(name, "", ""), "", ())


def with_role(role: Role, names: Iterable[Any]) -> list[str]:
    """Select the columns whose variable has this role, in their given order."""
    return [str(name) for name in names if role in parse(str(name)).variable.roles]


def of_variables(variables: Iterable[str], names: Iterable[Any]) -> list[str]:
    """Select the columns that belong to these variables, in their given order."""
    return [str(name) for name in names if parse(str(name)).variable.name in variables]


def flood_periods(names: Iterable[Any]) -> list[tuple[float, str]]:
    """Give the return periods of a table's flood columns, ascending, each with its label."""
    floods = map(parse, of_variables(["flood"], names))
    return sorted((each.number, each.label) for each in floods if each.label and not each.endings)
