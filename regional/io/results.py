"""Open the results of a finished run."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import xarray as xr

from ..errors import RegionalError
from .read.cubes import LOCK
from .workspace import RECORD

FORMAT_VERSION = 1
GAUGES = "gauge_results.csv"


@dataclass(frozen=True)
class Results:
    """A run's directory. A part that the run did not make is None."""

    directory: Path

    def __post_init__(self) -> None:
        object.__setattr__(self, "directory", Path(self.directory))

    def __fspath__(self) -> str:
        return str(self.directory)

    @property
    def record(self) -> dict[str, Any]:
        """The contents of `run.json`."""
        try:
            record = json.loads((self.directory / RECORD).read_text("utf-8"))
            version = record["format_version"]
        except (OSError, ValueError, KeyError):
            raise RegionalError(
                f"{self.directory} holds no finished run. Name the output directory of "
                "`regional run`"
            ) from None
        if version > FORMAT_VERSION:
            raise RegionalError(
                f"{self.directory} was written by a newer regional; upgrade to read it"
            )
        return record

    @property
    def maps(self) -> xr.Dataset | None:
        """`maps.nc`, read on demand; close it before running into the directory again."""
        if not (path := self.directory / "maps.nc").exists():
            return None
        with LOCK:
            return xr.open_dataset(path, decode_coords="all", decode_timedelta=False, cache=False)

    @property
    def basins(self) -> pd.DataFrame | None:
        """One row a basin, with its outline or place where that is known."""
        return self._table("basins.csv") if (layer := self._layer("basins")) is None else layer

    @property
    def rivers(self) -> gpd.GeoDataFrame | None:
        """One row a reach."""
        return self._layer("rivers")

    @property
    def gauges(self) -> pd.DataFrame | None:
        """One row a gauge: its record, beside the estimates with and without it."""
        return self._table(GAUGES)

    def _table(self, name: str) -> pd.DataFrame | None:
        if not (path := self.directory / name).exists():
            return None
        table = pd.read_csv(path, converters=dict.fromkeys(("basin", "flags", "use"), str))
        return table.assign(basin=table["basin"].str.replace(r"^'(?=[=+\-@\t\r])", "", regex=True))

    def _layer(self, name: str) -> gpd.GeoDataFrame | None:
        path = self.directory / "basins.gpkg"
        present = path.exists() and name in set(gpd.list_layers(path)["name"])
        return gpd.read_file(path, layer=name) if present else None
