"""The Excel and Google Earth files, read back with other readers."""

import zipfile

import geopandas as gpd
import openpyxl
import pandas as pd
import pytest

from helpers import CLIMATE, near, run, valley, write_raster

NAMES = ["=1+1", "Pont <é> & co", "007"]
FORMATS = '[output]\nformats = ["kmz", "xlsx"]'


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("exports")
    write_raster(folder / "dem.tif", valley(), 500_000, 5_000_000, 1000, "EPSG:32632")
    outlets = {"basin": NAMES, "x": 515_500, "y": [4_990_500, 4_980_500, 1000]}
    pd.DataFrame(outlets).to_csv(folder / "o.csv")
    return run(folder, f'{CLIMATE}elevation = "dem.tif"\n[basins]\noutlets = "o.csv"\n{FORMATS}')


def test_the_workbook_has_units_text_and_flags(results):
    path = results.directory / "basins.xlsx"
    assert openpyxl.load_workbook(path)["Basins"]["A2"].data_type == "s"
    sheets = pd.read_excel(path, sheet_name=None, dtype={"basin": str})
    table = sheets["Basins"]
    assert list(table["basin"]) == NAMES
    assert table["flood_100 (m³/s)"][1] == near(results.basins["flood_100"][1])
    assert pd.isna(table["flood_100 (m³/s)"][2]) and "runoff (mm/year)" in table
    assert sheets["Flags"].set_index("Flag").loc["cut_off", "Basins"] == 2
    assert sheets["Columns"]["Meaning"].notna().all()


def test_the_kmz_is_in_degrees_and_explains_each_basin(results, tmp_path):
    kml = zipfile.ZipFile(results.directory / "basins.kmz").extract("doc.kml", tmp_path)
    pins, outlines, rivers = (gpd.read_file(kml, layer=n) for n in ("Basins", "Outlines", "Rivers"))
    basin, pins = results.basins.iloc[0], pins.rename(columns=str.lower)
    assert list(pins["name"]) == NAMES[:2] and len(rivers) == len(results.rivers)
    assert pins.geometry.to_crs(32632).x[0] == near(515_500, abs=1)
    assert f"100-year flood: {basin.flood_100:.3g} (" in pins["description"][0]
    assert outlines.to_crs(32632).area.min() == near(31 * 10 * 1e6, rel=1e-3)


def test_a_table_without_coordinates_says_why_it_has_no_kmz(tmp_path):
    results = run(tmp_path, f"{CLIMATE}area = 50\n{FORMATS}")
    assert "kmz needs basins with coordinates" in " ".join(results.record["warnings"])
    assert "basins.xlsx" in results.record["files"]
