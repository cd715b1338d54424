"""Tables as people save them give the clean file's result, or name the ambiguity."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

import regional
from regional.io.read.sources import open_source
from regional.io.spec import InputSpec

from helpers import PET, has, near, pulse_train, run, yearly_total

BASINS = "basin,area,annual_precipitation\n01047000,909.1,1214.5\nRhône à Gletsch,38.5,2100\n"
FORMS = {
    "clean": BASINS.encode(),
    "byte-order mark": BASINS.encode("utf-8-sig"),
    "UTF-16 with tabs": BASINS.replace(",", "\t").encode("utf-16"),
    "UTF-16 unmarked": BASINS.encode("utf-16-le"),
    "Windows": BASINS.replace("\n", "\r\n").encode("cp1252"),
    "old Mac lines": BASINS.replace("\n", "\r").encode(),
    "decimal commas": BASINS.replace(",", ";").replace(".", ",").encode(),
    "thousands": BASINS.replace(",", ";")
    .replace(".", ",")
    .replace("1214", "1.214")
    .replace("2100", "2.100")
    .encode(),
    "quoted thousands": BASINS.replace("1214.5", '"1,214.5"').replace("2100", '"2,100"').encode(),
    "separator line": ("sep=;\n" + BASINS.replace(",", ";")).encode(),
    "title and blanks": (
        "Gauges, 2024\n,,\n\n" + BASINS.replace("\nR", "\n,,\nR") + "\n\n"
    ).encode(),
    "case and spaces": BASINS.replace(
        "basin,area,annual_p", " BASIN , Area (km²),Annual P"
    ).encode(),
    "spare columns": BASINS.replace("\n", ",,\n").encode(),
}


def source_of(folder, name, variable, **options):
    return open_source(variable, InputSpec(path=name, **options), folder)


def values_of(source):
    return source.stored(np.arange(len(source.steps)), slice(None), slice(None))[:, 0]


@pytest.mark.parametrize("content", FORMS.values(), ids=FORMS)
def test_forms_of_a_basin_table(tmp_path, content):
    (tmp_path / "b.csv").write_bytes(content)
    area, rain = (source_of(tmp_path, "b.csv", name) for name in ("area", "annual_precipitation"))
    assert list(area.layout.names) == ["01047000", "Rhône à Gletsch"]
    assert values_of(area).tolist() == [[909.1, 38.5]] and values_of(rain).tolist() == [
        [1214.5, 2100]
    ]


def test_a_workbook_with_a_title_and_padded_numbers(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ["My gauges"],
        [],
        ["Basin", "Area [mi2]", "Annual precipitation"],
        [1047000, 1.234, 900],
    ):
        book.active.append(row)
    book.active["A4"].number_format = "00000000"
    book.save(tmp_path / "b.xlsx")
    table = run(tmp_path, f'dataset = "b.xlsx"\n{PET}').basins
    assert list(table.basin) == ["01047000"] and table.area.item() == near(1.234 * 2.589988)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("basin;area\na;1,234\n", "line 2 has '1,234', which is ambiguous"),
        ("basin,area\na,12\nb,twelve\n", "line 3 has 'twelve'"),
        ("basin,area\na,12\na,13\n", "line 3 repeats 'a'"),
        ("basin,area\na,12,5\n", "more cells than the header"),
        ("basin,area\n,12\n", "line 2 has no 'basin'"),
        ("basin,area\n", "no rows"),
        ("basin,size\na,1\n", "no column for area"),
        ("date,area\n01/02/2001,1\n02/02/2001,1\n", "order of day and month is ambiguous"),
        ("date,area\n2001-02-30,1\n", "not a date"),
        ("\x00\x01\x02PK" * 9, "not a text table"),
    ],
)
def test_what_cannot_be_read_is_named(tmp_path, content, words):
    (tmp_path / "b.csv").write_text(content)
    with pytest.raises(regional.RegionalError, match=words):
        source_of(tmp_path, "b.csv", "area")


def test_another_code_page_is_asked_about(tmp_path):
    (tmp_path / "b.csv").write_bytes("basin,area\nВолга,12\nTotal,12\n".encode("cp1251"))
    with pytest.raises(regional.RegionalError, match=r"line 2 .* encoding is ambiguous"):
        source_of(tmp_path, "b.csv", "area")
    assert list(source_of(tmp_path, "b.csv", "area", encoding="cp1251").layout.names) == ["Волга"]


def test_a_misspelt_column_is_pointed_out(tmp_path):
    (tmp_path / "b.csv").write_text("basin,annual_precipitation,porosty\na,900,0.2\n")
    assert "porosty" in run(tmp_path, f'dataset = "b.csv"\n{PET}').record["warnings"][0]


def test_options_settle_an_ambiguity(tmp_path):
    (tmp_path / "r.csv").write_text("date;rain\n01/02/2001;1,234\n02/02/2001;\n")
    source = source_of(tmp_path, "r.csv", "precipitation", decimal=",", date_format="%d/%m/%Y")
    assert source.clock.dates == ("2001-02-01", "2001-02-02")
    np.testing.assert_array_equal(values_of(source), [[1.234], [np.nan]])


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d",
        "%d.%m.%Y",
        "%d/%m/%Y",
        "%m/%d/%y",
        "%Y%m%d",
        "%Y/%m/%d",
        "%d %b %Y",
        "%B %d, %Y",
        "%Y-%m-%dT%H:%M:%SZ",
        "serial",
        "columns",
    ],
)
def test_spellings_of_dates(tmp_path, spelling):
    days = pd.date_range("1999-12-01", periods=70)
    stamps = {"Date": days.strftime(spelling)}
    if spelling == "serial":
        stamps = {"Date": (days - pd.Timestamp("1899-12-30")).days}
    elif spelling == "columns":
        stamps = {"Year": days.year, "Month": days.month, "Day": days.day}
    pd.DataFrame({**stamps, "Rain (mm)": np.arange(70.0)}).to_csv(tmp_path / "r.csv", index=False)
    source = source_of(tmp_path, "r.csv", "precipitation")
    assert source.clock.dates == ("1999-12-01", "2000-02-08") and source.clock.resolution == "daily"
    np.testing.assert_array_equal(values_of(source)[:, 0], np.arange(70))


@pytest.mark.parametrize("form", ["wide", "long"])
def test_station_rain_is_joined_to_basins_by_name(tmp_path, form):
    series = {name: pulse_train(3.1, 24, seed=k) for k, name in enumerate(["02", "01"])}
    rain = pd.DataFrame({name: values.to_series() for name, values in series.items()})
    if form == "long":
        rain = rain.melt(ignore_index=False, var_name="station", value_name="rain_mm")
    rain.to_csv(tmp_path / "rain.csv")
    (tmp_path / "b.csv").write_text(
        "basin,area,stream_length,soil\n01,100,,Silt loam\n02,200,9,clay\n03,300,9,clay\n"
    )
    results = run(tmp_path, f'dataset = "b.csv"\nprecipitation = "rain.csv"\n{PET}')
    table = pd.read_csv(
        io.StringIO((results.directory / "basins.csv").read_text()), dtype={"basin": str}
    )
    assert list(table.basin) == ["01", "02", "03"]
    np.testing.assert_allclose(
        table.annual_precipitation[:2], [yearly_total(series[k]) for k in ("01", "02")], rtol=1e-5
    )
    assert table.flood_100.notna().tolist() == [True, True, False]
    assert has(table.status, "length_from_area").tolist() == [True, False, False]
    assert has(table.status, "missing_input").tolist() == [False, False, True]
    assert list(table.disconnectedness[:2]) == [6, 12]
