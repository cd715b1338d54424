"""Look up the variables of a place: use the given value, or derive one, or use the default."""

from collections.abc import Callable, Iterable, Mapping
from functools import reduce
from operator import or_
from typing import Any, ClassVar

import numpy as np
import xarray as xr

from ..errors import RegionalError, naming
from ..vocabulary.status import NO_RESULT, RECORD
from ..vocabulary.variables import INPUTS
from .given import annual_mean, read_tallied, read_variable
from .lifting import STORM_RATES, Axis, Solver, lift
from .series import Reducer, StormOptions


def default_note(name: str) -> str:
    unit = "" if INPUTS[name].units == "1" else f" {INPUTS[name].units}"
    return f"default, {INPUTS[name].default:g}{unit}"


class Known:
    """Look up variables by name.

    A variable is taken as given if possible. Otherwise it is derived, or else it takes its default.
    `notes` records which were derived and which took defaults.
    """

    derivations: ClassVar[Mapping[str, Callable[["Known"], None]]] = {}

    def __init__(
        self,
        dataset: xr.Dataset,
        storm_options: StormOptions | None = None,
        tallies: Mapping[str, tuple[xr.DataArray, Reducer]] | None = None,
    ) -> None:
        """Wrap a dataset. `tallies` replace the series that were already reduced to sums."""
        self.dataset = dataset
        self.notes: dict[str, str] = {}
        self._options, self._tallies = storm_options or StormOptions(), dict(tallies or {})
        self._fields: dict[str, xr.DataArray] = {}
        self._statuses: list[xr.DataArray] = []
        self._rain_read = False
        if "status" in self.dataset and self.dataset["status"].dtype.kind in "iuf":
            given = self.dataset["status"].fillna(0).astype(np.int32)
            self._statuses.append(given & int(RECORD | NO_RESULT))

    def given(self, name: str) -> bool:
        return name in self.dataset.variables or name in self._tallies

    def known(self, name: str) -> bool:
        """Tell whether a variable is given or has already been computed."""
        return self.given(name) or name in self._fields

    def __getitem__(self, name: str) -> xr.DataArray:
        if name not in self._fields and self.given(name):
            self._read(name)
        if name not in self._fields and name in self.derivations:
            self.derivations[name](self)
        if name not in self._fields:
            default = INPUTS[name].default
            if default is None:
                raise RegionalError(f"Give {name} ({INPUTS[name].description})")
            self.put({name: xr.DataArray(float(default))}, default_note(name))
        return self._fields[name]

    def put(self, fields: Any, note: str | None = None) -> None:
        """Keep what a derivation made, except where the user gave the variable."""
        for name, values in fields.items():
            if name == "status":
                self._statuses.append(values)
            elif not self.known(name):
                self._fields[name] = values
                if note:
                    self.notes[name] = note

    def select(self, names: Iterable[str], optional: Iterable[str] = ()) -> dict[str, xr.DataArray]:
        """Give the variables in `names`, and those in `optional` that are already known."""
        return {name: self[name] for name in (*names, *filter(self.known, optional))}

    @property
    def status(self) -> xr.DataArray:
        return reduce(or_, self._statuses) if self._statuses else xr.DataArray(np.int32(0))

    def derive(
        self, solve: Solver, fields: Mapping[str, xr.DataArray], made: Mapping[str, Axis], note: str
    ) -> None:
        """Work out variables cell by cell, and keep them."""
        if wanted := {name: own for name, own in made.items() if not self.known(name)}:
            self.put(
                lift(solve, fields, wanted, self.status).drop_vars("month", errors="ignore"), note
            )

    def read_rain(self) -> None:
        """Derive from `precipitation` the variables that the user did not give directly."""
        if self.given("precipitation") and not self._rain_read:
            self._rain_read = True
            self._read("precipitation")

    def _read(self, name: str) -> None:
        with naming(name):
            if name in self._tallies:
                fields = read_tallied(*self._tallies[name])
            else:
                fields = read_variable(name, self.dataset[name], self._options)
        if name != "precipitation":
            values = fields.pop(name)
            self._fields[name] = values if INPUTS[name].seasonal else annual_mean(values)
        elif any(map(self.given, STORM_RATES)):
            fields = {
                k: v for k, v in fields.items() if k not in ("storm_count", "daily_dispersion")
            }
        self.put(fields, "from the rain record" if name == "precipitation" else None)
