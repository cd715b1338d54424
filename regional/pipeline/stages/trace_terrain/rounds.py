"""Run the rounds of terrain tasks in order, and join the tiles' results between rounds.

A join is quick and deterministic, so a restart and each task of a job array simply repeat it.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from ....basins import accumulation, filling, gaps, trees
from ....basins.cells import TRACED
from ....basins.directions import cropped_to_basins
from ....basins.routing import UNKNOWN, Flats
from ....basins.terrain import Terrain
from ....core.arrays import Array
from ....errors import RegionalError, naming
from ....geometry.tiling import Mosaic
from ....io import storage
from ...planning.plan import Plan
from . import steps
from .steps import Routed, Step

Perform = Callable[[str, Sequence[Step]], None]
"""This function runs the steps, and returns once all of them are done."""
Round = dict[int, Step]
_ONLY_SEA = (
    "the whole terrain was classified as sea. If it is land at or below 0 m, set [basins] "
    'sea_level = "none"'
)


def trace_terrain(plan: Plan, perform: Perform) -> Terrain:
    """Trace the terrain, or reuse the traced cells that an earlier run saved."""
    folder, source = plan.terrain_folder, plan.sources[plan.traced_from]
    if not (record := folder / "traced.pickle").exists():
        storage.save_object(record, _Rounds(plan, perform).trace())
    tiles, counts = storage.load_object(record)
    with naming(source.label):
        if counts["looping"] > counts["land"]:
            raise RegionalError(
                "most cells drain into loops. Check that the flow directions were not resampled, "
                "or remove flow_direction and give only elevation"
            )
        if not counts["land"]:
            raise RegionalError(
                "this terrain has no land, or no land where the map and the outlets are. Check "
                "its extent and its CRS"
            )
    plan.warnings += [f"{source.spec.label}: {doubt}" for doubt in _doubts(plan, counts)]
    files = {tile: folder / name for tile, name in tiles.items()}
    cells = Mosaic(plan.tiling, files, storage.open_array, TRACED)
    return Terrain(cells, "elevation" in plan.sources, plan.threads, plan.scope)


def _doubts(plan: Plan, counts: Mapping[str, int]) -> Iterator[str]:
    guessed = plan.recipe.basins.sea_level == "auto"
    if counts["looping"]:
        yield f"{counts['looping']} cells drain into loops and are left out"
    if lakes := counts.get("lakes"):
        yield (
            f"{lakes} cells lie far inside gaps in the elevation data. Rivers cross these gaps as "
            "if they were lakes. Check whether a tile is missing"
        )
    if guessed and (sea := counts.get("sea")):
        yield (
            f"{sea:,} cells at exactly 0 m are taken as the sea, and rivers end there. If they are "
            'land, set [basins] sea_level = "none"'
        )
    if guessed and (zero := counts.get("zero", 0)) > 0.02 * counts["land"]:
        yield (
            f"{zero:,} cells at exactly 0 m are taken as land. If they are the sea, set [basins] "
            'sea_level = "zero"'
        )
    if guessed and (deep := counts.get("deep", 0)) > 0.01 * counts["land"]:
        yield (
            f"{deep:,} cells lie below {steps.DEEP:g} m and are taken as land. If they are the sea "
            "floor, set [basins] sea_level = 0"
        )


def scratch_of(plan: Plan) -> Path:
    """Return the folder for the intermediate files of all rounds but the last."""
    return plan.terrain_folder / "rounds"


def _joined(summaries: Mapping[int, Mapping[str, Array]], *names: str) -> list[Array]:
    return [np.concatenate([each[name] for each in summaries.values()]) for name in names]


def _totals(summaries: Mapping[int, Mapping[str, Array]], *names: str) -> dict[str, int]:
    return {name: int(sum(each[name] for each in summaries.values())) for name in names}


@dataclass
class _Rounds:
    plan: Plan
    perform: Perform
    counts: dict[str, int] = field(default_factory=dict)

    def run(
        self, title: str, work: Any, given: Mapping[int, tuple[Any, ...]], turn: int = 0
    ) -> tuple[Round, dict[int, dict[str, Any]]]:
        folder = self.plan.terrain_folder if work is steps.accumulate else scratch_of(self.plan)
        tasks = {
            tile: Step(work, tile, each, folder / f"{work.__name__}_{turn}_{tile}.npz")
            for tile, each in given.items()
        }
        self.perform(title, list(tasks.values()))
        return tasks, {tile: task.read_summary() for tile, task in tasks.items()}

    def by_tile(self, values: Array, cells: Array) -> Callable[[int], Array]:
        places = dict(self.plan.tiling.grouped(cells))
        return lambda tile: values[places.get(tile, [])]

    def trace(self) -> tuple[dict[int, str], dict[str, int]]:
        if self.plan.traced_from == "elevation":
            routed, closed = self.route(*self.fill()), False
            nodes = self.survey(routed)
        else:
            routed, nodes = self.read_directions()
            closed = self.plan.scope is None and cropped_to_basins(
                self.plan.tiling.grid, nodes["cell"]
            )
        exits, lost = accumulation.join_borders(nodes)
        inflows, lost_in = self.by_tile(exits, exits["next"]), self.by_tile(lost, lost)
        given = {k: (each, inflows(k), lost_in(k), closed) for k, each in routed.items()}
        traced, summaries = self.run("Summing areas", steps.accumulate, given)
        self.counts |= _totals(summaries, "land", "looping")
        return {k: task.cells.name for k, task in traced.items()}, self.counts

    def heights(self) -> tuple[dict[int, Path], list[int]]:
        """Give each tile's heights, with the sea and voids marked, and the tiles with land."""
        tiling, sea_level = self.plan.tiling, self.plan.recipe.basins.sea_level
        tasks, summaries = self.run(
            "Reading terrain", steps.read_heights, dict.fromkeys(range(len(tiling)), ())
        )
        cells, firsts, sums = _joined(summaries, "cells", "firsts", "sums")
        outside, sea = (
            self.by_tile(each, each)
            for each in gaps.join_patches(tiling.grid, cells, firsts, sums, sea_level)
        )
        given = {
            k: (task.cells, outside(k), sea(k))
            for k, task in tasks.items()
            if summaries[k]["patches"] and (summaries[k]["ground"] or not outside(k).size)
        }
        marked, census = self.run("Finding the sea and voids", steps.mark_gaps, given)
        tasks, summaries = tasks | marked, summaries | census
        self.counts |= _totals(summaries, "sea", "zero", "deep")
        if not (land := [k for k in tasks if summaries[k]["ground"]]):
            cause = _ONLY_SEA if self.counts["sea"] else "it has no valid elevation values"
            raise RegionalError(f"{self.plan.sources['elevation'].label}: {cause}")
        return {
            k: task.cells for k, task in tasks.items() if summaries[k]["sea"] or k in land
        }, land

    def fill(self) -> tuple[Round, filling.Levels]:
        heights, land = self.heights()
        flooded, summaries = self.run(
            "Filling depressions", steps.flood, dict.fromkeys(land, (heights,))
        )
        self.counts |= _totals(summaries, "lakes")
        return flooded, filling.join_spill_points(
            filling.SpillPoints(*_joined(summaries, *filling.SpillPoints._fields))
        )

    def route(self, flooded: Round, levels: filling.Levels) -> dict[int, Routed]:
        frames = {k: steps.frame_of(self.plan, self.plan.tiling.window(k), 2) for k in flooded}
        given = {k: (flooded[k].cells, levels.around(frame)) for k, frame in frames.items()}
        first, flats = self.run("Routing", steps.route, given)
        routed, last_ring = {k: Routed(task.cells) for k, task in first.items()}, dict[int, Any]()
        for turn in count():
            cells, distances = _joined(flats, "border", "distances")
            order, updates = np.argsort(cells), {}
            cells, distances = cells[order], np.append(distances[order], UNKNOWN)
            for k, each in flats.items():
                ring = distances[trees.find(cells, each["ring"])]
                if ((ring != last_ring.get(k, UNKNOWN)) & (ring < each["wanting"])).any():
                    last_ring[k], updates[k] = ring, (first[k].cells, ring)
            if not updates:
                break
            tasks, summaries = self.run("Draining flats across tiles", steps.reroute, updates, turn)
            routed |= {k: Routed(first[k].cells, task.path) for k, task in tasks.items()}
            flats |= {
                k: {name: each[name] for name in Flats._fields} for k, each in summaries.items()
            }
        return routed

    def survey(self, routed: dict[int, Routed]) -> Array:
        given = {tile: (each,) for tile, each in routed.items()}
        summaries = self.run("Linking tiles", steps.survey, given)[1]
        return np.concatenate(
            [np.zeros(0, accumulation.BORDER), *(t["nodes"] for t in summaries.values())]
        )

    def read_directions(self) -> tuple[dict[int, Routed], Array]:
        """Read the flow directions of the wanted tiles, and then of those that drain into them."""
        tiling, first = self.plan.tiling, self.plan.first_tiles
        routed, summaries, nodes, left = (
            dict[int, Routed](),
            dict[int, Any](),
            self.survey({}),
            set(first),
        )
        while left:
            read, updates = self.run(
                "Reading terrain", steps.read_directions, dict.fromkeys(sorted(left), ())
            )
            land = {
                tile: Routed(task.cells) for tile, task in read.items() if updates[tile]["land"]
            }
            routed, summaries = routed | land, summaries | updates
            nodes, below, order = accumulation.linked(np.append(nodes, self.survey(land)))
            wanted = np.isin(tiling.holding(nodes["cell"]), first) - 1
            feeding = nodes["cell"][trees.first_mark(below, order, wanted) == 0]
            inlets, entered = _joined(summaries, "inlets", "entered")
            left = set(tiling.holding(inlets[np.isin(entered, feeding)]).tolist()) - set(summaries)
        return routed, nodes
