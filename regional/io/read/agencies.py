"""Flows as the GRDC and the USGS hand them out."""

import io
import re
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from ...errors import RegionalError
from ...gauges.records import listed
from ...vocabulary import units
from ..spec import GaugeSpec
from . import cubes
from .tables import decode

Reader = Callable[[Path, GaugeSpec, list[str]], Iterator[pd.DataFrame]]

_GRDC_FACTS = {"lat": "Latitude", "lon": "Longitude", "area": "Catchment area"}
_GRDC_VARIABLES = {"lon": "geo_x", "lat": "geo_y", "area": "area"}
_GRDC_UNFIT = 99  # a daily value's flag: not to be used
_USGS_DAILY = "1"
_USGS_UNFIT = {"3", "7"}  # a dam's failure, and a historic peak outside the record
_USGS_REGULATED = {"5", "6"}


def reader_of(path: Path) -> Reader | None:
    with path.open("rb") as file:
        head = file.read(2**20).replace(b"\0", b"")
    if re.search(rb"#\s*GRDC-No", head):
        return grdc_text
    return usgs_text if re.search(rb"agency_cd\tsite_no\t", head) else None


def _to_flow(label: str) -> float:
    return units.conversion(label, "flood").scale


def _dates(text: pd.Series) -> pd.Series:
    """Both agencies write an unknown day or month as 00."""
    return pd.to_datetime(
        text.str.strip().str.replace("-00", "-01"), format="ISO8601", errors="coerce"
    )


def _cells(text: str, delimiter: str) -> pd.DataFrame:
    try:
        return pd.read_csv(
            io.StringIO(text), sep=delimiter, comment="#", dtype=str, skipinitialspace=True
        )
    except (pd.errors.ParserError, pd.errors.EmptyDataError):
        raise RegionalError("its rows do not fit its header; fetch it again") from None


def _numbers(text: pd.Series) -> pd.Series:
    """Words such as Ice and Eqp stand for gaps."""
    return pd.to_numeric(text, errors="coerce")


def grdc_text(path: Path, spec: GaugeSpec, notes: list[str]) -> Iterator[pd.DataFrame]:
    """One station's daily or monthly means."""
    text = decode(
        path,
        spec if spec.encoding else spec.model_copy(update={"encoding": _grdc_encoding(path)}),
        [],
    )

    def fact(label: str) -> str:
        found = re.search(rf"#\s*{label}[^:\n]*:[ \t]*(\S*)", text)
        return found[1] if found else ""

    cells = _cells(text, ";")
    columns = [name for name in ("Calculated", "Original", "Value") if name in cells]
    if not columns:
        raise RegionalError("it is from the GRDC, but holds no daily or monthly flows; fetch those")
    values = cells[columns].apply(_numbers).astype(float)
    flow = values.where(values >= 0).bfill(axis=1).iloc[:, 0]
    if "Flag" in cells and "DAILY" in text[:4000].partition("Data Set Content")[2][:60]:
        flow = flow.mask(_numbers(cells["Flag"]) == _GRDC_UNFIT)
    facts = {name: _numbers(pd.Series([fact(label)]))[0] for name, label in _GRDC_FACTS.items()}
    facts = {
        name: value for name, value in facts.items() if value > (0 if name == "area" else -999)
    }
    rows = {"date": _dates(cells.iloc[:, 0]), "flow": flow * _to_flow(spec.units or "m3/s")}
    if len(cells):
        yield pd.DataFrame(rows).assign(basin=fact("GRDC-No"), **facts).dropna(subset="date")
    else:
        notes.append(f"{path.name} holds no flows")


def _grdc_encoding(path: Path) -> str | None:
    """Its stations' names are in Latin-1, unless the file was saved anew with a mark."""
    with path.open("rb") as file:
        return "latin-1" if file.read(1) == b"#" and file.read(1) != b"\0" else None


def grdc_netcdf(path: Path, spec: GaugeSpec) -> Iterator[pd.DataFrame]:
    with cubes.opened(path) as raw:
        if "runoff_mean" not in raw or set(raw["runoff_mean"].dims) != {"time", "id"}:
            raise RegionalError(
                "it has no runoff_mean along time and id, as the GRDC's has; give a table"
            )
        dates, flows = xr.decode_cf(raw[["time"]])["time"].values, raw["runoff_mean"]
        scale = _to_flow(spec.units or flows.attrs.get("units", "m3/s"))
        facts = {
            name: raw[own].values.astype(float)
            for name, own in _GRDC_VARIABLES.items()
            if own in raw
        }
        names, values = raw["id"].values, flows.transpose("id", "time").values
    for k, name in enumerate(names):
        known = {key: v[k] for key, v in facts.items() if v[k] > (0 if key == "area" else -999)}
        flow = np.where(values[k] >= 0, values[k] * scale, np.nan)
        yield pd.DataFrame({"basin": str(name), "date": dates, "flow": flow, **known})


def usgs_text(path: Path, spec: GaugeSpec, notes: list[str]) -> Iterator[pd.DataFrame]:
    """Annual peaks, daily or monthly means, or sites. A file repeats its header for each site."""
    text = re.sub(r"(?m)^\d+[sdn](\t\d+[sdn])+\s*$", "", decode(path, spec, []))
    scale = _to_flow(spec.units or "cfs")
    for block in re.split(r"(?m)^(?=agency_cd\t)", text)[1:]:
        cells = _cells(block, "\t")
        means = [name for name in cells if re.search(r"_00060(_00003)?$", name)]
        if "peak_va" in cells:
            rows = _usgs_peaks(cells, scale, notes)
        elif means and "datetime" in cells:
            rows = pd.DataFrame(
                {"date": _dates(cells["datetime"]), "flow": _numbers(cells[means[0]]) * scale}
            )
        elif {"mean_va", "year_nu", "month_nu"} <= set(cells):
            cells = cells[cells["parameter_cd"] == "00060"]
            dates = _dates(cells["year_nu"] + "-" + cells["month_nu"].str.zfill(2))
            rows = pd.DataFrame({"date": dates, "flow": _numbers(cells["mean_va"]) * scale})
        elif "dec_lat_va" in cells:
            rows = (
                cells[["dec_long_va", "dec_lat_va"]]
                .apply(_numbers)
                .set_axis(["lon", "lat"], axis=1)
            )
            if "drain_area_va" in cells:
                rows["area"] = (
                    _numbers(cells["drain_area_va"]) * units.conversion("mi2", "area").scale
                )
        else:
            raise RegionalError("it is from the USGS, but holds no discharge (parameter 00060)")
        yield rows.assign(basin=cells["site_no"])


def _usgs_peaks(cells: pd.DataFrame, scale: float, notes: list[str]) -> pd.DataFrame:
    codes = [set(str(text).split(",")) for text in cells.get("peak_cd", [""] * len(cells))]
    if sites := list(cells["site_no"][[bool(each & _USGS_REGULATED) for each in codes]].unique()):
        notes.append(f"The USGS marks peaks as regulated at {listed(sites)}")
    rows = {
        "peak": _numbers(cells["peak_va"]).mask(
            np.array([bool(each & _USGS_UNFIT) for each in codes], bool)
        )
        * scale,
        "peaks": ["daily" if _USGS_DAILY in each else "instantaneous" for each in codes],
    }
    return pd.DataFrame(rows)
