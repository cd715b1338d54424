"""List the words that people and agencies use in the headers of gauge records."""

import re
import unicodedata
from functools import lru_cache

from ....vocabulary import units
from ....vocabulary.flow_units import flow_unit
from ....vocabulary.variables import names_of
from ..tables import DAY_OF_YEAR, ID_COLUMNS, LAT_COLUMNS, LON_COLUMNS


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


STATION_CODES = _words(
    "basin_id gauge_id station_id site_no grdc_no station_number station_no station_code stationid "
    "site_id site_number site_code gauge_no gauge_number gage_id staid stn_id code_station "
    "codigo_estacion codigo_estacao codigo_da_estacao cod_estacao codigoestacion "
    "indroea messstellen_nr hzb_nummer"
)
STATION_NAMES = _words(
    "station gauge gage site station_name site_name gauge_name name estacion estacao stazione "
    "messstelle messstellen_name pegel"
)
# fmt: off
HEADERS = {  # The best header for each role comes first.
    "basin": tuple(dict.fromkeys([
        "basin", *STATION_CODES[:2], "gauge", "station_id", "station", *STATION_CODES[3:],
        *ID_COLUMNS[:-1], *STATION_NAMES, "codigo",
    ])),
    "date": _words(
        "date datetime date_time timestamp time datum fecha data dates day index yyyy_mm_dd "
        "zeitstempel dato"
    ),
    "year": _words("water_year hydrological_year wy year yr yyyy ano anio agno annee an jahr anno"),
    "month": _words("month mon mm mes mois monat mese"),
    "day": _words("day dd dia jour tag giorno"),
    "day_of_year": DAY_OF_YEAR[:-1],
    "hour": _words("hour hh"),
    "time": _words("time hora heure zeit uhrzeit hh_mm"),
    "units": _words(
        "unit units unit_of_measure uom unit_name unidad unidade unite einheit parametereinheit"
    ),
    "parameter": _words(
        "parameter_code parameter_cd parameter param variable parameter_name parametro parametre "
        "idparametro measure quantity data_type datatype"
    ),
    "peaks": ("peaks",),
    "years": ("years", "n_years"),
    "lon": (*LON_COLUMNS, "longitud"),
    "lat": (*LAT_COLUMNS, "latitud"),
    "area": tuple(names_of("area")),
    "runoff_fraction": ("runoff_fraction",),
    "runoff": ("runoff",),
    "mean_flow": _words("mean_flow mean_discharge q_mean annual_mean mean_annual_flow"),
    "peak": _words("peak annual_peak annual_maximum annual_max amax peak_flow peak_va"),
}
# fmt: on
FLOWS = _words(
    "flow discharge streamflow q qobs q_obs caudal debit vazao abfluss durchfluss portata gasto "
    "vannforing afvoer prutok flows discharges caudales debits расход"
)
VALUES = _words(
    "value values valor valeur wert mittelwert tagesmittelwert mean media moyenne "
    "obs observed result"
)
"""These name a column of flows only if nothing says that it holds something else."""
MEANS = set(_words("mean average avg medio media moyen moyenne mittel mittelwert"))
PEAKS = set(_words("peak peaks max maximum maxima maximo maximal qmax amax hq pico pointe"))
MAXIMA = set(_words("peak peaks maximum maxima maximas maximo maximos maximal maximaux"))
MINIMA = set(_words("minimum minima minimas minimo minimos minimal minimaux"))
EXTREMES = MAXIMA | MINIMA
OTHER_QUANTITIES = set(_words(
    "level levels stage height depth elevation gh wl cota cotas nivel niveau hauteur wasserstand "
    "livello temperature temp tmin tmax tmean precipitation precip prcp rain rainfall chuva chuvas "
    "lluvia pluie niederschlag evaporation pet velocity turbidity conductivity sediment storage"
))  # fmt: skip
NOT_MEASURED = set(_words(
    "flag flags quality code qcode cd status sym symbol qualifier grade comment comments note "
    "notes remarks approval min minimum minima minimo sim simulated model modelled forecast error "
    "base baseflow spec"
))  # fmt: skip
TOTALS = set(_words("total sum mean average max min maximum minimum"))
DRY = _words("dry seco sec nil zfl trocken")
"""These stand for a flow of zero."""
_MONTHS = (
    "jan|ene|gen", "feb|fev", "mar|mae|mrz", "apr|avr|abr", "may|mai|mag", "jun|juin|giu",
    "jul|juil|lug", "aug|aou|ago", "sep|set", "oct|okt|out|ott", "nov", "dec|dez|dic",
)  # fmt: skip

_BRACKET = re.compile(r"[(\[]\s*([^()\[\]]+?)\s*[)\]]")
_FACTOR = r"(?:(?:x ?)?(?:10\^\d+|1,?000|thousands?(?: of)?|millions?(?: of)?) ?)?"
_RATE = re.compile(
    rf"(?<![^\W_]){_FACTOR}"
    r"(?:(?:m\^?[3³]|ft\^?[3³]|l)(?: ?/ ?|[ _.]|)s(?:e[cgk])?(?:-1)?(?:/km[2²])?"
    r"|(?:m\^?[3³]|ml|mm)[/_](?:day|d|h|month|year)|k?cfs|cumecs?|cusecs?|cms|lps"
    r"|mld|mmd|megalit(?:er|re)s[ _]per[ _]day"
    r"|cubic[ _](?:feet|met(?:er|re)s)[ _]per[ _]second)(?![^\W_]|/)",
    re.I,
)
_ENDING = re.compile(r"[_ ](mm|cm|in|km2|mi2|mcm|hm3|ml)$", re.I)


def flow_rates_in(text: str) -> list[str]:
    """Find the units of flow rate that appear anywhere in a text."""
    return [found for found in _RATE.findall(text) if flow_unit(found)]


@lru_cache(maxsize=4096)
def unit_in(label: str) -> str:
    """Give the unit that a header states, or an empty text."""
    for inside in _BRACKET.findall(label):
        if flow_unit(inside) or inside == "%":
            return inside
        if rates := flow_rates_in(inside):
            return rates[0]
        if re.search(r"[a-z].*[/\d]|\d.*[a-z]", inside, re.I) or units.is_unit(inside):
            return inside if re.search("[A-Za-z]", inside) else ""
    if flow_unit(label) and label.lower() not in HEADERS["month"]:
        return label
    ending = _ENDING.search(label)
    return next(iter(flow_rates_in(label)), ending[1] if ending else "")


def unknown_unit_in(label: str) -> str:
    """Give a word in brackets that may be a unit which we do not know."""
    usual = {*VALUES, *MEANS, *PEAKS, "daily", "monthly", "annual", "raw"}
    odd = (word for word in _BRACKET.findall(label) if re.fullmatch(r"\S*[^\W\d]\S*", word))
    return next((word for word in odd if word.lower() not in usual), "")


def without_unit(label: str) -> str:
    if not (unit := unit_in(label)):
        return label
    return re.sub(
        rf"[(\[][^(\[]*{re.escape(unit)}[^)\]]*[)\]]|{re.escape(unit)}(?!.*{re.escape(unit)})",
        " ",
        label,
    ).strip(" _,")


@lru_cache(maxsize=4096)
def key(label: str) -> str:
    """Give a header in lower case, with underscores, and without its unit or accents."""
    text = unicodedata.normalize("NFKD", without_unit(label).casefold().replace("ø", "o"))
    return re.sub(r"[\W_]+", "_", "".join(c for c in text if not unicodedata.combining(c))).strip(
        "_"
    )


def tokens(text: str) -> set[str]:
    return set(key(text).split("_"))


def month_of(label: str) -> int | None:
    word = key(label)
    fits = (
        k for k, form in enumerate(_MONTHS, 1) if re.fullmatch(rf"(?:{form})[a-z]{{0,7}}", word)
    )
    return next(fits, None)


def flood_period(label: str) -> float | None:
    found = re.fullmatch(r"(?:flood_?|q_?)(\d+(?:[p_]\d+)?)", key(label))
    return float(re.sub("[p_]", ".", found[1])) if found else None


_KNOWN = {*(word for words in HEADERS.values() for word in words), *VALUES}


def is_known(label: str) -> bool:
    """Tell whether a cell looks like a header of a gauge record."""
    if len(label) > 60 or not label:
        return False
    return key(label) in _KNOWN or bool(tokens(label) & {*FLOWS} or month_of(label))
