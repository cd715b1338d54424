"""Settle an input's units and habits from a sample of it, and refuse what cannot be right."""

import warnings
from itertools import product
from typing import NamedTuple

import numpy as np

from ...core.simd.tables import Array
from ...errors import RegionalError
from ...fields.series import Reducer
from ...geometry.grids import Window
from ...vocabulary import units
from ...vocabulary.variables import INPUTS
from .sources import Source, is_fill

SAMPLE = 3_000_000  # values
UNPACKED = 50_000_000  # values of whole chunks that a sample may have to decompress
_ECMWF = ("tp", "pev", "e", "ssrd")
_ACCUMULATING = ("precipitation", "potential_evaporation", "solar_radiation", "net_radiation")
_WATER = ("mm/day", "kg m-2 s-1", "m/day", "mm/month", "mm/year", "mm/hour")
_LIKELY = {
    "mm day-1": _WATER,
    "mm year-1": ("mm/year", "m/year"),
    "degC": ("degC", "K", "degF"),
    "%": ("%", "g/kg", "1"),
    "1": ("%", "1", "0.001", "0.0001"),
    "W m-2": ("W m-2", "MJ m-2 day-1", "kJ m-2 day-1"),
    "kPa": ("kPa", "hPa", "Pa"),
    "mm hour-1": ("mm/hour", "mm/day", "m/s"),
}
DRY = 0.14  # mm a day, or 50 a year


class Sample(NamedTuple):
    """In the variable's own units."""

    low: float
    mean: float
    high: float
    missing: float
    rejected: int
    whole: bool


def inspect(source: Source) -> Sample:
    """Set the source's conversion, and describe a sample of its values."""
    _check_record(source)
    steps, window, whole = _choose_sample(source, 48)
    stored = source.stored(steps, *window)
    if source.name in ("flow_direction", "status"):
        return _describe(source, stored, stored, whole)
    source.conversion = _conversion(source, stored)
    _find_habits(source, stored, steps, window)
    try:
        return _judge(source, steps, window, whole)
    except RegionalError:
        if whole or source.clock is None:
            raise
        return _judge(source, *_choose_sample(source, 720))  # a few steps may all be dry


def _check_record(source: Source) -> None:
    clock = source.clock
    if clock and clock.has_months and source.name == "annual_precipitation":
        raise RegionalError("its steps are shorter than a year; name it precipitation instead")
    if clock and clock.has_months and INPUTS[source.name].seasonal:
        months = len(np.unique(clock.months % 12))
        if months < 12:
            raise RegionalError(
                f"the record is too short: {clock.dates[0]} to {clock.dates[1]} touches "
                f"{months} of "
                "the 12 calendar months. Give at least one whole year, and better ten"
            )


def _choose_sample(source: Source, most_steps: int) -> tuple[Array, Window, bool]:
    """Steps and cells that are cheap to read as the file is chunked, and whether they are all."""
    count, (rows, columns), length = len(source.steps), source.layout.shape, source.chunks[0]
    steps = np.arange(count)
    if count * rows * columns <= 2 * SAMPLE and len(source.readers) <= 60:
        return steps, (slice(0, rows), slice(0, columns)), True
    window = None
    if source.kind == "series":
        unpacked = length * rows * columns
        if unpacked > UNPACKED:  # stored by place: look at one place
            window = _place_with_values(source, max(int((SAMPLE / count) ** 0.5), 1))
            unpacked, most_steps = int(np.prod(source.chunks)), count
        affordable = max(UNPACKED // unpacked, 4) if length > 1 else most_steps
        runs = min(affordable, most_steps, -(-count // length))
        starts = np.linspace(0, count - 1, runs).astype(int) // length * length
        steps = starts[:, None] + np.arange(min(length, -(-most_steps // runs)))
        steps = np.unique(steps[steps < count])
    stride = int(np.ceil((len(steps) * rows * columns / SAMPLE) ** 0.5))
    strided = slice(0, rows, min(stride, rows)), slice(0, columns, stride)
    return steps, window or strided, False


def _place_with_values(source: Source, side: int) -> Window:
    """A square of cells that is not all sea, tried from the middle outwards."""
    shape, shares = source.layout.shape, (0.5, 0.3, 0.7, 0.1, 0.9, 0.4, 0.6, 0.2, 0.8)
    for place in product(shares, shares):
        rows, columns = (
            slice(int(k * n), min(int(k * n) + side, n)) for k, n in zip(place, shape, strict=True)
        )
        first = source.stored(np.arange(1), rows, columns)
        if (np.isfinite(first) & ~is_fill(first)).any():
            break
    return rows, columns


def _conversion(source: Source, stored: Array) -> units.Conversion:
    name, label, wanted = source.name, source.units, INPUTS[source.name].units
    if units.is_blank(label) and wanted not in ("1", "%", "day year-1"):
        if name not in ("elevation", "latitude"):
            raise _ask("it does not state its units", source, stored)
        source.notes += ["no units stated, so read as metres"] if name == "elevation" else []
        label = wanted
    if not label and wanted != "1":
        raise _ask("it does not state its units", source, stored)
    try:
        conversion = units.conversion(label or "1", name)
    except RegionalError as error:
        raise _ask(str(error), source, stored) from None
    if conversion.per != "step" or name == "wet_days":
        return conversion
    clock, ecmwf = source.clock, source.variable.lower() in _ECMWF and not source.spec.units
    if clock is None and len(source.steps) != 12:
        raise _ask(f"'{label}' is an amount, but of what time is not said", source, stored)
    monthly = clock is None or clock.resolution == "monthly"
    if ecmwf and monthly and not str(label).startswith(("mm", "kg")):
        source.notes.append(f"an ERA5 monthly mean, so '{label}' is read as an amount a day")
        return conversion._replace(per=None)
    if monthly and label == "m" and not source.spec.units:
        raise _ask("'m' may be metres a day or metres a month", source, stored)
    return conversion


def _ask(problem: str, source: Source, stored: Array) -> RegionalError:
    """An error that offers the units under which the values make most sense."""
    variable = INPUTS[source.name]
    values = stored[np.isfinite(stored) & ~is_fill(stored)].astype(float)
    mean = (
        float(np.mean(values) if source.kind == "series" else np.median(values))
        if values.size
        else 0.0
    )
    low, high = variable.usual or variable.valid
    low, high = (0.3, 9.0) if variable.units == "mm day-1" else (low, high)
    fits = []
    for label in _LIKELY.get(variable.units, ()):
        scale, offset, per = units.conversion(label, source.name)
        if label != source.units and low <= mean * scale / (30.4 if per else 1) + offset <= high:
            fits.append(label)
    fits.sort(key=lambda label: label != "1")
    offers = " or ".join(f'units = "{label}"' for label in fits[:2] or ["..."])
    return RegionalError(
        f"{problem} ('{source.variable}' has values around {mean:.3g}). "
        f"Add the true units beside its path, such as {offers}"
    )


def _find_habits(source: Source, stored: Array, steps: Array, window: Window) -> None:
    """ERA5-Land's running totals, and ECMWF's evaporation that counts downwards."""
    clock, real = source.clock, stored[np.isfinite(stored) & ~is_fill(stored)]
    if source.name == "potential_evaporation" and (real < 0).sum() > 2 * (real > 0).sum():
        scale = source.conversion.scale
        source.conversion = source.conversion._replace(scale=-scale)
        source.notes.append("negative for evaporation, as ECMWF writes it, so the sign is turned")
    amounts = source.name in _ACCUMULATING and source.conversion.per == "step"
    if clock is None or clock.resolution != "sub-daily" or not amounts:
        if source.spec.accumulated:
            raise RegionalError("accumulated = true fits only amounts at steps shorter than a day")
        return
    restarts = np.isclose((clock.hours - clock.step) % 24, 0) | np.isclose(
        clock.hours % 24, clock.step / 2
    )
    accumulated = source.spec.accumulated
    if accumulated is None and not real.size and len(steps) < len(source.steps):
        raise RegionalError(
            "a sample of it holds no values, so it is not known whether they are running totals. "
            "Add accumulated = true (as in ERA5-Land) or false beside its path"
        )
    if accumulated is None:
        accumulated = _runs_up(source, restarts, window)
    if accumulated:
        source.restarts = restarts
        source.notes.append("a running total from midnight, so each step's amount is differenced")
    elif (
        clock.step > 1
        and source.variable.lower() in _ECMWF
        and not source.spec.units
        and source.units in ("m", "J m**-2")
    ):
        raise RegionalError(
            f"ERA5 amounts cover one hour, but these are {clock.step:g} hours apart. Add "
            f'units = "{source.units}/hour" if they were sampled, or "{source.units}" if summed'
        )


def _runs_up(source: Source, restarts: Array, window: Window) -> bool:
    """Whether values fall only when a day begins. Rain in steps falls as often as it rises."""
    slack = 5.0 if "radiation" in source.name else 0.02  # above the noise of packing
    days = np.split(np.arange(len(restarts)), np.flatnonzero(restarts))
    rises = falls = telling = 0
    # Days from all over the record, until enough of them have been wet.
    for day in np.random.default_rng(0).permutation(len(days))[:400]:
        if len(days[day]) > 1:
            values = source.stored(days[day], *window) * np.sign(source.conversion.scale)
            values = np.where(is_fill(values) | is_fill(-values), np.nan, values)
            change = np.diff(values, axis=0) * abs(source.conversion.scale)
            rises, falls = rises + (change > slack).sum(), falls + (change < -slack).sum()
            telling += bool((np.abs(change) > slack).any())
        if telling == 20:
            break
    # Dew makes running evaporation fall a little at night.
    return bool(rises >= 10 and falls < (0.05 if source.name == "precipitation" else 0.4) * rises)


def _judge(source: Source, steps: Array, window: Window, whole: bool) -> Sample:
    variable = INPUTS[source.name]
    if source.clock is None:
        stored = source.stored(steps, *window)
        values, (low, high) = source.converted(*window), variable.readable
    else:
        stored, reducer = (
            source.amounts(steps, *window),
            Reducer(source.name, source.clock, source.conversion),
        )
        with np.errstate(over="ignore"):
            values, (low, high, *_) = (
                reducer.convert(stored.reshape(len(steps), -1), steps),
                reducer.limits,
            )
        values = values.reshape(stored.shape)
    good = (values >= low) & (values <= high)
    odd = stored[~good & np.isfinite(stored) & ~is_fill(stored)]
    lone_fill = good.any() and odd.size and (odd == odd[0]).all()
    if odd.size > 0.25 * good.sum() and not lone_fill:
        problem = (
            f"its values are not plausible for {source.name} in '{source.units or variable.units}'"
        )
        raise _ask(problem, source, stored)
    if not good.any():
        if whole:
            raise RegionalError("it holds no valid value; check the variable and the period")
        return Sample(np.nan, np.nan, np.nan, 1.0, 0, whole)
    values = np.where(good, values, np.nan)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        means = np.nanmean(values, axis=0)
    largest, middle = np.nanmax(means), np.nanmedian(means)
    if variable.usual and (largest < variable.usual[0] or middle > variable.usual[1]):
        problem = (
            f"a mean of {middle:.3g} {variable.units} everywhere is not plausible for {source.name}"
        )
        raise _ask(problem, source, stored)
    if source.name == "precipitation" and largest < DRY:
        source.notes.append(
            "under 50 mm a year everywhere: unless this is a desert, check the units"
        )
    return _describe(source, stored, values, whole)


def _describe(source: Source, stored: Array, values: Array, whole: bool) -> Sample:
    missing, good = np.isnan(stored) | is_fill(stored), values[np.isfinite(values)]
    if not good.size:
        return Sample(np.nan, np.nan, np.nan, 1.0, 0, whole)
    rejected = int((np.isnan(values) & ~missing).sum())
    mean = float(good.mean(dtype=float))
    return Sample(
        float(good.min()), mean, float(good.max()), float(missing.mean()), rejected, whole
    )
