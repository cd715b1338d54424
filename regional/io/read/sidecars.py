"""Find all the files that make one data set, so that an edit to any of them is noticed."""

import html
import re
from pathlib import Path

import rasterio
from rasterio.errors import RasterioError

from .cubes import is_cube
from .tables import is_table

# fmt: off
SIDECARS = (
    ".prj", ".qpj", ".dbf", ".shx", ".cpg", ".qix", ".sbn", ".sbx", ".qmd", ".qml", ".mid",
    ".hdr", ".stx", ".clr", ".ovr", ".msk", ".wld", ".tfw", ".tifw", ".blw", ".pgw", ".jgw",
    ".xml",
)
# fmt: on
"""Files with these suffixes describe another file, and are not data sets themselves."""
_VECTORS = (".shp", ".tab", ".mif")
_VECTOR_PARTS = (".prj", ".dbf", ".shx", ".cpg", ".mid", ".dat", ".map", ".id")


def dataset_files(path: Path) -> list[Path]:
    """Give the file, its sidecars and, for a VRT, all the files that it draws on."""
    found = {path: None}
    waiting = [path]
    for each in waiting:
        new = [part for part in _parts_of(each) if part not in found and part.exists()]
        found |= dict.fromkeys(new)
        waiting += new if each.suffix.lower() == ".vrt" else []
    return list(found)


def _parts_of(path: Path) -> list[Path]:
    if not path.is_file() or is_table(path):
        return []
    if path.suffix.lower() in _VECTORS:  # the vector library does not pass on GDAL's list
        return [path.with_suffix(form) for end in _VECTOR_PARTS for form in (end, end.upper())]
    if path.suffix.lower() == ".gpkg":  # QGIS keeps saved edits there until it closes the file
        log = path.with_name(f"{path.name}-wal")
        return [log] if log.exists() and log.stat().st_size else []
    try:
        if is_cube(path):
            return []
        with rasterio.open(path) as raster:
            listed = [Path(name) for name in raster.files]
    except (RasterioError, OSError):  # its reader will explain what is wrong
        return []
    return listed + (_wrapped_sources(path) if path.suffix.lower() == ".vrt" else [])


def _wrapped_sources(vrt: Path) -> list[Path]:
    """Find the sources that GDAL does not list as files: NETCDF:"a.nc":pr and /vsizip/a.zip/b."""
    text = html.unescape(vrt.read_text("utf-8", "replace"))
    names = re.findall(r"<Source(?:Filename|Dataset)[^>]*>([^<]+)<", text)
    wrapped = r'"(.+)"|/vsi(?:zip|gzip|tar)/\{?(.+?\.(?:zip|gz|tar|tgz))'
    matches = (re.search(wrapped, name) for name in names)
    return [(vrt.parent / (found[1] or found[2])).resolve() for found in matches if found]
