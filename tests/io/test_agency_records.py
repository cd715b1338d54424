"""Gauge records in agencies' layouts, the questions that we ask, and the keys that answer them."""

import tomllib
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import regional
from regional.io.read.records.observations import read_observations
from regional.io.spec import GaugeSpec

from helpers import near
from records import CFS, DAYS, FLOW, MAXIMA


def read(folder, text=None, path="a.csv", basins=("7",), **keys):
    if text is not None:
        (folder / path).write_text(text, "utf-8")
    return read_observations(GaugeSpec(path=path, **keys), folder, [2], "daily", basins)


def lines(form, scale=1.0):
    return "".join(form.format(day=day, q=flow * scale) + "\n" for day, flow in FLOW.items())


def hidroweb():
    """Each month is there twice, and the checked row counts."""
    text = "Sistema\nNivelConsistencia: 1 = Bruto. 2 = Consistido\n\n"
    text += "EstacaoCodigo;NivelConsistencia;Data;Maxima;"
    text += ";".join(f"Vazao{day:02}" for day in range(1, 32)) + "\n"
    for first, month in FLOW.resample("MS"):
        for level, scale in ((2, 1), (1, 3)):
            days = [str(q * scale).replace(".", ",") for q in month] + [""] * (31 - len(month))
            text += f"7;{level};{first:%d/%m/%Y};9;{';'.join(days)};\n"
    return text


def yearbook():
    """A page for each year, with the year in its title and totals at its foot."""
    text = ""
    for year, flows in FLOW.groupby(DAYS.year):
        page = flows.groupby([flows.index.day, flows.index.month]).first().unstack()
        page = page.reindex(columns=range(1, 13)).rename_axis("Day")
        page.columns = pd.date_range("2001", periods=12, freq="MS").strftime("%b")
        text += f"Mean daily discharge in m3/s for {year}\n{page.to_csv()}Total{',1' * 12}\n\n"
    return text


LAYOUTS = {
    "NRFA": lambda: (
        "station,id,7\ndataType,id,gdf\ndataType,parameter,Flow\ndataType,units,m3/s\n"
        "data,last,2002-06-30\n" + lines("{day:%Y-%m-%d},{q}")
    ),
    "Austria": lambda: (
        "HZB-Nummer: ;7\n gültig seit: ;Höhe [m]:\n 01.01.1976 ;316,78\n"
        "Sachgebiet: ;OWF\nEinheit: ;l/s\nWerte:\n"
        + lines("{day:%d.%m.%Y} 00:00:00 ; {q:.1f}", 1000)
    ),
    "ZRXP": lambda: (
        "#SANR7|*|CUNITm3/s|*|RINVAL777|*|\n199006300000 777\n" + lines("{day:%Y%m%d}1200 {q}")
    ),
    "no header": lambda: lines("7\t{day.day}\t{day.month}\t{day.year}\t{q}"),
    "Canada": lambda: (
        " ID,PARAM,Date,Value,SYM\n"
        + lines("7,1,{day:%Y/%m/%d},{q},\n7,2,{day:%Y/%m/%d},3,B")
        + "\nDISCLAIMER\nNo promise, of any kind.\n"
    ),
    "Water Data": lambda: (
        "x,y,id,monitoring_location_id,parameter_code,"
        "statistic_id,time,value,unit_of_measure\n"
        + lines("1,2,r{day:%j%Y},USGS-7,00060,00003,{day:%Y-%m-%d},{q},ft^3/s", 1 / CFS)
        + lines("1,2,s{day:%j%Y},USGS-7,00060,00001,{day:%Y-%m-%d},9,ft^3/s")
        + lines("1,2,t{day:%j%Y},USGS-7,00065,00003,{day:%Y-%m-%d},2,ft")
    ),
    "volumes": lambda: (
        "Station number: 7\nDate,Flow (ML),QCode\n" + lines("{day:%Y-%m-%d},{q},A", 86.4)
    ),
    "two header rows": lambda: (
        ",Discharge[m^3/s]:Mean,Level [m]\n,7,7\n" + lines("{day:%Y-%m-%d},{q},2.5")
    ),
    "R": lambda: '"date" "X7"\n' + lines('"{day:%j}" {day:%Y-%m-%d} {q}'),
    "HidroWeb": hidroweb,
    "yearbook": yearbook,
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(tmp_path, layout):
    table = read(tmp_path, LAYOUTS[layout](), "7.csv" if layout == "yearbook" else "a.txt").table
    assert list(table.index) == ["7"] and table.mean_flow["7"] == near(FLOW.mean(), rel=1e-3)
    np.testing.assert_allclose(table.maxima["7"], MAXIMA, rtol=1e-5)


def test_netcdf_with_a_time_axis_and_caravans_depths(tmp_path):
    depths = xr.DataArray(FLOW.to_numpy(), {"date": DAYS})
    xr.Dataset({"streamflow": depths, "total_precipitation_sum": depths}).to_netcdf(
        tmp_path / "x_7.nc"
    )
    gauge = read(tmp_path, path="x_7.nc").table.loc["7"]
    assert gauge.runoff == near(365.25 * FLOW.mean(), rel=1e-3) and gauge.floods_are_depths
    flows = xr.concat([depths, 2 * depths], pd.Index(["7", "8"], name="station"))
    flows.assign_attrs(units="l s-1").rename("discharge").to_netcdf(tmp_path / "both.nc")
    means = read(tmp_path, path="both.nc").table.mean_flow
    np.testing.assert_allclose(
        means[["7", "8"]], [FLOW.mean() / 1000, FLOW.mean() / 500], rtol=1e-3
    )


def test_what_is_no_record_is_skipped_in_a_folder_and_named(tmp_path):
    (folder := tmp_path / "g").mkdir()
    (folder / "7.csv").write_text("date,flow\n" + lines("{day:%Y-%m-%d},{q}"))
    (folder / "~$7.xlsx").write_bytes(b"\x05Owner")
    (folder / "notes.txt").write_text("Fetched in May.\nAsk the office.")
    (folder / "7_level.csv").write_text("date,value\n" + lines("{day:%Y-%m-%d},2"))
    with zipfile.ZipFile(folder / "more.zip", "w") as archive:
        archive.writestr("8.csv", "date,flow\n" + lines("{day:%Y-%m-%d},{q}"))
        archive.writestr("stationbasins.geojson", "{}")
    found = read(tmp_path, path="g")
    assert list(found.table.index) == ["7", "8"]
    for name in ("~$7.xlsx", "notes.txt", "7_level.csv", "stationbasins.geojson"):
        assert any(name in note for note in found.notes)


def answers_to(folder, text, words):
    """The keys that the refusal offers, read back as a recipe would."""
    with pytest.raises(regional.RegionalError, match=words) as refusal:
        read(folder, text, "7.csv")
    assert text.splitlines()[1].split(",")[-1] in str(refusal.value)
    offered = (line for line in str(refusal.value).splitlines() if "observed = " in line)
    return [tomllib.loads(line)["observed"] for line in offered]


def test_one_value_a_year_is_a_question_whose_answers_can_be_pasted(tmp_path):
    text = "Date,Flow\n" + "".join(
        f"{1991 + k}-0{1 + k % 3}-05,{q}\n" for k, q in enumerate(MAXIMA)
    )
    peaks, means = (
        read(tmp_path, **keys).table for keys in answers_to(tmp_path, text, "a peak or a mean")
    )
    np.testing.assert_allclose(peaks.maxima["7"], MAXIMA)
    assert np.isnan(peaks.mean_flow["7"]) and means.mean_flow["7"] == near(MAXIMA.mean())
    named = read(tmp_path, text.replace("Flow", "Annual max flow"), "7.csv").table
    np.testing.assert_allclose(named.maxima["7"], MAXIMA)


@pytest.mark.parametrize(
    ("header", "form", "words"),
    [
        ("date,kind,value", "{day:%Y-%m-%d},a,{q}\n{day:%Y-%m-%d},b,0.5", "repeats a date"),
        (
            "date,param,value",
            "{day:%Y-%m-%d},1,{q}\n{day:%Y-%m-%d},2,0.5",
            "Which of these means flow",
        ),
        ("date,xq", "{day:%Y-%m-%d},{q}", "no station of the run is called xq"),
        ("station,date,a,b", "7,{day:%Y-%m-%d},{q},0.5", "Which column is the flow"),
    ],
)
def test_the_first_answer_to_other_questions(tmp_path, header, form, words):
    keys = answers_to(tmp_path, f"{header}\n{lines(form)}", words)[0]
    np.testing.assert_allclose(read(tmp_path, **keys).table.maxima["7"], MAXIMA)


def test_the_keys_read_any_text_table(tmp_path):
    text = "1 2 3\n4,5\n" + lines("{q}|x|{day:%j of %Y}|7\n0.1|y|{day:%j of %Y}|7")
    keys = {"columns": {"flow": 1, "date": 3, "basin": 4}, "where": {"2": "x"}}
    found = read(tmp_path, text, skip_rows=2, date_format="%j of %Y", **keys)
    np.testing.assert_allclose(found.table.maxima["7"], MAXIMA)


def test_peaks_over_a_threshold_are_not_averaged(tmp_path):
    text = "date,flow\n" + FLOW[FLOW > 11].iloc[::4].to_csv(header=False)
    with pytest.raises(regional.RegionalError, match="irregular dates"):
        read(tmp_path, text, "7.csv")


def test_usgs_peaks_in_old_and_new_downloads_count_once(tmp_path):
    old = "agency_cd\tsite_no\tstation_nm\tpeak_dt\tpeak_va\tpeak_cd\n"
    old += "".join(
        f"USGS\t7\tCREEK #2\t{1990 + k}-03-01\t{100 + k}\t{'O' * (k == 0)}\n" for k in range(9)
    )
    new = "monitoring_location_id,parameter_code,time,water_year,value,unit_of_measure,qualifier\n"
    for k in range(5, 14):
        code = "OPPORTUNISTIC" * (k == 13)
        new += f"USGS-7,00060,{1990 + k}-03-01,{1990 + k},{100 + k},ft^3/s,{code}\n"
    (tmp_path / "old.txt").write_text(old)
    (tmp_path / "new.csv").write_text(new)
    maxima = read(tmp_path, path=["old.txt", "new.csv", "old.txt"]).table.maxima["7"]
    np.testing.assert_allclose(maxima, CFS * np.arange(101, 113))


def test_the_nrfas_rejected_years_are_left_out(tmp_path):
    text = "[STATION NUMBER]\n7\n[END]\n[AM Rejected]\n1991,1992\n[END]\n[AM Values]\n"
    text += "".join(f"05 Feb {1990 + k},   {10 + k}.500,  1.2\n" for k in range(6)) + "[END]\n"
    assert read(tmp_path, text, "a.AM").table.maxima["7"].tolist() == [10.5, 11.5, 14.5, 15.5]


def test_fill_values_are_screened_for_each_station_before_conversion(tmp_path):
    small = FLOW.mask(DAYS.isin(DAYS[[400, 900]]), 9999)
    pd.concat({"7": small, "8": 1e6 * FLOW}, names=["basin", "date"]).rename("Q (m3/d)").to_csv(
        tmp_path / "a.csv"
    )
    maxima = read(tmp_path).table.maxima
    np.testing.assert_allclose(86400 * maxima["7"], MAXIMA)
    np.testing.assert_allclose(86400 * maxima["8"], 1e6 * MAXIMA)


@pytest.mark.parametrize("other", ["total flow", "mean", "Max Creek (m3/s)"])
def test_one_column_does_not_hide_the_stations_of_a_wide_table(tmp_path, other):
    text = f"date,7,8 (m3/s),{other}\n" + lines("{day:%Y-%m-%d},{q},{q},99")
    table = read(tmp_path, text, "7.csv", basins=["7", "8"]).table
    np.testing.assert_allclose(table.mean_flow[["7", "8"]], FLOW.mean(), rtol=1e-3)


def test_a_unit_in_a_passing_remark_is_not_that_of_the_flows(tmp_path):
    text = "# Flows converted from cfs\ndate,flow\n" + lines("{day:%Y-%m-%d},{q}")
    assert read(tmp_path, text, "7.csv").table.mean_flow["7"] == near(FLOW.mean(), rel=1e-3)


def test_a_yearbook_of_monthly_maxima_is_not_averaged(tmp_path):
    table = FLOW.groupby([DAYS.year, DAYS.month]).max().unstack().rename_axis("Año")
    table.columns = pd.date_range("2001", periods=12, freq="MS").strftime("%b")
    text = "Caudales máximos mensuales (m3/s)\n" + table.to_csv()
    with pytest.raises(regional.RegionalError, match="highest flows"):
        read(tmp_path, text, "7.csv")
    gauge = read(tmp_path, path="7.csv", peaks="daily").table.loc["7"]
    assert np.isnan(gauge.mean_flow) and gauge.maxima.max() == MAXIMA.max()


def test_blank_cells_of_a_fixed_width_table_stay_in_their_columns(tmp_path):
    text = "DATE      FLOW      QUAL\n19900630" + " " * 13 + "170\n"
    table = read(tmp_path, text + lines("{day:%Y%m%d}{q:10.3f}     1"), "7.txt").table
    np.testing.assert_allclose(table.maxima["7"], MAXIMA)
    assert table.as_read["7"]["period"].startswith("1990-07-01")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("date,flow (mgd)\n{0}", "units 'mgd' are not recognised"),
        ("Upper river\ndate,flow\n{0}Lower river\ndate,flow\n2010-01-01,5", "a different title"),
        ("date,flow (ML)\n{0}" + "".join(f"2002-07-01 {h:02}:00,1\n" for h in range(9)), "lengths"),
    ],
)
def test_what_would_be_misread_is_refused(tmp_path, text, words):
    with pytest.raises(regional.RegionalError, match=words):
        read(tmp_path, text.format(lines("{day:%Y-%m-%d},{q}")), "7.csv")


def test_two_records_that_disagree_are_not_averaged(tmp_path):
    for name, scale in (("a", 1), ("b", 30)):
        (tmp_path / f"{name}.csv").write_text(
            "id,date,flow\n" + lines("7,{day:%Y-%m-%d},{q}", scale)
        )
    with pytest.raises(regional.RegionalError, match="disagree on the same dates"):
        read(tmp_path, path="*.csv")
