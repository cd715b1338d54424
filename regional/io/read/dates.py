"""Parse dates as people type them, and as producers put them in file names."""

import re
import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...core.arrays import Array
from ...errors import RegionalError

_DAY_AND_MONTH = r"^(\d{1,2})([./-]) ?(\d{1,2})[./-] ?(\d{4}|\d{2})\b,?(.*)$"


_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()
MONTH_PATTERN = "|".join(_MONTHS)
_Y, _M, _D = r"(?P<y>(?:18|19|20|21)\d\d)", r"(?P<m>0[1-9]|1[0-2])", r"(?P<d>[0-3]\d)"
_IN_A_NAME = (
    rf"{_Y}[._-]?{_M}[._-]?{_D}",
    rf"{_Y}[._-]?{_M}[._-]?{_D}[T._ -]?(?P<h>[0-2]\d)(?:[:_]?00){{0,2}}",
    rf"{_Y}[._-]?(?P<j>[0-3]\d\d)",
    rf"{_Y}[._-]?{_M}",
    rf"{_D}[._-]{_M}[._-]{_Y}",
    rf"{_M}[._-]{_Y}",
    rf"{_Y}[._-](?P<m>\d\d?|{MONTH_PATTERN})",
    rf"(?P<m>\d\d?(?=[._-])|(?:{MONTH_PATTERN})[a-z]*)[._ -]?{_Y}",
    _Y,
)
_OFFSET = r"(?<=\d:\d\d)((?::\d\d)?(?:\.\d+)?) ?(?:Z|UTC|[+-]\d\d(?::?\d\d)?)$"


def parse_dates(text: pd.Series, date_format: str | None = None) -> Array:
    """Parse dates from `text`, which is indexed by line. Never guess the order of day and month."""
    parts = text.str.extract(_DAY_AND_MONTH)
    if date_format:
        dates = _parse(text, date_format)
    elif parts[0].notna().any():
        dates = _parse(
            _year_first(text, parts),
            "mixed" if text.str.contains("[AaPp][Mm]").any() else "ISO8601",
        )
    elif text.str.fullmatch(r"\d{5}([.,]\d+)?").all():  # a spreadsheet's day numbers
        days = pd.to_timedelta(text.str.replace(",", ".").astype(float), unit="D")
        dates = (pd.Timestamp("1899-12-30") + days).dt.round("min")
    else:
        dates = _parse(text.str.replace(r"^(\d{4})(\d\d)$", r"\1-\2", regex=True), "ISO8601")
        spelt = dates.isna() & text.str.contains(r"^\d{4}\D|[A-Za-z]{3}")
        dates = dates.mask(spelt, _parse(text[spelt], "mixed")) if spelt.any() else dates
    if dates.isna().any():
        line = text.index[dates.isna()][0]
        raise RegionalError(
            f"line {line} has '{text[line]}', which is not a date in a known format. Write dates "
            "as 2001-12-31, or add their format next to the path in the recipe, for example "
            'date_format = "%d/%m/%Y"'
        )
    return dates.to_numpy(dtype="datetime64[s]")


def _parse(text: pd.Series, date_format: str) -> pd.Series:
    late = text.str.contains(r"[ T]24:00")  # the end of a day
    text = text.str.replace(r"(?<=[ T])24:00", "00:00", regex=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            dates = pd.to_datetime(text, format=date_format, errors="coerce", utc=True)
        except ValueError as error:
            raise RegionalError(f"the date_format in the recipe is not valid: {error}") from None
    dates = dates.dt.tz_localize(None)
    if (bare := text.str.replace(_OFFSET, r"\1", regex=True)).ne(text).any():
        # Days and months use local time. Hours use standard time, so that none repeats.
        local = _parse(bare, date_format.replace("%z", "").strip())
        dates = local if local.dt.time.nunique() == 1 else dates + (local - dates).min()
    return dates + pd.to_timedelta(late.astype(int), unit="D")


def _year_first(text: pd.Series, parts: pd.DataFrame) -> pd.Series:
    first, second = (pd.to_numeric(parts[k]) for k in (0, 2))
    day_first, month_first = (first > 12).any(), (second > 12).any()
    if day_first == month_first and (day_first or not (parts[1] == ".").all()):
        line = parts.dropna().index[0]
        raise RegionalError(
            f"line {line} has '{text[line]}', and the order of day and month is ambiguous. Add "
            'date_format = "%d/%m/%Y" (day first) or date_format = "%m/%d/%Y" (month first) next '
            "to the path in the recipe"
        )
    day, month = (parts[2], parts[0]) if month_first else (parts[0], parts[2])
    year = pd.to_numeric(parts[3])
    century = np.where(year >= 100, 0, np.where(year > pd.Timestamp.now().year % 100, 1900, 2000))
    year = (year + century).astype("Int64").astype(str)
    return (year + "-" + month.str.zfill(2) + "-" + day.str.zfill(2) + parts[4]).fillna(text)


def dates_in_names(names: Sequence[str]) -> Array | None:
    """Read a distinct date from each name, using the first pattern that fits them all, if any."""
    for form in _IN_A_NAME:
        found = [re.search(rf"(?<!\d){form}(?!\d)", name, re.I) for name in names]
        parts = pd.DataFrame([match.groupdict() for match in found if match])
        if len(parts) < len(names):
            continue
        month = parts["m"].map(_month_number) if "m" in parts else 1
        dates = pd.to_datetime(
            pd.DataFrame({"year": parts["y"], "month": month, "day": parts.get("d", 1)}),
            errors="coerce",
        )
        dates += pd.to_timedelta(pd.to_numeric(parts.get("j", 1)) - 1, unit="D")
        dates += pd.to_timedelta(pd.to_numeric(parts.get("h", 0)), unit="h")
        if not dates.hasnans and dates.is_unique:
            return dates.to_numpy(dtype="datetime64[s]")
    return None


def _month_number(word: str) -> int:
    return int(word) if word.isdigit() else _MONTHS.index(word[:3].lower()) + 1


def months_in_names(names: Sequence[str]) -> Array | None:
    """Read the months of twelve names, from the first number or word that gives all twelve."""
    words = [re.findall(rf"\d+|{MONTH_PATTERN}", name, re.I) for name in names]
    for ordered in (words, [each[::-1] for each in words]):
        for column in zip(*ordered, strict=False):
            if sorted(months := list(map(_month_number, column))) == list(range(1, 13)):
                return np.array(months)
    return None


def dates_of_years(years: Array) -> Array:
    return (np.floor(years).astype(int) - 1970).astype("datetime64[Y]").astype("datetime64[s]")


def names_normal_period(name: str) -> bool:
    """Tell whether a file's name spans many years, as 19912020 or 1981-2010 do."""
    span = re.search(r"(?<!\d)((?:19|20)\d\d)[-_.]*((?:19|20)\d\d)(?!\d)", name)
    return span is not None and int(span[2]) - int(span[1]) >= 9


def names_climatology(names: list[str]) -> bool:
    """Tell whether twelve names each give a span of years (1981-2010), as a climatology's do."""
    return len(names) == 12 and all(
        re.search(r"(19|20)\d\d[-_.]+(19|20)\d\d(?!\d)", n) for n in names
    )
