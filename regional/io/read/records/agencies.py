"""List what is special to each agency's files, one row per layout. The readers know no agency."""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple


class Agency(NamedTuple):
    """A row applies to a file if all its `headers` are present and its `text` is found.

    Headers are written as `words.key` gives them.
    """

    name: str = ""
    headers: tuple[str, ...] = ()
    text: str = ""
    """This pattern is searched for in the file's name and in the text above the data."""

    # The fields below say how to read a file that matches.
    columns: Mapping[str, str | int] = {}
    """This maps each role to a header pattern or a column number. The first match counts."""
    fallback: str = ""
    """This names a second column of flows, which fills the gaps in the first."""
    units: str = ""
    area_units: str = ""
    decimal: str = ""
    date_format: str = ""
    facts: Mapping[str, str] = {}
    """These patterns find the station's `code`, its `units` or its `nodata` in the text."""
    prefix: str = ""
    """The agency puts this before a station's code. A basin's name may have it or not."""
    where: Mapping[str, str] = {}
    """This maps headers to patterns that select the rows that hold flows."""
    prefer: tuple[str, ...] = ()
    """Of two values for one day, the one with the higher number in these columns is kept."""
    codes: str = ""
    """This names the column that `unfit`, `daily_peak` and `regulated` are searched for in."""
    unfit: str = ""
    daily_peak: str = ""
    regulated: str = ""
    peaks: str = ""
    rejected: str = ""
    """This pattern finds the rejected periods, as lines of a first and last year (from October)."""


_USGS = Agency("USGS", prefix="USGS-", units="cfs", area_units="mi2", decimal=".")
_OLD = ("agency_cd", "site_no")
_DISCHARGE = {"flow": r"(.*_)?00060(_00003|_mean)?"}
_NEW = {"basin": "monitoring_location_id", "date": "time", "lon": "x", "lat": "y"}
_GRDC = Agency("GRDC", text=r"GRDC-No", units="m3/s", decimal=".")
_GRDC = _GRDC._replace(columns={"flow": "calculated|value"}, fallback="original")
_HYDAT = Agency("Water Survey of Canada", units="m3/s", decimal=".")

# fmt: off
AGENCIES = (
    # Peaks are left out if they are from a dam failure, historic, or measured by chance.
    _USGS._replace(headers=(*_OLD, "peak_va"), columns={"date": "peak_dt"}, codes="peak_cd",
                   unfit=r"\b[37O]\b", daily_peak=r"\b1\b", regulated=r"\b[56]\b",
                   peaks="instantaneous"),
    _USGS._replace(headers=(*_OLD, "year_nu", "month_nu"),
                   columns={"year": "year_nu", "month": "month_nu", "flow": "mean_va"}),
    _USGS._replace(headers=(*_OLD, "dec_lat_va"),
                   columns={"lon": "dec_long_va", "lat": "dec_lat_va", "area": "drain_area_va"}),
    _USGS._replace(headers=_OLD, columns=_DISCHARGE),
    _USGS._replace(headers=("site_no", "00060_mean"), columns=_DISCHARGE),
    Agency("USGS", headers=("peak_va",), units="cfs"),
    _USGS._replace(headers=("monitoring_location_id", "water_year", "value"),
                   columns=_NEW | {"peak": "value"}, codes="qualifier",
                   unfit="DAMFAILURE|HISTORIC|OPPORTUNISTIC", daily_peak="MAXDAILYMEAN",
                   regulated="REGULAT", peaks="instantaneous"),
    _USGS._replace(headers=("monitoring_location_id", "value"), columns=_NEW | {"flow": "value"},
                   where={"statistic_id": "0*(3|11)"}),
    _USGS._replace(headers=("monitoring_location_number", "agency_code"),
                   columns={"basin": "monitoring_location_number", "lon": "x", "lat": "y"}),
    Agency("CAMELS-US", text=r"\d{8}_streamflow_qc", units="cfs"),
    _GRDC._replace(text=r"(?s)GRDC-No.*Data Set Content:\s*MEAN DAILY", codes="flag", unfit="^99$"),
    _GRDC,
    Agency("GRDC", headers=("runoff_mean", "id"),
           columns={"flow": "runoff_mean", "lon": "geo_x", "lat": "geo_y"}, units="m3/s"),
    Agency("Caravan", headers=("streamflow", "total_precipitation_sum"), units="mm/day",
           facts={"code": r"^[a-z]+_(\w+)\.(?:csv|nc)"}),
    Agency("CAMELS-GB", headers=("discharge_spec", "discharge_vol"),
           columns={"flow": "discharge_vol"}, units="m3/s",
           facts={"code": r"timeseries_(\d+)_"}),
    Agency("ANA HidroWeb", headers=("estacaocodigo", "nivelconsistencia"),
           columns={"basin": "estacaocodigo"}, units="m3/s", date_format="%d/%m/%Y",
           prefer=("nivelconsistencia", "mediadiaria")),
    _HYDAT._replace(headers=("id", "param", "sym"), where={"param": "1"}),
    _HYDAT._replace(headers=("station_number", "flow1", "no_days")),
    Agency("NRFA", text=r"\[AM Values\]", columns={"date": 1, "peak": 2}, units="m3/s",
           decimal=".", facts={"code": r"\[STATION NUMBER\]\s*(\w+)"}, peaks="instantaneous",
           rejected=r"\[AM Rejected\]([\d\s]+)"),
    Agency("NRFA", text=r"(?m)^dataType\tid", decimal=".",
           facts={"code": r"(?m)^station\tid\t(\w+)", "units": r"(?m)^dataType\tunits\t(\S+)"}),
    Agency("Hub'Eau", headers=("resultat_obs_elab", "grandeur_hydro_elab"), units="l/s",
           columns={"basin": "code_station", "date": "date_obs_elab", "flow": "resultat_obs_elab"},
           where={"grandeur_hydro_elab": "Qmn?J|QmM"}),
    Agency("IDEAM", headers=("codigoestacion", "etiqueta", "valor"), units="m3/s",
           columns={"date": "fecha", "flow": "valor"}, where={"etiqueta": "Q_MEDIA_[DM]"}),
    Agency("ZRXP", text=r"SANR.*\|\*\|", columns={"date": 1, "flow": 2}, decimal=".",
           facts={"code": r"SANR([^|]+)", "units": r"CUNIT([^|]+)", "nodata": r"RINVAL([^|]+)"}),
    Agency("NVE", text=r"#DCHA [\d.]+\.1001\.", units="m3/s", decimal=".",
           facts={"code": r"#DCHA (\d+\.\d+)"}),
)
# fmt: on


def agency_of(headers: Collection[str], text: str) -> Agency:
    """Return the first agency that matches a file, or else an empty one."""
    holding = (
        row
        for row in AGENCIES
        if all(header in headers for header in row.headers) and re.search(row.text, text)
    )
    return next(holding, Agency())


def facts_of(agency: Agency, text: str) -> dict[str, str]:
    found = {fact: re.search(pattern, text) for fact, pattern in agency.facts.items()}
    return {fact: match[1].strip() for fact, match in found.items() if match}
