"""Open data that need no account: one row for each set that `regional init` can draft."""

import os
from typing import NamedTuple
from urllib.parse import urlsplit


class OpenData(NamedTuple):
    title: str
    home: str
    """The address under which all its files lie."""
    file: str
    units: dict[str, str]
    """By the producer's name for each variable."""
    licence: str
    credit: str

    def address(self, **fields: object) -> str:
        return self.home + self.file.format(**fields)


TERRACLIMATE = OpenData(
    "TerraClimate normals, 1991-2020",
    "http://thredds.northwestknowledge.net:8080/thredds/fileServer/TERRACLIMATE_ALL/summaries/",
    "TerraClimate19912020_{variable}.nc",
    {"ppt": "mm/month", "tmin": "degC", "tmax": "degC"},
    "CC0 1.0",
    "Abatzoglou, Dobrowski, Parks and Hegewisch (2018)",
)
COPERNICUS = OpenData(
    "Copernicus DEM GLO-90",
    "https://copernicus-dem-90m.s3.amazonaws.com/",
    "Copernicus_DSM_COG_30_{tile}_DEM/Copernicus_DSM_COG_30_{tile}_DEM.tif",
    {"DEM": "m"},
    "the Copernicus WorldDEM-90 licence",
    "produced using Copernicus WorldDEM-90 © DLR e.V. 2010-2014 and © Airbus Defence and Space "
    "GmbH 2014-2018 provided under COPERNICUS by the European Union and ESA; all rights reserved",
)
SOILGRIDS = OpenData(
    "SoilGrids 2.0",
    "https://files.isric.org/soilgrids/latest/data_aggregated/",
    "{metres}m/{variable}/{variable}_{depth}cm_mean_{metres}.tif",
    {"sand": "g/kg", "clay": "g/kg"},
    "CC BY 4.0",
    "ISRIC World Soil Information; Poggio et al. (2021)",
)
CHIRPS = OpenData(
    "CHIRPS 2.0",
    "https://data.chc.ucsb.edu/products/CHIRPS-2.0/",
    "global_daily/netcdf/p25/chirps-v2.0.{year}.days_p25.nc",
    {"precip": "mm/day"},
    "public domain",
    "Climate Hazards Center; Funk et al. (2015)",
)
CATALOGUE = (TERRACLIMATE, COPERNICUS, SOILGRIDS, CHIRPS)


def producer_of(url: str) -> OpenData | None:
    return next((row for row in CATALOGUE if url.startswith(row.home)), None)


def reached_at(url: str) -> str:
    """A mirror holds each of the catalogue's hosts as a folder."""
    if (mirror := os.environ.get("REGIONAL_MIRROR")) and producer_of(url):
        parts = urlsplit(url)
        return f"{mirror.rstrip('/')}/{parts.hostname}{parts.path}"
    return url
