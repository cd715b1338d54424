"""Read unit labels as producers write them, and convert to the units of `variables`."""

import re
import threading
from functools import cache
from typing import Any, Literal, NamedTuple

from ..errors import RegionalError
from .variables import describe

WATER_DENSITY = 1000.0  # kg m-3
LATENT_HEAT = 2.45e6  # This is the latent heat of vaporisation at 20 °C in J kg-1, as in FAO-56.
_LOCK = threading.Lock()

_NO_UNIT = {"", "-", "[-]", "none", "n/a", "na", "unknown", "unitless", "dimensionless", "~"}
_CELSIUS = re.compile(r"(deg(ree)?s?[ _.]*|°\s*|º\s*)?(c|celsius|celcius|centigrade)", re.I)
_KELVIN = re.compile(r"(deg(ree)?s?[ _.]*|°\s*)?(k|kelvins?)", re.I)
_FAHRENHEIT = re.compile(r"(deg(ree)?s?[ _.]*|°\s*)?(f|fahrenheit)", re.I)
_PER_STEP = re.compile(r"\s*(/\s*|per )(time ?_?)?step$|[ .](time ?_?)?step\^?-1$", re.I)
_PER_MONTH = re.compile(r"\s*(/\s*|per )(mon|month|mo)$|[ .](mon|month|mo)(\^|\*\*)?-1$", re.I)
_SPAN = r"(\d+)[ -]?(s|sec|mins?|minutes?|h|hrs?|hours?|d|days?)"
_TENTHS = re.compile(r"^(tenth|hundredth)s? (of )?(an? )?", re.I)
_FACTOR = re.compile(r"(\d*\.?\d+(?:e-?\d+)?)\s*[ *]\s*(.+)")
_STRAY_NUMBER = re.compile(r"[A-Za-z].*[*x/]\s*\d+\s*$|[A-Za-z)] \d+(\s|$|[A-Za-z])")
_SPELLINGS = (
    (r" of water( equivalent)?|\s*w\.e\.", ""),
    # Without brackets, pint would read mm/3h as mm·h/3.
    (rf"\s*(?:/\s*|per )\(?{_SPAN}\)?$", r"/(\1 \2)"),
    (rf"[ .]\(?{_SPAN}\)?(?:\^|\*\*)?(?:-1|⁻¹)$", r"/(\1 \2)"),
    (r"\(0\s*-\s*1\)|^fraction$", "1"),
    (r"(?<=[/ ])(a|y|yr|yrs|annum)\b", "year"),
    (r"(?<=[/ ])hr?s?\b", "hour"),
    (r"^(pct|percent(age)?|g/100 ?g( \(%\))?)$", "%"),
    (r"²", "2"),
    (r"³", "3"),
    (r"⁻¹", "-1"),
    (r"^sq\.? ?(km|mi)$", r"\g<1>2"),
    (r"^(m|meters?|metres?) ?(a\.?s\.?l\.?|above .*)$", "m"),
    (r"^(cfs|cusecs?)$", "ft3 s-1"),
    (r"^(cumecs?|cms)$", "m3 s-1"),
    (r"^lps$", "liter s-1"),
    (r"(?-i:^ML)(?=[/ ])", "megaliter"),
)


class Conversion(NamedTuple):
    """A conversion turns a value into value·scale + offset.

    An amount `per` step or month is then divided by the number of days in that period.
    """

    scale: float = 1.0
    offset: float = 0.0
    per: Literal["step", "month"] | None = None


def is_blank(label: object) -> bool:
    return label is None or str(label).strip().lower() in _NO_UNIT


@cache
def conversion(label: str, name: str) -> Conversion:
    """Give the conversion from the units `label` to the units of the variable `name`."""
    target, text = describe(name).units, _TENTHS.sub(_as_factor, label.strip())
    if text == target or (target == "1" and is_blank(text)):
        return Conversion()
    with _LOCK:
        found = _special(text, name, target) or _by_pint(text, name, target)
    if name == "terrain_slope" and not re.search("deg|°|rad", text, re.I):
        found = None  # A gradient in per cent or m/m is not an angle.
    if found is None and is_latent_heat(label, name):
        flux = conversion(label, "net_radiation")
        found = flux._replace(scale=flux.scale * 86400 / LATENT_HEAT)
    if found is None:
        raise RegionalError(f"the units '{label}' do not fit {name}, which is in {target}")
    return found


def is_latent_heat(label: str, name: str) -> bool:
    """Tell whether this is evaporation that is given as the energy which it uses."""
    if "evaporation" not in name or label.strip() == describe(name).units:
        return False
    with _LOCK:
        return _by_pint(label.strip(), name, "W m-2") is not None


def is_unit(label: str) -> bool:
    """Tell whether the label is a known unit of any quantity."""
    with _LOCK:
        return _parse(label) is not None or _special(label, "", "degC") is not None


def factor(label: str, target: str) -> float | None:
    """Give the factor from one unit to another, or None if they are of different quantities."""
    with _LOCK:
        return _factor(label, target)


def _as_factor(words: re.Match[str]) -> str:
    return "0.1 " if words[1].lower() == "tenth" else "0.01 "


def _special(text: str, name: str, target: str) -> Conversion | None:
    if target == "degC":
        factor, text = (
            (float(found[1]), found[2]) if (found := _FACTOR.fullmatch(text)) else (1, text)
        )
        scales = ((_CELSIUS, 1, 0), (_KELVIN, 1, -273.15), (_FAHRENHEIT, 5 / 9, -160 / 9))
        return next(
            (Conversion(a * factor, b) for unit, a, b in scales if unit.fullmatch(text)), None
        )
    if name == "terrain_slope" and text == "°":
        return Conversion()
    if name == "latitude" and text.lower().startswith("deg"):
        return Conversion()
    if name == "kinematic_parameter" and "1/3" in text and "m" in text and "s" in text:
        return Conversion()
    if name == "storm_count" and text in ("1", "count"):
        return Conversion()
    return None


def _by_pint(text: str, name: str, target: str) -> Conversion | None:
    for pattern, spelling in _SPELLINGS:
        text = re.sub(pattern, spelling, text, flags=re.I)
    if _STRAY_NUMBER.search(text.replace("**", "^")):  # "mm*10" may mean tenths or tens
        return None
    accumulates = target in ("mm day-1", "W m-2", "day year-1")
    if accumulates and _PER_MONTH.search(text):
        scale = _factor(f"({_PER_MONTH.sub('', text)})/day", target)
        return None if scale is None else Conversion(scale, per="month")
    text = _PER_STEP.sub("", text)
    if name == "wet_days" and text.lower() in ("1", "day", "days", "d", "count"):
        return Conversion(365.25, per="step")
    if (scale := _factor(text, target)) is not None:
        return Conversion(scale)
    if accumulates and (scale := _factor(f"({text})/day", target)) is not None:
        return Conversion(scale, per="step")
    if target == "mm year-1" and (scale := _factor(text, "mm")) is not None:
        return Conversion(scale)
    return None


def _factor(text: str, target: str) -> float | None:
    """Give pint's conversion factor, treating a mass of water per area as a depth."""
    for spelling in dict.fromkeys((text, text.lower())):
        quantity, wanted = _parse(spelling), _parse(target)
        if quantity is None or wanted is None:
            continue
        ratio = (quantity / wanted).to_base_units()
        if target.startswith("mm") and ratio.check("[mass] / [length] ** 3"):
            return float(ratio.magnitude) / WATER_DENSITY
        if ratio.dimensionless:
            return float(ratio.magnitude)
    return None


def _parse(text: str) -> Any:
    text = re.sub(r"(?<=[A-Za-z])\.(?=[A-Za-z])|(?<=\d)\.(?=[A-Za-z])", " ", text)
    text = re.sub(r"(?<=[A-Za-z])(?<![\d.][eE])\^?(-?\d+)", r"**\1", text).replace("%", " percent")
    try:
        return _registry().Quantity(1.0) * _registry().parse_expression(text)
    except Exception:  # pint raises many kinds of error on text that is no unit
        return None


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
