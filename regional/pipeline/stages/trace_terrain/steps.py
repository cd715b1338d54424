"""Define the tasks on one tile. Each returns the tile's cells and what the next join needs."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ....basins import accumulation, filling, gaps, routing, voids
from ....basins.cells import NONE, SEA, VOID
from ....basins.directions import as_d8, routed_by
from ....core.arrays import Array
from ....errors import naming
from ....geometry.grids import Window
from ....geometry.tiling import Frame, Mosaic
from ....io import storage
from ....io.read.terrain import read_terrain
from ...planning.plan import Plan

Made = tuple[Array | None, dict[str, Any]]
DEEP = -20.0  # m: little land lies lower
_GAP = np.array(np.nan, np.float32)


class Step(NamedTuple):
    work: Callable[..., Made]
    tile: int
    given: tuple[Any, ...]
    path: Path

    @property
    def cells(self) -> Path:
        return self.path.with_suffix(".npy")

    def read_summary(self) -> dict[str, Any]:
        return storage.load_arrays(self.path)


def take_step(plan: Plan, step: Step) -> None:
    cells, summary = step.work(plan, plan.tiling.window(step.tile), *step.given)
    if cells is not None:
        storage.save_array(step.cells, cells)
    storage.save_arrays(step.path, summary)


def frame_of(plan: Plan, window: Window, margin: int = 1) -> Frame:
    return Frame(plan.tiling.grid, window, margin)


def _read(plan: Plan, name: str, window: Window) -> Array:
    with naming(plan.sources[name].label):
        return read_terrain(plan.sources[name], plan.tiling.grid, window).astype(np.float32)


def read_heights(plan: Plan, window: Window) -> Made:
    frame = frame_of(plan, window)
    framed = frame.read(partial(_read, plan, "elevation"), _GAP)
    heights, summary = gaps.survey(frame, framed, plan.recipe.basins.sea_level)
    return heights, summary | _census(heights)


def mark_gaps(plan: Plan, window: Window, heights: Path, outside: Array, sea: Array) -> Made:
    frame, sea_level = frame_of(plan, window), plan.recipe.basins.sea_level
    marked = gaps.mark(frame, storage.open_array(heights), outside, sea, sea_level)
    return marked, _census(marked)


def _census(heights: Array) -> dict[str, Any]:
    return {
        "ground": np.isfinite(heights).sum(),
        "sea": (heights == SEA).sum(),
        "zero": (heights == 0).sum(),
        "deep": ((heights < DEEP) & (heights > VOID)).sum(),
    }


def flood(plan: Plan, window: Window, heights: dict[int, Path]) -> Made:
    wide, frame = frame_of(plan, window, voids.REACH + 1), frame_of(plan, window, 2)
    mosaic = Mosaic(plan.tiling, heights, storage.open_array, _GAP)
    patched = frame.pad(wide.crop(voids.patched(wide, wide.read(mosaic.read, _GAP)), 1), np.nan)
    flooded, spill_points = filling.flood(frame, patched)
    return flooded, spill_points._asdict() | {"lakes": (frame.crop(patched) == VOID).sum()}


def route(plan: Plan, window: Window, flooded: Path, levels: Array) -> Made:
    cells = storage.open_array(flooded)
    filled = np.maximum(cells["height"], levels[cells["source"]])
    routed, flats = routing.route(frame_of(plan, window, 2), filled)
    return routed, flats._asdict()


def reroute(plan: Plan, window: Window, routed: Path, ring_distances: Array) -> Made:
    frame = frame_of(plan, window, 2)
    places, directions, flats = routing.reroute(frame, storage.open_array(routed), ring_distances)
    return None, flats._asdict() | {"places": places, "directions": directions}


class Routed(NamedTuple):
    """This names the files of a tile's `ROUTED` cells and of the changes from rerouting.

    The cells are stored in a frame with a margin of two.
    """

    cells: Path
    changes: Path | None = None

    def open(self, plan: Plan, window: Window) -> dict[str, Array]:
        cells = storage.open_array(self.cells)
        fields = {name: cells[name] for name in ("height", "cut_off")} | {
            "direction": cells["direction"].copy()
        }
        if self.changes:
            changes = storage.map_arrays(self.changes)
            fields["direction"][changes["places"]] = changes["directions"]
        return {name: frame_of(plan, window, 2).crop(each, 1) for name, each in fields.items()}


def read_directions(plan: Plan, window: Window) -> Made:
    codes = frame_of(plan, window).read(partial(_read, plan, "flow_direction"), _GAP)
    frame = frame_of(plan, window, 2)
    routed, inlets, entered = routed_by(frame, as_d8(codes, plan.coding))
    if (land := (routed["direction"] != NONE).any()) and "elevation" in plan.sources:
        routed["height"] = frame.pad(_read(plan, "elevation", window), np.nan)
    return routed if land else None, {"inlets": inlets, "entered": entered, "land": land}


def survey(plan: Plan, window: Window, routed: Routed) -> Made:
    return None, {"nodes": accumulation.survey(frame_of(plan, window), routed.open(plan, window))}


def accumulate(
    plan: Plan, window: Window, routed: Routed, inflows: Array, lost: Array, closed: bool
) -> Made:
    cells = routed.open(plan, window)
    traced = accumulation.accumulate(frame_of(plan, window), cells, inflows, lost)
    if closed:
        traced["cut_off"] = False
    land, left = (
        np.count_nonzero(directions != NONE)
        for directions in (cells["direction"], traced["direction"])
    )
    return traced, {"land": left, "looping": land - left}
