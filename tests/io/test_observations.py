"""The same flows, written as people and agencies write them, give the same statistics."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import regional
from regional.io.read.records.observations import read_observations
from regional.io.spec import GaugeSpec

from helpers import near
from records import CFS, DAYS, FLOW, MAXIMA

MONTHLY = FLOW.resample("MS").mean()
GRDC = """# Title:                 GRDC STATION DATA FILE
# GRDC-No.:              7
# Station:               SÃO JOÃO
# Latitude (DD):       -12.5
# Longitude (DD):      33.1
# Catchment area (km²):      1030.0
# Data Set Content:      MEAN {} DISCHARGE
# DATA
"""


def read(folder, path, peaks="instantaneous", **keys):
    return read_observations(GaugeSpec(path=path, **keys), folder, [2, 10], peaks)


def long_table(folder):
    FLOW.rename_axis("Date").reset_index().assign(Station="07").rename(
        columns={"flow": "Q (m3/s)"}
    ).to_csv(folder / "a.csv", index=False)
    return "a.csv"


def wide_table(folder):
    pd.DataFrame({"7 (l/s)": 1000 * FLOW, "8 (l/s)": FLOW}).rename_axis("date").to_csv(
        folder / "a.csv", sep=";", decimal=","
    )
    return "a.csv"


def file_each(folder):
    (folder / "flows").mkdir()
    for name in "78":
        (FLOW / CFS).rename("discharge_cfs").rename_axis("date").to_csv(
            folder / f"flows/{name}.csv"
        )
    return "flows"


def workbook(folder):
    with pd.ExcelWriter(folder / "a.xlsx") as book:
        for name in "78":
            FLOW.rename_axis("date").to_excel(book, sheet_name=name)
    return "a.xlsx"


def grdc_text(folder):
    days = "".join(f"{day:%Y-%m-%d};--:--; {flow:10.3f}\r\n" for day, flow in FLOW.items())
    (folder / "7_Q_Day.Cmd.txt").write_text(
        GRDC.format("DAILY") + "YYYY-MM-DD;hh:mm; Value\r\n1990-06-30;--:--;   -999.000\r\n" + days,
        "latin-1",
    )
    months = "".join(
        f"{m:%Y-%m}-00;--:--; -999.000; {flow:10.3f}; 99\n" for m, flow in MONTHLY.items()
    )
    (folder / "7_Q_Month.txt").write_text(
        GRDC.format("MONTHLY") + "YYYY-MM-DD;hh:mm; Original; Calculated; Flag\n" + months,
        "latin-1",
    )
    return "7_Q_*"


def grdc_netcdf(folder):
    flows = xr.DataArray(
        FLOW.to_numpy()[:, None], {"time": DAYS, "id": [7]}, attrs={"units": "m3/s"}
    )
    facts = {"geo_x": ("id", [33.1]), "geo_y": ("id", [-12.5]), "area": ("id", [1030.0])}
    xr.Dataset({"runoff_mean": flows, **facts}).to_netcdf(folder / "GRDC-Daily.nc")
    return "GRDC-Daily.nc"


def usgs_daily(folder):
    text = ""
    for site, series in (("00000007", "1234"), ("00000008", "99")):
        text += f"# Site {site}\nagency_cd\tsite_no\tdatetime\t"
        text += f"{series}_00060_00003\t{series}_00060_00003_cd\n5s\t15s\t20d\t14n\t10s\n"
        text += f"USGS\t{site}\t1990-06-30\tIce\tP\n"
        text += "".join(
            f"USGS\t{site}\t{day:%Y-%m-%d}\t{flow / CFS}\tA\n" for day, flow in FLOW.items()
        )
    (folder / "dv.txt").write_text(text)
    return "dv.txt"


@pytest.mark.parametrize(
    "write", [long_table, wide_table, file_each, workbook, grdc_text, grdc_netcdf, usgs_daily]
)
def test_daily_flows_in_any_form(tmp_path, write):
    gauge = read(tmp_path, write(tmp_path)).table.iloc[0]
    assert gauge.name.lstrip("0") == "7" and gauge.peaks == "daily" and gauge.years == 12
    assert gauge.mean_flow == near(FLOW.mean(), rel=1e-3)
    np.testing.assert_allclose(gauge.maxima, MAXIMA, rtol=1e-5)
    if "grdc" in write.__name__:
        assert (gauge.lon, gauge.lat, gauge.area) == (33.1, -12.5, 1030)


def test_gaps_and_fills_neither_tilt_the_mean_nor_make_a_maximum(tmp_path):
    flow = FLOW.copy()
    flow["1994-12":"1995-01"], flow["1997-06":"1997-08"], flow["1999-08-03"] = -999, np.nan, 9999
    flow.rename_axis("date").to_csv(tmp_path / "7.csv")
    found = read(tmp_path, "7.csv")
    np.testing.assert_allclose(found.table.maxima["7"], np.delete(MAXIMA, 4), rtol=1e-5)
    assert found.table.mean_flow["7"] == near(FLOW.mean(), rel=0.01)
    assert any("fill values" in note for note in found.notes)


@pytest.mark.parametrize("form", ["rows", "year by month", "depths"])
def test_monthly_flows_give_a_mean_and_no_floods(tmp_path, form):
    table = MONTHLY.rename_axis("date").to_frame()
    if form == "year by month":
        table = table.assign(Year=table.index.year, month=table.index.strftime("%b")).pivot(
            index="Year", columns="month", values="flow"
        )
    elif form == "depths":
        table = table.mul(table.index.days_in_month, axis=0).set_axis(["runoff (mm)"], axis=1)
    table.to_csv(tmp_path / "7.csv")
    gauge = read(tmp_path, "7.csv").table.loc["7"]
    mean = gauge.runoff / 365.25 if form == "depths" else gauge.mean_flow
    assert mean == near(FLOW.mean(), rel=0.02) and "flood_2" not in gauge and gauge.years == 12


@pytest.mark.parametrize("formats", ["5s\t15s\t10d\t6s\t8s\t33s\n", ""])
def test_usgs_peaks_are_cubic_feet_and_their_codes_count(tmp_path, formats):
    rows = [(f"{1980 + k}-04-00", 1000 + 100 * k, "") for k in range(12)]
    rows += [("1889-00-00", 90000, "7"), ("1993-01-01", 400, "1,2"), ("1994-01-01", "", "")]
    lines = "".join(f"USGS\t01000001\t{day}\t\t{peak}\t{code}\n" for day, peak, code in rows)
    (tmp_path / "p.txt").write_text(
        "# Peaks\nagency_cd\tsite_no\tpeak_dt\tpeak_tm\tpeak_va\tpeak_cd\n" + formats + lines
    )
    gauge = read(tmp_path, "p.txt", peaks="daily").table.loc["01000001"]
    assert gauge.peaks == "instantaneous" and gauge.flood_2 == near(1550 * CFS, rel=0.01)
    np.testing.assert_allclose(gauge.maxima, CFS * (1000 + 100 * np.arange(12)))


def test_stations_come_from_one_file_and_peaks_from_another(tmp_path):
    (tmp_path / "stations.csv").write_text("gauge,longitude,latitude,area (mi2)\n007,10,45,100\n")
    (tmp_path / "peaks.csv").write_text(
        "gauge,water year,peak\n7,1990/91,10\n7,1991/92,30\n7,1991/92,25\n7,1992/93,20\n"
    )
    gauge = read(tmp_path, ["stations.csv", "peaks.csv"], units="cfs").table.loc["007"]
    assert (
        gauge.area == near(259, rel=1e-4)
        and gauge.flood_2 == near(20 * CFS)
        and gauge.flood_years == 3
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("date,flow\n2001-01-01,1\n2001-01-01,2", "line 3 repeats a date"),
        ("date,runoff\n2001-01-01,1", "a depth or a flow"),
        ("date,flow (ft)\n2001-01-01,1", "do not fit"),
        ("date,flow\n2001-01-01,1\n2001-01-02,2", "calendar month was never measured"),
        ("basin,lon,lat,flood_2\nx,500000,4500000,3", "line 2 has an invalid lon"),
    ],
)
def test_what_cannot_be_read_is_named(tmp_path, text, words):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(regional.RegionalError, match=words):
        read(tmp_path, "a.csv")


def test_percentiles_of_flow_are_no_floods_and_a_date_is_no_series(tmp_path):
    (tmp_path / "a.csv").write_text("gauge,date,Q10,Q95,flood_2\n7,2020-01-01,9,1,50\n")
    found = read(tmp_path, "a.csv")
    assert found.table.filter(regex=r"flood_\d").to_dict("list") == {"flood_2": [50]}
    assert "percentiles" in found.notes[0]
