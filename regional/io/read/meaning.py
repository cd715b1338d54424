"""Decide what an input's numbers mean, from its units or other evidence, or ask the user."""

import numpy as np

from ...core.arrays import Array
from ...errors import RegionalError
from ...geometry.grids import Window
from ...vocabulary import units
from ...vocabulary.variables import INPUTS
from .producers import QUIRKS, Quirk
from .running_totals import find_running_totals
from .sources import Source, is_gap, join_companion

_WATER = ("mm/day", "kg m-2 s-1", "m/day", "mm/month", "mm/year", "mm/hour")
_USUAL = {
    "mm day-1": _WATER,
    "mm year-1": ("mm/year", "m/year"),
    "degC": ("degC", "K", "degF", "0.1 degC"),
    "%": ("%", "g/kg", "1"),
    "1": ("1", "%", "0.1", "0.001", "0.0001"),
    "W m-2": ("W m-2", "MJ m-2 day-1", "kJ m-2 day-1"),
    "degree": ("degree", "0.1 degree", "radian"),
    "kPa": ("kPa", "hPa", "Pa"),
    "mm hour-1": ("mm/hour", "mm/day", "m/s"),
}


USUAL_STATION_RAIN = (130.0, 3500.0)  # mm a year; outside this range, other units are as likely
MOST_ON_A_WET_DAY = 35.0  # mm, as a mean


def interpret_values(source: Source, stored: Array, window: Window, whole: bool) -> None:
    """Set the source's conversion, and any other corrections that its values need."""
    source.conversion = _by_label(source, stored)
    valid = stored[~is_gap(stored)]
    if units.is_latent_heat(source.units or "", source.name):
        source.notes.append(
            "the values are latent heat, and are converted to a depth of water at 2.45 MJ/kg"
        )
    if source.name == "potential_evaporation" and (valid < 0).sum() > 2 * (valid > 0).sum():
        source.conversion = source.conversion._replace(scale=-source.conversion.scale)
        source.notes.append(
            "evaporation is negative in the file (the ECMWF convention), so the sign is reversed"
        )
    find_running_totals(source, stored, window, whole)
    for quirk in quirks_of(source):
        # The amount in each step is already known.
        redundant = source.restarts is not None and quirk.step != ".*"
        if quirk.message and not redundant and _apply_quirk(source, quirk, valid):
            break
    if source.conversion.per == "step" and source.name != "wet_days":
        _check_amount(source, stored)


def quirks_of(source: Source) -> list[Quirk]:
    clock, clues = source.clock, source.clues
    step: str = clock.resolution if clock else "monthly" if len(source.steps) == 12 else "none"
    if clock and clock.step <= 1 and clock.resolution == "sub-daily":
        step = "hourly"
    if clock and step == "daily" and (clock.hours % 24).any():
        clues = clues._replace(text=f"{clues.text} stamped after midnight")
    return [q for q in QUIRKS if q.matches(source.name, clues, step, bool(source.spec.units))]


def _apply_quirk(source: Source, quirk: Quirk, valid: Array) -> bool:
    """Apply a producer's quirk to a source, and tell whether it applied."""
    step = f"{source.clock.step:g} hours" if source.clock else ""
    beside = quirk.companion(source.clues)
    message = quirk.message.format(units=source.units, beside=beside, step=step)
    if quirk.ask:
        raise RegionalError(message)
    if quirk.minimum_mean and not (
        valid.size and valid.mean() * source.conversion.scale >= quirk.minimum_mean
    ):
        return False
    if quirk.per:
        source.conversion = source.conversion._replace(per=None)
    elif beside and not join_companion(source, beside, quirk.join):
        message = (
            f"the file also contains '{beside}', which is not used because its units or time "
            "steps are different"
        )
    source.notes.append(message)
    return True


def _by_label(source: Source, stored: Array) -> units.Conversion:
    name, label, wanted = source.name, source.units, INPUTS[source.name].units
    if units.is_blank(label) and wanted not in ("1", "%", "day year-1"):
        if name not in ("elevation", "climate_elevation", "latitude"):
            raise ask_for_units("the file does not state its units", source, stored)
        source.notes += (
            ["the file does not state its units, so metres are assumed"]
            if "elevation" in name
            else []
        )
        label = wanted
    if not label and wanted != "1":
        raise ask_for_units("the file does not state its units", source, stored)
    try:
        return units.conversion(label or "1", name)
    except RegionalError as error:
        per_month_or_minute = label == "mm/m"  # and not millimetres in a metre
        of_another_quantity = units.is_unit(label or "1") and not per_month_or_minute
        raise ask_for_units(str(error), source, stored, not of_another_quantity) from None


def _check_amount(source: Source, stored: Array) -> None:
    clock, label = source.clock, source.units
    if clock is None and len(source.steps) != 12:
        raise ask_for_units(
            f"the unit '{label}' is an amount, but the file does not say of what time period",
            source,
            stored,
        )
    if (clock is None or clock.resolution == "monthly") and label == "m" and not source.spec.units:
        raise ask_for_units(
            "the unit 'm' could mean metres per day or metres per month", source, stored
        )


def check_assumed_millimetres(source: Source, rates: Array) -> None:
    """Refuse a station's rain without units if another unit is as likely as mm."""
    if source.name != "precipitation" or source.clues.units or source.spec.units:
        return
    yearly, wet = 365.25 * np.nanmean(rates), rates[rates > 0]
    daily = source.clock is not None and source.clock.resolution == "daily"
    heavy = yearly > USUAL_STATION_RAIN[1] or (
        daily and wet.size and wet.mean() > MOST_ON_A_WET_DAY
    )
    if heavy or yearly < USUAL_STATION_RAIN[0]:
        other = (
            'units = "0.1 mm" for tenths of a millimetre' if heavy else 'units = "inch" for inches'
        )
        raise RegionalError(
            "the file does not state its units. If the values are in mm, precipitation is "
            f'{yearly:,.0f} mm a year, which is unusual. If that is correct, add units = "mm" '
            f"next to the path in the recipe. Otherwise, use {other}"
        )


def ask_for_units(
    problem: str, source: Source, stored: Array, listing: bool = True
) -> RegionalError:
    """Make the error that asks for an input's units.

    It lists the variable's usual units whatever the values are. Numbers that fit a unit are no
    evidence for it: 85 W m-2 of evaporation would pass for 85 mm a month.
    """
    variable, values = INPUTS[source.name], stored[~is_gap(stored)].astype(float)
    average = np.mean if source.kind == "series" else np.median
    seen = f"'{source.variable}' has values around {average(values) if values.size else 0:.3g}"
    if not listing:
        unitless = f' {source.name} is dimensionless, so it takes units = "1".' * (
            variable.units == "1"
        )
        return RegionalError(
            f"{problem} ({seen}). Check that this is the right variable. Only if the data "
            "provider's documentation shows that the units in the file are wrong, add the correct "
            f"units next to the path in the recipe.{unitless}"
        )
    labels = _USUAL.get(variable.units, (variable.units,))
    if source.clock and variable.units == "mm day-1" and source.clock.resolution != "single":
        labels = ("mm", "0.1 mm", "inch", *labels)
    usual = ", ".join(f'units = "{label}"' for label in labels if label != source.units)
    return RegionalError(
        f"{problem} ({seen}). Look up the units in the data provider's documentation, and add "
        "them next to the path in the recipe. Do not guess the units from the size of the values."
        + f" Common units for {source.name} are: {usual}"
        * bool(usual)
    )
