"""Solve the reaches in batches, as tasks, so that their table is never in memory as a whole."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from ....basins import shapes
from ....basins.network import Network
from ....core.arrays import Array
from ....io import storage
from ....vocabulary.columns import with_role
from ....vocabulary.variables import Role
from ..map_tiles import Job
from .averaging import Means, merged
from .table import tabulate

BATCH = 20_000  # reaches

Change = Callable[[gpd.GeoDataFrame], gpd.GeoDataFrame]


class Batch(NamedTuple):
    """A batch is a task that solves some reaches. Its inputs are files beside its result."""

    path: Path
    first_row: int
    groups: int
    """The reaches' means come in this many files, each with some of the fields."""

    def given(self, part: int | str) -> Path:
        return self.path.with_suffix(f".given-{part}")


@dataclass(frozen=True)
class Rivers:
    """This is the table of reaches. Iterating over it gives one part at a time."""

    parts: list[Batch] | list[gpd.GeoDataFrame]
    count: int
    changes: tuple[Change, ...] = ()

    @property
    def tasks(self) -> list[Batch]:
        return [part for part in self.parts if isinstance(part, Batch)]

    def stored_in(self, folder: Path) -> "Rivers":
        """Give the same batches in `folder`, since an output directory can be moved."""
        return replace(self, parts=[b._replace(path=folder / b.path.name) for b in self.tasks])

    def changed(self, change: Change) -> "Rivers":
        """Give the same rivers, with `change` applied to each part when it is read."""
        return replace(self, changes=(*self.changes, change))

    def __iter__(self) -> Iterator[gpd.GeoDataFrame]:
        for part in self.parts:
            table = storage.load_object(part.path) if isinstance(part, Batch) else part
            for change in self.changes:
                table = change(table)
            yield table


class Batching:
    """This cuts the streams of a network into batches, and stores the inputs of each."""

    def __init__(self, folder: Path, network: Network, groups: int) -> None:
        self._network, streams = network, np.flatnonzero(network.order > 0)
        self._reaches: list[Array] = np.array_split(streams, -(-len(streams) // BATCH))
        firsts = np.cumsum([0, *map(len, self._reaches[:-1])]).tolist()
        self._batches = [Batch(folder / f"{first}.pickle", first, groups) for first in firsts]
        self.rivers = Rivers(self._batches, len(streams))

    def save_means(self, group: int, means: Means) -> None:
        for batch, reaches in zip(self._batches, self._reaches, strict=True):
            storage.save_object(batch.given(group), means.take(reaches))

    def save_measures(self, measured: pd.DataFrame) -> None:
        network, (cells, starts) = self._network, shapes.river_cells(self._network)
        for batch, reaches in zip(self._batches, self._reaches, strict=True):
            links = {"next_reach": network.parent[reaches], "length": network.length[reaches]}
            own = starts[batch.first_row : batch.first_row + len(reaches) + 1]
            line = cells[own[0] : own[-1]], own - own[0]
            given = pd.DataFrame({"reach": reaches} | links), measured.iloc[reaches], line
            storage.save_object(batch.given("measures"), given)


def solve_batch(job: Job, batch: Batch) -> None:
    assert job.plan.terrain
    links, measured, (cells, starts) = storage.load_object(batch.given("measures"))
    means = merged([storage.load_object(batch.given(group)) for group in range(batch.groups)])
    recipe = job.plan.recipe.model_copy(update={"hydrograph": None})
    table = tabulate(means, measured.assign(covered=means.covered), recipe, job.methods)
    rivers = gpd.GeoDataFrame(
        links.join(table[with_role(Role.RIVERS, table)]).copy(),
        geometry=shapes.river_lines(job.plan.terrain, cells, starts),
        crs=job.plan.terrain.crs,
    )
    storage.save_object(batch.path, rivers.set_axis(rivers.index + batch.first_row))
