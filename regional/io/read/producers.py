"""List the quirks of producers' files that the files do not state, one per row.

The readers know only formats, not producers. The module `meaning` applies these rows.
"""

import re
from typing import NamedTuple

from .parts import Clues


class Quirk(NamedTuple):
    """A quirk applies to its `inputs` if every pattern that is given matches, ignoring case."""

    producer: str
    inputs: tuple[str, ...]
    message: str
    """This is the note for the user, or the question if `ask` is set."""
    variable: str = ".*"
    units: str = ".*"
    """This matches the file's units. If it is set, `units` in the recipe override the row."""
    step: str = ".*"
    """This matches the time step: hourly, sub-daily, daily, coarse, monthly, annual or single."""
    text: str = ""
    """This is searched for in the file's name and attributes."""
    beside: str = ""
    """This matches another variable that the file must hold."""
    whole_numbers: bool = False

    # The fields below give the effect. Of the matching rows with a message, only the first is used.
    ask: bool = False
    per: str = ""
    """This is the time that each amount covers."""
    minimum_mean: float = 0.0
    """The row applies only if the mean, read this way, is at least this in standard units."""
    join: str = ""
    """This says how to combine the values with the variable `beside`.

    "add" adds it. "daylight" means that the values are means over that many seconds.
    """
    fills: tuple[float, ...] = ()

    def companion(self, clues: Clues) -> str | None:
        return next((name for name in clues.beside if re.fullmatch(self.beside, name, re.I)), None)

    def matches(self, name: str, clues: Clues, step: str, overridden: bool) -> bool:
        pairs = (self.variable, clues.variable), (self.units, clues.units or ""), (self.step, step)
        return (
            name in self.inputs
            and all(re.fullmatch(pattern, value, re.I) for pattern, value in pairs)
            and bool(re.search(self.text, clues.text, re.I))
            and bool(not self.beside or self.companion(clues))
            and (clues.whole_numbers or not self.whole_numbers)
            and not (overridden and self.units != ".*")
        )


class BareGrid(NamedTuple):
    """This describes a headerless file of one year's daily maps: 32-bit floats, south to north."""

    producer: str
    inputs: tuple[str, ...]
    units: str
    first_cell: tuple[float, float]
    """This is the longitude and latitude of the centre of the south-western cell."""
    step: float
    shape: tuple[int, int]
    fill: float


_AIR = ("temperature", "minimum_temperature", "maximum_temperature")
BARE_GRIDS = (
    BareGrid("IMD", ("precipitation",), "mm/day", (66.5, 6.5), 0.25, (129, 135), -999),
    BareGrid("IMD", _AIR, "degC", (67.5, 7.5), 1.0, (31, 31), 99.9),
)

_RAIN = ("precipitation", "monthly_precipitation", "annual_precipitation")
_WATER = ("precipitation", "potential_evaporation")
_AMOUNTS = (*_WATER, "solar_radiation", "net_radiation")
_ECMWF = {"variable": "tp|pev|e|ssrd", "units": r"m|m of water equivalent|J ?m(\*\*|\^)?-2|J/m\^?2"}
_DAILY_ERA5 = Quirk("ERA5", _AMOUNTS, "", step="daily", **_ECMWF)  # type: ignore[arg-type]
_SUMS = "the values are read as daily totals"
_WHICH_HOURS = (
    "ERA5 values are totals over one hour, but the time steps in this file are {step} apart. If "
    'you selected or averaged hourly ERA5 values, add units = "{units}/hour" next to the path in '
    'the recipe. If you summed them, add units = "{units}". ERA5-Land values accumulate from '
    "midnight, so they can only be used if they include 00:00. For ERA5-Land, download the 00:00 "
    'values, which are the totals of the previous day, and add units = "{units}"'
)

# fmt: off
QUIRKS = (
    _DAILY_ERA5._replace(step="monthly", per="day",
                         message="the values are monthly means, so '{units}' is read as an amount "
                         "per day"),
    _DAILY_ERA5._replace(text=r"daily.?sum|daysum|time: sum", per="day", message=_SUMS),
    _DAILY_ERA5._replace(text=r"daily.?mean|daymean|time: mean|stamped after midnight", ask=True,
                         message=_WHICH_HOURS),
    # As hourly amounts, these values would be more than any climate has.
    _DAILY_ERA5._replace(inputs=_WATER, per="day", minimum_mean=0.8, message=_SUMS),
    _DAILY_ERA5._replace(inputs=_AMOUNTS[2:], per="day", minimum_mean=25, message=_SUMS),
    _DAILY_ERA5._replace(step="daily|sub-daily|coarse", ask=True, message=_WHICH_HOURS),
    Quirk("Daymet", ("solar_radiation",),
          "the file states that the values are already 24-hour means",
          variable="srad", text=r"24.?h(ours?|r)?\b.{0,9}(mean|average)|(mean|average).{0,9}24.?h"),
    Quirk("Daymet", ("solar_radiation",),
          "the values are means over the daylight hours, so they are converted to 24-hour means "
          "with the day length '{beside}'",
          variable="srad", beside="dayl", join="daylight"),
    Quirk("Daymet", ("solar_radiation",),
          "the values are means over the daylight hours only. Put the day length (dayl) in the "
          "same file, or remove radiation from the recipe",
          text="daylight|daymet", ask=True),
    Quirk("models", _RAIN, "the variable is rainfall only, so the snowfall '{beside}' is added",
          variable="rain|rainfall|rainf|prra|rain_mm", beside="snow|snowfall|snowf|prsn|snow_mm",
          join="add"),
    Quirk("WRF", _RAIN,
          "the variable is grid-scale rain only, so the convective rain '{beside}' is added",
          variable="RAINNC", beside="RAINC", join="add"),
    Quirk("WRF", _RAIN,
          'RAINC is convective rain only. Set variable = "RAINNC" in the recipe. RAINC is then '
          "added automatically",
          variable="RAINC", ask=True),
    Quirk("GHCN", _RAIN,
          "PRCP contains only whole numbers, which usually means tenths of a millimetre. If so, "
          'add units = "0.1 mm" next to the path in the recipe. Otherwise, add the correct units',
          variable="PRCP", units="", whole_numbers=True, ask=True),
    Quirk("MODIS", ("leaf_area_index",),
          "the file contains whole numbers and has no scale factor. If the values are tenths, as "
          'in MODIS, add units = "0.1" next to the path in the recipe. If they are the leaf area '
          'index itself, add units = "1"',
          units="|1|m.?2.*m.*2", whole_numbers=True, ask=True),
    Quirk("MODIS", ("leaf_area_index",), "",
          fills=tuple(code / scale for code in range(248, 256) for scale in (1, 10))),
    Quirk("stations", ("precipitation",), "", step="hourly|sub-daily|daily|coarse|monthly",
          fills=(999, 999.9, 999.99, 888.8, 8888)),
)

FILE_NAMES = (  # for files that do not name their variable
    (r"chirps|imerg", "precipitation"),
    (r"^maxtemp", "maximum_temperature"),
    (r"^mintemp", "minimum_temperature"),
    (r"flow.?dir|drain.*dir", "flow_direction"),
    (r"(?<![a-z])(elv|srtm|dsm|astgtm)|^[ns]\d\d[ew]\d{3}", "elevation"),
)
# fmt: on
