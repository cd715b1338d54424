"""Decide which station each record belongs to, and which basin each station is."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from ..core.arrays import Array
from .readings import FACTS, Readings


def loose(name: object) -> str:
    """Drop what people and spreadsheets lose from a name: case, spaces and leading zeros."""
    return re.sub(r"[\s_]+", "", str(name).casefold()).lstrip("0")


def match_stations(stations: Sequence[str], basins: Sequence[str | None]) -> Array:
    """Give the index of each station in `basins`, or -1.

    Exact names are matched first. The remaining names are compared without case, spaces and leading
    zeros. Such a match counts only if it is unique.
    """
    exact = {name: row for row, name in enumerate(basins) if name is not None}
    rows = np.array([exact.get(name, -1) for name in stations], int)
    taken, free, waiting = set(rows.tolist()), defaultdict(list), defaultdict(list)
    for name, row in exact.items():
        if row not in taken:
            free[loose(name)].append(row)
    for k in np.flatnonzero(rows < 0).tolist():
        waiting[loose(stations[k])].append(k)
    for key, own in waiting.items():
        if len(own) == len(free[key]) == 1:
            rows[own[0]] = free[key][0]
    return rows


def by_station(
    readings: Sequence[Readings], basins: Iterable[str] | None
) -> tuple[dict[str, list[Readings]], list[Readings]]:
    """Group the readings by station. Also give those that needed a known name and have none.

    A known name is one of the run's `basins`, or one that a list of stations gives. If `basins`
    is None, every name counts as known.
    """
    in_run = set(() if basins is None else basins)
    known = in_run | {each.names[0] for each in readings if each.quantity in FACTS[:2]}
    loosely = set(map(loose, known))
    stations: dict[str, list[Readings]] = defaultdict(list)
    unknown = []
    for each in readings:
        found = [name for name in each.names if name in in_run]
        found += [name for name in each.names if name in known]
        found += [name for name in each.names if loose(name) in loosely]
        if found or not each.needs_name or basins is None:
            stations[(found or each.names)[0]].append(each)
        else:
            unknown.append(each)
    return _with_spellings_joined(stations, in_run), unknown


def _with_spellings_joined(
    stations: dict[str, list[Readings]], in_run: set[str]
) -> dict[str, list[Readings]]:
    """Join `007` in a list of places with `7` in a file of flows.

    Two spellings stay two stations if one file or the run has both, or if both have readings of
    the same quantity. So `0101` is never pooled with `101`.
    """
    spellings = defaultdict(list)
    for name in stations:
        spellings[loose(name)].append(name)
    joined: dict[str, list[Readings]] = {}
    for names in spellings.values():
        marks = [
            mark
            for name in names
            for mark in {each.source for each in stations[name]}
            | {(each.quantity,) for each in stations[name] if each.quantity not in FACTS}
        ]
        if len(marks) == len(set(marks)) and len(ours := in_run.intersection(names)) < 2:
            joined[next(iter(ours), names[0])] = [r for name in names for r in stations[name]]
        else:
            joined |= {name: stations[name] for name in names}
    return joined
