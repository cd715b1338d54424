"""Read what the lines above the data say of the station, such as `Unit: m³/s`."""

import re

from . import words

_PAIR = re.compile(r"^[# \t]*([^:=\t\n]+?) *[:=\t][ \t:=]*([^\t\n]+)", re.M)
_KEYS = {
    "code": words.STATION_CODES,
    "name": words.STATION_NAMES,
    "units": (*words.HEADERS["units"], "ts_unitsymbol"),
    "lon": words.HEADERS["lon"],
    "lat": words.HEADERS["lat"],
    "area": words.HEADERS["area"],
}


def fact_named(label: str) -> str | None:
    key = words.key(re.sub(r"\(.*\)", "", label))
    return next((fact for fact, keys in _KEYS.items() if key in keys), None)


def facts_in(title: str) -> dict[str, str]:
    """Give any of the station's `code`, `name`, `units`, `lon`, `lat`, `area` and `year`."""
    facts: dict[str, str] = {}
    for label, value in _PAIR.findall(title):
        fact, value = fact_named(label), value.strip()
        if fact in ("lon", "lat", "area") and not re.fullmatch(r"-?\d+(\.\d+)?", value):
            continue
        if fact == "area":
            value = f"{value} {words.unit_in(label)}" if words.unit_in(label) else ""
        if fact and value:
            facts.setdefault(fact, value)
    if len(years := set(re.findall(r"(?<![\d.-])(?:18|19|20)\d\d(?![\d./-])", title))) == 1:
        facts["year"] = years.pop()
    return facts
