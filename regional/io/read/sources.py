"""Present one input as a sequence of steps on one layout, however many files it has."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
import xarray as xr

from ...core.arrays import Array
from ...core.storms import DAYS
from ...errors import RegionalError
from ...geometry.grids import Layout, same_layout
from ...geometry.regrid import runs
from ...vocabulary.calendars import Clock, read_clock
from ...vocabulary.missing import is_fill
from ...vocabulary.units import Conversion
from ...vocabulary.variables import INPUTS, TERRAIN
from ..spec import InputSpec
from . import bare_grids, cubes, mosaics, table_inputs
from .archives import unpacked
from .dates import (
    dates_in_names,
    dates_of_years,
    months_in_names,
    names_climatology,
    names_normal_period,
)
from .layers import weights_from_names
from .parts import SUSPECT, Clues, Part, Values, mark_suspect
from .producers import FILE_NAMES
from .rasters import open_raster
from .tables import is_table, key_of

Kind = Literal["static", "month", "year", "series"]
Period = tuple[str | None, str | None]

"""The files of these inputs may be tiles of one map."""


@dataclass(eq=False)
class Source:
    name: str
    spec: InputSpec
    files: list[Path]
    variable: str
    units: str | None
    layout: Layout
    kind: Kind
    readers: list[Values]
    steps: Array
    """This gives, for each step in order, its reader and its index in that reader."""
    chunks: tuple[int, int, int]
    clock: Clock | None = None
    weights: Array | None = None
    """These weights average the steps of a static input, such as soil layers or months."""
    conversion: Conversion = field(default_factory=Conversion)
    restarts: Array | None = None
    """This marks the steps at which a running total starts again."""
    notes: list[str] = field(default_factory=list)
    clues: Clues = Clues()  # noqa: RUF009
    fills: Array = field(default_factory=lambda: np.zeros(0))
    """These stored values are missing-value codes, though they look like measurements."""
    false_zeros: Callable[[slice, slice], Array] | None = None
    """This marks the cells where a record of only zeros means missing data."""
    zero_with: "Source | None" = None
    """Where this other source is zero too, a zero in either one means missing data."""

    @property
    def label(self) -> str:
        return f"{self.name} ({self.spec.label})"

    def stored(self, steps: Array, rows: slice, columns: slice) -> Array:
        """Read the values at these steps, in the file's units."""
        wanted = self.steps[steps]
        apart = (np.diff(wanted[:, 0]) != 0) | (np.diff(wanted[:, 1]) != 1)
        blocks = [
            self.readers[run[0, 0]](slice(run[0, 1], run[-1, 1] + 1), rows, columns)
            for run in np.split(wanted, np.flatnonzero(apart) + 1)
        ]
        values = blocks[0] if len(blocks) == 1 else np.concatenate(blocks)
        if self.spec.nodata is not None:
            values = np.where(values == values.dtype.type(self.spec.nodata), np.nan, values)
        if self.fills.size:
            values = mark_suspect(values, np.isin(values.astype("f4", copy=False), self.fills))
        if self.zero_with is not None and (values == 0).any():
            values = mark_suspect(
                values, (values == 0) & (self.zero_with.stored(steps, rows, columns) == 0)
            )
        return values

    def amounts(self, steps: Array, rows: slice, columns: slice) -> Array:
        """Read the values at these steps, with running totals turned into amounts per step."""
        if self.restarts is None or self.clock is None:
            return self.stored(steps, rows, columns)
        blocks = []
        for run in runs(steps):
            first = max(run.start - 1, 0)
            totals = self.stored(np.arange(first, run.stop), rows, columns)
            totals = np.where(totals == SUSPECT, np.nan, totals)
            gains = np.diff(totals, axis=0, prepend=np.nan).astype(totals.dtype)
            gains[1:][np.diff(self.clock.hours[first : run.stop]) > 1.5 * self.clock.step] = np.nan
            fresh = self.restarts[first : run.stop, None, None]
            blocks.append(np.where(fresh, totals, gains)[run.start - first :])
        return np.concatenate(blocks)

    @property
    def bands(self) -> int:
        return 1 if self.kind == "static" else len(self.steps)

    def converted(self, rows: slice, columns: slice) -> Array:
        """Read every step of an input that is not a series, converted to its standard units."""
        values, (scale, offset, per) = (
            self.stored(np.arange(len(self.steps)), rows, columns),
            self.conversion,
        )
        days: Any = DAYS[:, None, None] if len(values) == 12 else DAYS.mean()
        if per == "step" and len(values) != 12:  # wet days in a year
            days = DAYS.sum()
        factor = np.asarray(scale / days if per else scale, dtype=values.dtype)
        with np.errstate(over="ignore"):
            plain = (factor == 1).all() and not offset
            result = values if plain else values * factor + values.dtype.type(offset)
        if not self._within(result).all():
            result = np.where(is_fill(values) & ~self._within(result), np.nan, result)
        return result

    def _within(self, values: Array) -> Array:
        low, high = INPUTS[self.name].readable
        return (values >= low) & (values <= high)

    def read(self, rows: slice, columns: slice) -> Array:
        """Read the `bands`, with values out of range masked, and one extra band.

        The extra band is 1 where any value was out of range.
        """
        values = self.converted(rows, columns)
        good = self._within(values)
        if self.false_zeros:
            good &= ~((values == 0).all(0) & self.false_zeros(rows, columns))
        rejected = (~good & ~np.isnan(values)).any(0, keepdims=True)
        values = np.where(good, values, np.nan) if rejected.any() else values
        if self.weights is not None:
            weights = (self.weights[:, None, None] * good).astype(values.dtype)
            with np.errstate(invalid="ignore"):
                values = (np.nansum(values * weights, 0) / weights.sum(0))[None]
        return np.concatenate([values, rejected], dtype=values.dtype)


def is_gap(values: Array) -> Array:
    return np.isnan(values) | is_fill(values) | (values == SUSPECT)


def variables_in(path: Path, spec: InputSpec) -> dict[str, str]:
    """Find the inputs that a file holds under known names. A raster is known by its file name."""
    check_file(path)
    if (members := unpacked(path)) != [path]:
        return {
            name: v for member in members[::-1] for name, v in variables_in(member, spec).items()
        }
    if is_table(path):
        return table_inputs.variables_in(path, spec)
    if cubes.is_cube(path) and not (found := cubes.variables_in(path)).pop(cubes.UNNAMED, None):
        return found
    if (bare := bare_grids.layout_of(path)) and len(bare.inputs) == 1:
        return {bare.inputs[0]: ""}
    stem = path.stem.lower()
    words = {stem, *re.split(r"[^a-z0-9]+", stem), *re.split(r"[^a-z]+", stem)}
    named = [name for pattern, name in FILE_NAMES if re.search(pattern, stem)]
    named += [name for name, v in INPUTS.items() if words & {name, *v.aliases.split()}]
    return {named[0]: ""} if named else {}


def check_file(path: Path) -> None:
    try:
        if path.is_file():
            with path.open("rb") as file:
                if not file.read(1):
                    raise RegionalError(f"{path.name} is empty. Download or save it again")
    except OSError as error:
        raise RegionalError(f"{path.name} cannot be opened: {error.strerror}") from None


def _open_part(path: Path, name: str, spec: InputSpec) -> Part:
    check_file(path)
    if is_table(path):
        return table_inputs.open_table(path, name, spec)
    if bare := bare_grids.layout_of(path):
        return bare_grids.open_bare_grid(path, name, bare)
    return (
        cubes.open_cube(path, name, spec) if cubes.is_cube(path) else open_raster(path, name, spec)
    )


def _files_with_input(name: str, spec: InputSpec, files: list[Path]) -> list[Path]:
    """List the files, replacing each archive by its members that hold this input."""
    found = []
    for members in map(unpacked, files):
        holds = [m for m in members if len(members) > 1 and name in variables_in(m, spec)]
        found += holds or members
    return found


@dataclass(frozen=True)
class _Joined:
    own: Values
    other: Values
    how: str

    def __call__(self, steps: slice, rows: slice, columns: slice) -> Array:
        own, other = self.own(steps, rows, columns), self.other(steps, rows, columns)
        joined = own + other if self.how == "add" else own * other / 86400
        return np.where(is_gap(own), own, np.where(is_gap(other), np.nan, joined))


def join_companion(source: Source, variable: str, how: str) -> bool:
    """Combine another variable of the same files with a source, if its steps and units match."""
    spec = source.spec.model_copy(update={"variable": variable})
    parts = [_open_part(path, source.name, spec) for path in source.files]
    alike = how != "add" or (
        parts[0].clues.units == source.clues.units and "depth" not in parts[0].clues.text
    )
    if not alike or (parts[0].along == "nothing" and len(source.steps) > len(parts)):
        return False
    source.readers = [
        _Joined(own, part.values, how) for own, part in zip(source.readers, parts, strict=True)
    ]
    return True


def open_source(name: str, spec: InputSpec, folder: Path, period: Period = (None, None)) -> Source:
    """Find the variable, its layout and its steps. Units are left to `inspection`."""
    files, parts = _files_with_input(name, spec, spec.files(folder)), list[Part]()
    for path in files:
        try:
            part = _open_part(path, name, spec)
            first = parts[0] if parts else part
            alike = same_layout(first.layout, part.layout)
            if not alike and name not in TERRAIN:
                raise RegionalError(
                    f"the grid differs from the grid of {files[0].name}. Use the same grid for "
                    "all files of this input"
                )
            if part.units != first.units and not spec.units:
                raise RegionalError(
                    f"the units are '{part.units}', but {files[0].name} has the units "
                    f"'{first.units}'. If both mean the same, add "
                    'units = "..." next to the path in the recipe'
                )
        except RegionalError as error:
            named = len(files) == 1 or path.name in str(error)
            raise RegionalError(str(error) if named else f"in {path.name}: {error}") from None
        parts.append(replace(part, layout=first.layout) if alike else part)
    if any(part.layout is not parts[0].layout for part in parts):
        parts = [mosaics.joined(parts, [file.name for file in files], name == "elevation")]
    first = parts[0]
    steps = np.array([(k, i) for k, part in enumerate(parts) for i in range(len(part.labels))])
    source = Source(
        name,
        spec,
        files,
        first.variable,
        spec.units or first.units,
        first.layout,
        "static",
        [part.values for part in parts],
        steps,
        first.chunks or (1, *first.layout.shape),
        notes=list(first.notes),
        clues=first.clues._replace(
            variable=key_of(first.variable), text=f"{first.clues.text} {files[0].name}"
        ),
    )
    _arrange(source, parts, period)
    return source


def _arrange(source: Source, parts: list[Part], period: Period) -> None:
    """Put the steps in order and say what they are."""
    along, count = parts[0].along, len(source.steps)
    if count == 1:
        return
    variable = INPUTS[source.name]
    if len({(part.along, part.labels.dtype.kind) for part in parts}) > 1:
        raise RegionalError(
            "the files have different kinds of time axis or calendar. Use the same kind in all "
            "files"
        )
    labels, names = np.concatenate([part.labels for part in parts]), [f.name for f in source.files]
    if along == "nothing":
        if (layers := weights_from_names(names)) is not None:
            source.weights = layers
            source.notes.append(
                f"{count} layers are averaged over the top metre, weighted by their thickness"
            )
            return
        if (dates := dates_in_names(names)) is not None and not names_climatology(names):
            along, labels = "time", dates
        else:
            along, labels = "month", _months_in_files(names)
    elif along == "time" and count == 12 and len(names) == 1 and names_normal_period(names[0]):
        along, labels = "month", xr.DataArray(labels).dt.month.to_numpy()
    elif along == "band" and count == 12:
        along, labels = "month", np.arange(1, 13)
    elif along == "year" and source.name != "yearly_precipitation":
        along, labels = (
            "time",
            dates_of_years(labels),
        )
    if along == "band":
        if variable.seasonal:
            raise RegionalError(
                f"the {count} bands or time steps have no dates. Give 12 monthly bands, put dates "
                "in the band names or file names, or add a CF time axis"
            )
        source.weights = np.ones(count)
        source.notes.append(f"the mean of the {count} bands or time steps is used")
        return
    try:
        order = np.argsort(labels, kind="stable")
    except TypeError:
        raise RegionalError(
            "the files use different calendars. Use the same calendar in all files"
        ) from None
    source.steps, labels = source.steps[order], labels[order]
    if along == "time":
        _set_clock(source, labels, period)
    elif along == "year":
        source.kind = "year"
    elif list(labels) != list(range(1, 13)):
        raise RegionalError(
            "a monthly climatology must contain each month from 1 to 12 exactly once, but this "
            f"input has the months {labels.tolist()}"
        )
    elif variable.seasonal:
        source.kind = "month"
    else:
        source.weights = DAYS


def _months_in_files(names: list[str]) -> Array:
    if (months := months_in_names([Path(name).stem for name in names])) is None:
        raise RegionalError(
            f"the names of the {len(names)} files do not contain dates, the 12 months or soil "
            "depths. Put a date in each file name. If the files are tiles of one map, join them "
            "with gdalbuildvrt instead"
        )
    return months


def _set_clock(source: Source, dates: Array, period: Period) -> None:
    start, end = period
    if start or end:
        days = (
            dates.astype("datetime64[D]").astype(str)
            if dates.dtype.kind == "M"
            else np.array([str(d)[:10] for d in dates])
        )
        kept = (days >= (start or "")) & (days <= f"{end or '9999'}~")
        if not kept.any() and not INPUTS[source.name].seasonal:
            kept[:] = True
        if not kept.any():
            raise RegionalError(
                f"the data cover {days[0]} to {days[-1]}, which is outside the recipe's [period]. "
                "Change [period], or use other data"
            )
        if kept.sum() == 1:
            raise RegionalError(
                "only one time step is inside the recipe's [period]. Make [period] longer"
            )
        source.steps, dates = source.steps[kept], dates[kept]
    source.clock = read_clock(dates)
    source.kind = "series"
    if source.name == "yearly_precipitation":
        if source.clock.resolution != "annual":
            raise RegionalError("yearly_precipitation must have exactly one time step per year")
        source.kind, source.clock = "year", None
