"""The long table that every gauge record becomes: station, time, quantity, value and unit.

It is kept as a list of `Readings`, each of which holds the rows of one station, quantity and unit.
The values are still as the file has them.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..core.arrays import Array
from ..errors import RegionalError
from ..vocabulary.columns import flood_periods

STATISTICS = ("runoff_fraction", "runoff", "mean_flow")
FACTS = ("lon", "lat", "area", "years")
"""These quantities describe a station. They are not observations."""
KINDS = ("instantaneous", "daily")


class Readings(NamedTuple):
    names: tuple[str, ...]
    """These are the names that the station may have, with the most likely first."""
    quantity: str
    """The quantity is `flow`, `peak`, `flood_<T>`, or one of `STATISTICS` and `FACTS`."""
    values: Array
    units: str | None = None
    """None stands for the quantity's own units. An empty text says that the file gives none."""
    dates: Array | None = None
    years: Array | None = None
    """These label the years of annual peaks, such as 1990/91."""
    peaks: str | None = None
    """The kind of peak is one of `KINDS`, if the file or the recipe says which."""
    source: str = ""
    lines: Array | None = None
    are_means: bool = False
    """This is true if the file says that each flow is a mean over its time step."""
    needs_name: bool = False
    """If this is true, the values count as flows only if a known station has one of `names`."""


def listed(names: Sequence[object], most: int = 5) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(str, names[:most])) + more


def other_kind(peaks: str) -> str:
    return KINDS[1 - KINDS.index(peaks)]


def flood_name(years: float) -> str:
    return "flood_" + np.format_float_positional(float(years), 6, trim="-").replace(".", "p")


def split(rows: pd.DataFrame, shared: Readings) -> Iterator[Readings]:
    """Cut a long table into `Readings`.

    `rows` has a `value`, and any of `station`, `unit`, `peaks`, `date` and `year`. Its index holds
    line numbers. What it lacks is taken from `shared`.
    """
    keys = [key for key in ("station", "unit", "peaks") if key in rows]
    if "peaks" in rows and (odd := set(rows["peaks"].dropna()) - {*KINDS, ""}):
        raise RegionalError(
            f"'{odd.pop()}' is not a valid value for peaks. Write instantaneous or daily"
        )
    groups: Any = rows[keys].fillna("").groupby(keys, sort=False).indices if keys else {(): ...}
    arrays = {name: rows[name].to_numpy() for name in ("value", "date", "year") if name in rows}
    lines = rows.index.to_numpy()
    for labels, at in groups.items():
        own = dict(zip(keys, labels if isinstance(labels, tuple) else [labels], strict=True))
        yield shared._replace(
            names=(own["station"],) if "station" in own else shared.names,
            units=own.get("unit") or shared.units,
            peaks=own.get("peaks") or shared.peaks,
            values=arrays["value"][at].astype(float),
            dates=arrays["date"][at].astype("datetime64[s]") if "date" in arrays else None,
            years=arrays["year"][at] if "year" in arrays else None,
            lines=lines[at],
        )


def readings_in(table: pd.DataFrame) -> Iterator[Readings]:
    """Take the DataFrame that `estimate` is given, whose columns have our own names and units."""
    table = table if "basin" in table else table.rename_axis("basin").reset_index()
    table = table.set_axis(np.arange(1, len(table) + 1))
    rows = table.filter(["peaks", "year"]).assign(station=table["basin"].astype(str))
    if "date" in table:
        try:
            rows["date"] = pd.DatetimeIndex(table["date"]).tz_localize(None)
        except (TypeError, ValueError) as error:
            raise RegionalError(
                f"its dates cannot be read ({error}). Convert the column 'date' to datetimes"
            ) from None
    floods = [f"flood_{label}" for _, label in flood_periods(table.columns)]
    series = {"flow": "m3/s", "depth": "mm/day"} if "date" in table else {}
    for name in table.columns.intersection([*FACTS, *STATISTICS, *floods, "peak", *series]):
        try:
            values = table[name].to_numpy(float, na_value=np.nan)
        except (TypeError, ValueError):
            raise RegionalError(f"its column '{name}' must hold numbers") from None
        quantity = "flow" if name in series else name
        shared = Readings((), quantity, values, series.get(name), are_means=name == "depth")
        yield from split(rows.assign(value=values), shared)
