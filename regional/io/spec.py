"""Describe an input: its path, and the recipe keys that correct or complete its metadata."""

import glob
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    NonNegativeInt,
    PositiveInt,
    StrictInt,
    StrictStr,
    field_validator,
    model_validator,
)

from ..errors import RegionalError, suggest
from .web.cache import Bounds, Download, is_netcdf, is_url, without_secrets

ZARR_FILES = ("zarr.json", ".zgroup", ".zmetadata")
# A folder with one of these files is a single data set.
_STORES = (*ZARR_FILES, "hdr.adf")
_TILES = (".tif", ".tiff", ".hgt", ".asc", ".bil", ".img", ".dem", ".grd", ".nc", ".zip", ".gz")
ROLES = (
    "basin", "date", "time", "year", "month", "day", "day_of_year", "hour", "flow", "peak", "units",
    "runoff_fraction", "runoff", "mean_flow", "lon", "lat", "area", "years", "peaks",
)  # fmt: skip
"""What a column of a gauge record can be, besides `flood_<T>`."""
_Label = str | int | float


class Section(BaseModel):
    """A table of a recipe. Unknown keys are refused."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class FileSpec(Section):
    path: str | list[str]
    crs: str | int | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    date_format: str | None = None
    sheet: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_bare_path(cls, given: Any) -> Any:
        return {"path": given} if isinstance(given, str | list) else given

    @property
    def patterns(self) -> list[str]:
        return [self.path] if isinstance(self.path, str) else self.path

    @property
    def label(self) -> str:
        return without_secrets(self.patterns[0]) + (" ..." if len(self.patterns) > 1 else "")

    @property
    def downloads(self) -> list[Download]:
        return [self._download(pattern) for pattern in self.patterns if is_url(pattern)]

    def _download(self, url: str) -> Download:
        return Download(url)

    def files(self, folder: Path) -> list[Path]:
        """List the matching files. The matches of each pattern are in natural sort order."""
        found: list[Path] = []
        for pattern in self.patterns:
            if not pattern.strip():
                raise RegionalError("the path is empty. Give the path of a file in the recipe")
            path = (
                self._download(pattern).path
                if is_url(pattern)
                else folder / os.path.expanduser(pattern)
            )
            names = glob.glob(os.path.expanduser(pattern), root_dir=folder, recursive=True)
            matches = [path] if path.exists() else [folder / n for n in sorted(names, key=_natural)]
            if path.is_dir() and not any((path / name).exists() for name in _STORES):
                matches = sorted(self._in_folder(path), key=lambda m: _natural(str(m))) or matches
            if not matches:
                raise RegionalError(f"no file matches {path}. Paths are relative to the recipe")
            found += [match for match in matches if not match.name.endswith(".aux.xml")]
        if not found:
            raise RegionalError(
                "the path does not match any data file. Correct the path in the recipe"
            )
        return found

    def _in_folder(self, folder: Path) -> list[Path]:
        return [path for path in folder.rglob("*") if path.suffix.lower() in _TILES]

    def only_file(self, folder: Path) -> Path:
        """Give the file of an input that cannot be split over several."""
        first, *others = self.files(folder)
        if others:
            raise RegionalError(
                f"this input must be one file, but {len(others) + 1} match the path. Merge them "
                "into one file"
            )
        return first


class InputSpec(FileSpec):
    variable: str | None = None
    units: str | None = None
    select: dict[str, int | float | str] = {}
    weights: str | None = None
    nodata: float | None = None
    accumulated: bool | None = None
    format: Literal["d8", "ldd", "whitebox", "taudem", "grass", "grass_degrees", "saga"] | None = (
        None
    )
    bounds: Bounds | None = None
    coarsen: PositiveInt = 1

    def _download(self, url: str) -> Download:
        return Download(url, self.bounds, self.coarsen)

    @model_validator(mode="after")
    def _windows_are_of_remote_rasters(self) -> "InputSpec":
        if self.bounds is None and (self.coarsen > 1 or any(d.tiled for d in self.downloads)):
            raise RegionalError(
                f"{self.label} needs bounds. Add bounds = [west, south, east, north] next to the "
                "path in the recipe"
            )
        if self.bounds:
            checked_bounds(self.bounds)
            known = (is_netcdf(p) or re.search(r"\.tiff?($|\?)", p, re.I) for p in self.patterns)
            if not (all(map(is_url, self.patterns)) and all(known)):
                raise RegionalError(
                    f"{self.label}: bounds next to a path can only be used for GeoTIFF and NetCDF "
                    "files on the web. To crop the map, move bounds to [grid]"
                )
            if self.coarsen > 1 and any(map(is_netcdf, self.patterns)):
                raise RegionalError(
                    f"{self.label}: coarsen can only be used for GeoTIFF files. Remove coarsen "
                    "from this input"
                )
        return self


def checked_bounds(bounds: Bounds) -> Bounds:
    west, south, east, north = bounds
    if not (-90 <= south < north <= 90 and abs(west) <= 180 >= abs(east) and west != east):
        raise RegionalError(
            f"the bounds {list(bounds)} are not valid. Give them in degrees, in the order west, "
            "south, east and north"
        )
    return bounds


class VectorSpec(FileSpec):
    layer: str | None = None
    id: str | None = None


class NetworkSpec(VectorSpec):
    downstream: str | None = None


class GaugeSpec(FileSpec):
    units: str | None = None
    nodata: float | None = None
    peaks: Literal["instantaneous", "daily"] | None = None
    columns: dict[str, StrictStr | Annotated[StrictInt, Field(ge=1)]] = {}
    skip_rows: NonNegativeInt = 0
    where: dict[str, _Label | list[_Label]] = {}

    @field_validator("columns")
    @classmethod
    def _has_known_roles(cls, columns: dict[str, Any]) -> dict[str, Any]:
        for role in columns:
            if role not in ROLES and not re.fullmatch(r"flood_\d+(p\d+)?", role):
                raise RegionalError(
                    f"[gauges] columns has an unknown key '{role}'. {suggest(role, ROLES)}"
                )
        return columns

    @property
    def has_several_files(self) -> bool:
        """Whether the path is a list, a pattern, a folder or an archive."""
        first = self.patterns[0] if self.patterns else ""
        return len(self.patterns) > 1 or glob.has_magic(first) or Path(first).suffix in ("", ".zip")

    def _in_folder(self, folder: Path) -> list[Path]:
        found = (path for path in folder.rglob("*") if path.is_file())
        return [p for p in found if not any(n[0] == "." for n in p.relative_to(folder).parts[:-1])]


def _natural(name: str) -> list[Any]:
    return [int(part) if part.isdigit() else part for part in re.split(r"(\d+)", name)]


def stamps(files: Iterable[Path]) -> list[tuple[Any, ...]]:
    """Return sizes and times that change when a file, or any file in a folder, is rewritten."""
    members = (m for file in files for m in (sorted(file.rglob("*")) if file.is_dir() else [file]))
    return [(str(m), s.st_size, s.st_mtime_ns, s.st_ctime_ns) for m in members for s in [m.stat()]]
