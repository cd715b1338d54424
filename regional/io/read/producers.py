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
    says: str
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
    least: float = 0.0
    """The row applies only if the mean, read this way, is at least this in standard units."""
    join: str = ""
    """This says how to combine the values with the variable `beside`.

    "add" adds it. "daylight" means that the values are means over that many seconds.
    """
    fills: tuple[float, ...] = ()

    def companion(self, clues: Clues) -> str | None:
        return next((name for name in clues.beside if re.fullmatch(self.beside, name, re.I)), None)

    def holds(self, name: str, clues: Clues, step: str, overridden: bool) -> bool:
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
_SUMS = "read as each day's sum"
_WHICH_HOURS = (
    "ERA5's amounts cover one hour, but these are {step} apart. If single hours of ERA5 were "
    'picked or averaged, add units = "{units}/hour"; if they were summed, units = "{units}". '
    "ERA5-Land's run up from midnight, and cannot be used unless they include 00:00: fetch that "
    'hour, which is the whole day before, and add units = "{units}"'
)

# fmt: off
QUIRKS = (
    _DAILY_ERA5._replace(step="monthly", per="day",
                         says="a monthly mean, so '{units}' is read as an amount a day"),
    _DAILY_ERA5._replace(text=r"daily.?sum|daysum|time: sum", per="day", says=_SUMS),
    _DAILY_ERA5._replace(text=r"daily.?mean|daymean|time: mean|stamped after midnight", ask=True,
                         says=_WHICH_HOURS),
    # As hourly amounts, these values would be more than any climate has.
    _DAILY_ERA5._replace(inputs=_WATER, per="day", least=0.8, says=_SUMS),
    _DAILY_ERA5._replace(inputs=_AMOUNTS[2:], per="day", least=25, says=_SUMS),
    _DAILY_ERA5._replace(step="daily|sub-daily|coarse", ask=True, says=_WHICH_HOURS),
    Quirk("Daymet", ("solar_radiation",), "already a mean over 24 hours, by its label",
          variable="srad", text=r"24.?h(ours?|r)?\b.{0,9}(mean|average)|(mean|average).{0,9}24.?h"),
    Quirk("Daymet", ("solar_radiation",), "a mean over daylight, so it is spread over the day by "
          "'{beside}'", variable="srad", beside="dayl", join="daylight"),
    Quirk("Daymet", ("solar_radiation",), "it is a mean over daylight alone. Put dayl in the same "
          "file, or leave radiation out of the recipe", text="daylight|daymet", ask=True),
    Quirk("models", _RAIN, "rain alone, so '{beside}' is added to it", join="add",
          variable="rain|rainfall|rainf|prra|rain_mm", beside="snow|snowfall|snowf|prsn|snow_mm"),
    Quirk("WRF", _RAIN, "grid-scale rain alone, so '{beside}' is added to it", join="add",
          variable="RAINNC", beside="RAINC"),
    Quirk("WRF", _RAIN, "it is convective rain alone; name RAINNC, and this is added to it",
          variable="RAINC", ask=True),
    Quirk("GHCN", _RAIN, "PRCP in whole numbers is mostly in tenths of a millimetre. Add units = "
          '"0.1 mm" if so, or else the true units', variable="PRCP", units="", whole_numbers=True,
          ask=True),
    Quirk("MODIS", ("leaf_area_index",), "it holds whole counts, and no scale. For MODIS's tenths "
          'add units = "0.1"; if they are whole leaf areas, units = "1"', units="|1|m.?2.*m.*2",
          whole_numbers=True, ask=True),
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
