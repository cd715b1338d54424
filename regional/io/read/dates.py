"""Dates as people type them, and as producers put them in file names."""

import re
import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...core.simd.tables import Array
from ...errors import RegionalError

_DAY_AND_MONTH = r"^(\d{1,2})([./-]) ?(\d{1,2})[./-] ?(\d{4}|\d{2})\b,?(.*)$"
_IN_A_NAME = re.compile(r"(?<!\d)((?:19|20|21)\d\d)[._-]?(0[1-9]|1[0-2])(?:[._-]?([0-3]\d))?(?!\d)")


def parse_dates(text: pd.Series, date_format: str | None = None) -> Array:
    """`text` is indexed by line. Day and month are never told apart by a guess."""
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
            f"line {line} has '{text[line]}', which is not a date. Write dates as 2001-12-31, "
            'or add date_format = "%d/%m/%Y" (or the like) beside its path'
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
            raise RegionalError(f"date_format cannot be used: {error}") from None
    return dates.dt.tz_localize(None) + pd.to_timedelta(late.astype(int), unit="D")


def _year_first(text: pd.Series, parts: pd.DataFrame) -> pd.Series:
    first, second = (pd.to_numeric(parts[k]) for k in (0, 2))
    day_first, month_first = (first > 12).any(), (second > 12).any()
    if day_first == month_first and (day_first or not (parts[1] == ".").all()):
        line = parts.dropna().index[0]
        raise RegionalError(
            f"line {line} has '{text[line]}', and the order of day and month is ambiguous. "
            'Add date_format = "%d/%m/%Y" or "%m/%d/%Y" beside its path'
        )
    day, month = (parts[2], parts[0]) if month_first else (parts[0], parts[2])
    year = pd.to_numeric(parts[3])
    century = np.where(year >= 100, 0, np.where(year > pd.Timestamp.now().year % 100, 1900, 2000))
    year = (year + century).astype("Int64").astype(str)
    return (year + "-" + month.str.zfill(2) + "-" + day.str.zfill(2) + parts[4]).fillna(text)


def dates_in_names(names: Sequence[str]) -> Array | None:
    """A different day or month from each name, if every name holds one."""
    found = [_IN_A_NAME.search(name) for name in names]
    if not all(found):
        return None
    texts = [f"{m[1]}-{m[2]}-{m[3] or '01'}" for m in found if m]
    dates = pd.to_datetime(texts, errors="coerce")
    return None if dates.hasnans or not dates.is_unique else dates.to_numpy(dtype="datetime64[s]")
