"""Open the results of a finished run."""

import json
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import pyogrio
import xarray as xr

from ..errors import RegionalError
from .read.cubes import LOCK
from .workspace import RECORD
from .write.netcdf import QUANTIZATION

FORMAT_VERSION = 1
GAUGES = "gauge_results.csv"


@dataclass(frozen=True)
class Results:
    r"""The results of a finished run, read on demand from its output directory.

    `run` returns this object. You can also create one to open earlier results. A part that the run
    did not produce is None.

    Parameters
    ----------
    directory : str or os.PathLike
        The output directory of the run.

    Notes
    -----
    The parts are `maps`, `basins`, `rivers`, `gauges` and `record`. docs/outputs.md describes the
    files, and docs/variables.md gives the units.

    Examples
    --------
    >>> import regional
    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> folder = TemporaryDirectory()
    >>> table, recipe = Path(folder.name, "basins.csv"), Path(folder.name, "recipe.toml")
    >>> _ = table.write_text("basin,annual_precipitation,area\nupper,900,100\nlower,700,250\n")
    >>> _ = recipe.write_text('[inputs]\ndataset = "basins.csv"\npotential_evaporation = 2.5\n')
    >>> _ = regional.run(recipe, Path(folder.name, "out"))
    >>> results = regional.Results(Path(folder.name, "out"))
    >>> len(results.basins), results.rivers is None
    (2, True)
    >>> folder.cleanup()
    """

    directory: Path

    def __post_init__(self) -> None:
        object.__setattr__(self, "directory", Path(self.directory))

    def __fspath__(self) -> str:
        return str(self.directory)

    @property
    def record(self) -> dict[str, Any]:
        """The record of the run, which is the content of `run.json`."""
        try:
            record = json.loads((self.directory / RECORD).read_text("utf-8"))
            version = record["format_version"]
        except (OSError, ValueError, KeyError):
            raise RegionalError(
                f"{self.directory} holds no finished run. Give the output directory of a "
                "completed `regional run`"
            ) from None
        if version > FORMAT_VERSION:
            raise RegionalError(
                f"{self.directory} was written by a newer version of regional. Upgrade regional "
                "to read it"
            )
        return record

    @property
    def maps(self) -> xr.Dataset | None:
        """The maps in `maps.nc`, read on demand. Close them before you run into this directory."""
        if not (path := self.directory / "maps.nc").exists():
            return None
        with LOCK:
            # The variable that records the rounding is not a map.
            options: dict[str, Any] = {"cache": False, "drop_variables": [QUANTIZATION]}
            return xr.open_dataset(path, decode_coords="all", decode_timedelta=False, **options)

    @property
    def basins(self) -> pd.DataFrame | None:
        """A table with one row for each basin, with its outline or location if that is known."""
        return self._table("basins.csv") if (layer := self._layer("basins")) is None else layer

    @property
    def rivers(self) -> gpd.GeoDataFrame | None:
        """A table with one row for each river reach."""
        return self._layer("rivers")

    @property
    def gauges(self) -> pd.DataFrame | None:
        """A table that compares each gauge's record with the estimates made with and without it."""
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


def largest_rivers(directory: Path, most: int) -> tuple[gpd.GeoDataFrame | None, int]:
    """Read the largest reaches that have results, largest first, and count all that have."""
    path = directory / "basins.gpkg"
    if not path.exists() or "rivers" not in set(gpd.list_layers(path)["name"]):
        return None, 0
    read = partial(pyogrio.read_dataframe, path, "rivers")
    sizes = read(columns=["area", "covered"], read_geometry=False, fid_as_index=True)
    sizes = sizes[sizes["covered"] > 0]  # The terrain may extend beyond the map.
    chosen = sizes["area"].sort_values(ascending=False, kind="stable").index[:most]
    return read(fids=chosen.to_numpy()) if len(chosen) else None, len(sizes)
