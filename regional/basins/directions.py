"""Define the codings of flow direction, and detect which one a grid uses."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..errors import RegionalError
from ..geometry.grids import Grid
from ..geometry.tiling import Frame
from .cells import NONE, PIT, ROUTED, STEPS
from .cells import offsets as offsets_in

NO_DIRECTION = 247


class Coding(NamedTuple):
    title: str
    codes: tuple[int, ...]
    """The codes start at east and go clockwise."""
    ends: tuple[int, ...] = (0,)
    """These codes mark cells where the flow ends."""


CODINGS = {
    "d8": Coding("ESRI's", (1, 2, 4, 8, 16, 32, 64, 128), (0, -1)),
    "ldd": Coding("PCRaster's", (6, 3, 2, 1, 4, 7, 8, 9), (5,)),
    "whitebox": Coding("Whitebox's", (2, 4, 8, 16, 32, 64, 128, 1)),
    "taudem": Coding("TauDEM's", (1, 8, 7, 6, 5, 4, 3, 2)),
    "grass": Coding("GRASS's", (8, 7, 6, 5, 4, 3, 2, 1), tuple(range(-8, 1))),
    "grass_degrees": Coding("GRASS's degree", (360, 315, 270, 225, 180, 135, 90, 45)),
    "saga": Coding("SAGA's", (2, 3, 4, 5, 6, 7, 0, 1), (-1,)),
}
_LOWEST, _HIGHEST = -400, 400
MOST_FAULTS, LEAST_DESCENT = 0.2, 0.1
FEWEST_TO_JUDGE = 50  # cells with a direction; fewer cannot disprove a stated coding
CLEAR_LEAD = 0.01  # The best coding's merit must exceed the next one's by this much.


def _whole(codes: Array) -> Array:
    """Convert codes to non-negative integer indices. A signed byte stores 128 as -128."""
    whole = np.nan_to_num(codes, nan=NO_DIRECTION).clip(_LOWEST, _HIGHEST).astype(np.int16)
    return np.where(whole == -128, 128, whole) - np.int16(_LOWEST)


def as_d8(codes: Array, coding: str) -> Array:
    """Convert to ESRI's codes. Gaps become `NO_DIRECTION`, even if the file declares no nodata."""
    own, lookup = CODINGS[coding], np.full(_HIGHEST - _LOWEST + 1, NO_DIRECTION, np.uint8)
    lookup[np.array(own.ends) - _LOWEST] = 0
    lookup[np.array(own.codes) - _LOWEST] = CODINGS["d8"].codes
    return lookup[_whole(codes)]


def _directions_of(d8: Array) -> Array:
    """Convert ESRI's codes to our flow directions: 0 to 7, `PIT` or `NONE`."""
    lookup = np.full(256, NONE, np.uint8)
    lookup[[*CODINGS["d8"].codes, 0]] = range(PIT + 1)
    return lookup[d8]


def routed_by(frame: Frame, d8: Array) -> tuple[Array, Array, Array]:
    """Build the frame's `ROUTED` cells from D8 flow directions.

    Also return the outside cells that flow into the tile, and the cells that they enter. Water that
    runs into a gap ends there. Gaps count as divides, because such grids hold whole basins.
    """
    directions, ring = frame.pad(_directions_of(d8), NONE), frame.border(1)
    below = np.arange(len(directions)) + offsets_in(frame)[directions]
    inlets = ring[np.isin(below[ring], frame.border(0))]
    (rows, columns), (height, width) = np.ogrid[frame.window], frame.grid.shape
    sides, routed = () if frame.grid.wraps else (0, width - 1), np.full(len(directions), ROUTED)
    edge = np.isin(rows, (0, height - 1)) | np.isin(columns, sides)
    directions = frame.crop(
        np.where((directions < PIT) & (directions[below] == NONE), PIT, directions)
    )
    routed["direction"], routed["cut_off"] = frame.pad(directions, NONE), frame.pad(edge, False)
    return routed, frame.cells(inlets), frame.cells(below[inlets])


def cropped_to_basins(grid: Grid, cells: Array) -> bool:
    """Tell whether a grid was cropped to whole basins, from the land cells on its sides.

    If it was, its sides are divides too.
    """
    (rows, columns), (height, width) = np.divmod(cells, grid.shape[1]), grid.shape
    shares = [(rows == at).sum() / width for at in (0, height - 1)]
    shares += [(columns == at).sum() / height for at in (0, width - 1)]
    return bool(max(shares) < 0.25 and np.count_nonzero(shares) > 2)


class Fit(NamedTuple):
    faults: float
    """This is the share of cells whose water loops, crosses another flow path, or is lost."""
    bends: float
    """This is the share of cells whose water turns by more than 90° or runs into a gap."""
    descent: float
    """This is the mean ratio of the slope taken to the steepest slope, or NaN without relief."""

    @property
    def merit(self) -> float:
        return float(np.nan_to_num(self.descent)) - 2 * self.faults - 0.5 * self.bends

    @property
    def sound(self) -> bool:
        return self.faults <= MOST_FAULTS and not self.descent < LEAST_DESCENT


def fit_of(codes: Array, coding: str, elevation: Array | None) -> Fit:
    d8 = np.pad(as_d8(codes, coding), 1, constant_values=NO_DIRECTION)
    direction, offsets = _directions_of(d8).ravel().astype(int), STEPS @ [d8.shape[1], 1]
    direction[direction >= PIT] = -1
    cells = np.flatnonzero(direction >= 0)
    if not cells.size:
        return Fit(1.0, 0.0, np.nan)
    own, end = direction[cells], np.arange(direction.size)
    below = end[cells] = cells + offsets[own]
    for _ in range(int(np.log2(direction.size)) + 1):
        end = end[end]
    turn, diagonal = (direction[below] - own) % 8, own % 2 == 1
    crossed = diagonal & (direction[cells + offsets[own - 1]] == (own + 2) % 8)
    looping = np.zeros(direction.size, bool)
    # This marks the cells on a loop. A few of them can trap a whole river.
    looping[end[direction[end] >= 0]] = True
    trapped = looping[end[cells]].mean()
    # Rivers seldom end, so a coding is penalised for reading many cells as ends or gaps.
    inland = np.pad((codes >= 1) & (codes <= 9), 1).ravel() & (direction < 0)
    fed = np.zeros(direction.size, bool)
    fed[below] = True
    lost = (inland & fed).sum() / cells.size
    faults = crossed.mean() + looping.sum() / cells.size + 0.15 * trapped + lost
    bends = np.where(direction[below] >= 0, (turn > 2) & (turn < 6), d8.ravel()[below] > 0).mean()
    return Fit(
        float(faults),
        float(bends),
        np.nan if elevation is None else _descent(elevation, cells, own),
    )


def _descent(elevation: Array, cells: Array, directions: Array) -> float:
    heights = np.pad(elevation.astype(np.float32), 1, constant_values=np.nan)
    flat, offsets = heights.ravel(), STEPS @ [heights.shape[1], 1]
    slopes = np.array(
        [
            (flat[cells] - flat[cells + k]) / np.hypot(*step)
            for k, step in zip(offsets, STEPS, strict=True)
        ]
    )
    taken, steepest = slopes[directions, np.arange(len(cells))], np.fmax.reduce(slopes)
    telling = np.isfinite(taken) & (steepest > 0)
    return (
        float(np.clip(taken[telling] / steepest[telling], -1, 1).mean())
        if telling.any()
        else np.nan
    )


def _candidates(codes: Array) -> list[str]:
    """List the codings that explain all values but at most one, which may be undeclared nodata."""
    present = set((np.flatnonzero(np.bincount(_whole(codes).ravel())) + _LOWEST).tolist())
    present -= {NO_DIRECTION, 0, 255, _LOWEST, _HIGHEST}
    strange = {name: present - {*each.codes, *each.ends} for name, each in CODINGS.items()}
    known = {code for each in CODINGS.values() for code in each.codes}
    return [name for name, odd in strange.items() if len(odd) <= 1 and not odd & known]


def _flowing(codes: Array, coding: str) -> int:
    return int(np.isin(as_d8(codes, coding), CODINGS["d8"].codes).sum())


def choose_coding(codes: Array, elevation: Array | None, stated: str | None) -> tuple[str, str]:
    """Return the coding under which water runs downhill without loops, and a note on the choice."""
    names = _candidates(codes)
    if stated and stated in names and _flowing(codes, stated) < FEWEST_TO_JUDGE:
        return stated, (
            f"the flow directions were read as {CODINGS[stated].title} codes, as the recipe says"
        )
    names += [stated] if stated else []
    if not names:
        raise RegionalError(
            f"its values, such as {np.unique(codes[np.isfinite(codes)])[:9].tolist()}, are not "
            "the flow direction codes of ESRI, PCRaster, Whitebox, TauDEM, GRASS or SAGA. If the "
            "grid was resampled, use the original file. Otherwise, remove flow_direction and give "
            "only elevation"
        )
    fits = {name: fit_of(codes, name, elevation) for name in dict.fromkeys(names)}
    best, *rest = sorted(fits, key=lambda name: -fits[name].merit)
    rivals = [name for name in rest if fits[name].merit > fits[best].merit - CLEAR_LEAD]
    if stated and fits[stated].sound and fits[stated].merit > fits[best].merit - 10 * CLEAR_LEAD:
        return stated, (
            f"the flow directions were read as {CODINGS[stated].title} codes, as the recipe says"
        )
    if not fits[best].sound:
        raise RegionalError(
            "no known coding fits these flow directions. Even with the best match, "
            f"{CODINGS[best].title} codes, water "
            f"{'runs in loops' if fits[best].faults > MOST_FAULTS else 'does not run downhill'}. "
            "The grid may be flipped or resampled, or it may cover another place. Remove "
            "flow_direction and give only elevation"
        )
    if stated:
        raise RegionalError(
            f'the grid does not fit format = "{stated}", but it does fit {CODINGS[best].title} '
            "codes. Remove the format key from this input"
        )
    if rivals:
        choices = " or ".join(
            f'format = "{name}"' for name in sorted([best, *rivals], key=list(CODINGS).index)
        )
        raise RegionalError(
            "several flow direction codings fit this grid equally well. Add elevation to "
            f"[inputs], or add {choices} to name the program that made the grid"
        )
    evidence = "forms a network" if np.isnan(fits[best].descent) else "runs downhill"
    return best, (
        f"the flow directions were read as {CODINGS[best].title} codes, because water "
        f"{evidence} best with these codes"
    )
