"""List the open data sets that `regional init` can use. None of them needs an account."""

import os
import re
from typing import NamedTuple
from urllib.parse import urlsplit


class Location(NamedTuple):
    home: str
    """This is the base URL of all the files."""
    file: str

    def fields_of(self, url: str) -> dict[str, str] | None:
        """Extract the fields of the template `file` from a URL, or None if it does not match."""
        template = self.home + self.file
        found = re.fullmatch(re.sub(r"\\{\w+\\}", "([^/?]+)", re.escape(template)), url)
        if not found:
            return None
        fields = dict(zip(re.findall(r"{(\w+)}", template), found.groups(), strict=True))
        return fields if template.format(**fields) == url else None


class OpenData(NamedTuple):
    title: str
    locations: tuple[Location, ...]
    """The newest location comes first. Keep retired ones, because recipes still name them."""
    units: dict[str, str]
    """The units are keyed by the producer's variable names.

    A climate lists rain, minimum temperature and maximum temperature, in that order.
    """
    licence: str
    credit: str
    optional: bool = False
    """This is true if a run can continue in a region where this source has no values."""

    def url(self, **fields: object) -> str:
        return "".join(self.locations[0]).format(**fields)


_THREDDS = "thredds.northwestknowledge.net{}/thredds/fileServer/TERRACLIMATE_ALL/"
_HTTPS, _HTTP = "https://" + _THREDDS.format(""), "http://" + _THREDDS.format(":8080")

TERRACLIMATE = OpenData(
    "TerraClimate normals, 1991-2020",
    (
        Location(f"{_HTTPS}climatology/", "TerraClimate_19912020_{variable}.nc"),
        Location(f"{_HTTP}climatology/", "TerraClimate_19912020_{variable}.nc"),
        Location(f"{_HTTP}summaries/", "TerraClimate19912020_{variable}.nc"),
    ),
    {"ppt": "mm/month", "tmin": "degC", "tmax": "degC"},
    "CC0 1.0",
    "Abatzoglou, Dobrowski, Parks and Hegewisch (2018)",
)
# Do not add CHELSA's former host, os.zhdk.cloud.switch.ch. Its files have the same names, but
# their offset turns the temperatures into °C.
CHELSA = OpenData(
    "CHELSA 2.1 climatologies, 1981-2010",
    (
        Location(
            "https://os.unil.cloud.switch.ch/chelsa02/chelsa/global/climatologies/",
            "{variable}/1981-2010/CHELSA_{variable}_{month}_1981-2010_V.2.1.tif",
        ),
    ),
    {"pr": "mm/month", "tasmin": "K", "tasmax": "K"},
    "CC0 1.0",
    "Karger et al. (2017); EnviDat, doi:10.16904/envidat.228",
)
COPERNICUS = OpenData(
    "Copernicus DEM GLO-90",
    (
        Location(
            "https://copernicus-dem-90m.s3.amazonaws.com/",
            "Copernicus_DSM_COG_30_{tile}_DEM/Copernicus_DSM_COG_30_{tile}_DEM.tif",
        ),
    ),
    {"DEM": "m"},
    "the Copernicus WorldDEM-90 licence",
    "produced using Copernicus WorldDEM-90 © DLR e.V. 2010-2014 and © Airbus Defence and Space "
    "GmbH 2014-2018 provided under COPERNICUS by the European Union and ESA; all rights reserved",
)
SOILGRIDS = OpenData(
    "SoilGrids 2.0",
    (
        Location(
            "https://files.isric.org/soilgrids/latest/data_aggregated/",
            "{metres}m/{variable}/{variable}_{depth}cm_mean_{metres}.tif",
        ),
    ),
    {"sand": "g/kg", "clay": "g/kg"},
    "CC BY 4.0",
    "ISRIC World Soil Information; Poggio et al. (2021)",
    optional=True,
)
CHIRPS = OpenData(
    "CHIRPS 2.0",
    (
        Location(
            "https://data.chc.ucsb.edu/products/CHIRPS-2.0/",
            "global_daily/netcdf/p25/chirps-v2.0.{year}.days_p25.nc",
        ),
    ),
    {"precip": "mm/day"},
    "public domain",
    "Climate Hazards Center; Funk et al. (2015)",
)
CATALOGUE = (TERRACLIMATE, CHELSA, COPERNICUS, SOILGRIDS, CHIRPS)
CLIMATES = {"terraclimate": TERRACLIMATE, "chelsa": CHELSA}
"""The climate sources are keyed by the name that `regional init --climate` takes."""


def producer_of(url: str) -> OpenData | None:
    return next(
        (row for row in CATALOGUE for each in row.locations if url.startswith(each.home)), None
    )


def is_optional(url: str) -> bool:
    row = producer_of(url)
    return row is not None and row.optional


def candidates(url: str) -> list[str]:
    """List the URLs to try for this file, in order."""
    if (row := producer_of(url)) is None:
        return [url]
    fields = next(filter(None, (each.fields_of(url) for each in row.locations)), None)
    urls = ["".join(each).format(**fields) for each in row.locations] if fields else [url]
    return list(dict.fromkeys(map(_mirrored, urls)))


def _mirrored(url: str) -> str:
    """Point a URL at REGIONAL_MIRROR, if that is set. A mirror has a folder for each host."""
    if mirror := os.environ.get("REGIONAL_MIRROR"):
        parts = urlsplit(url)
        return f"{mirror.rstrip('/')}/{parts.hostname}{parts.path}"
    return url
