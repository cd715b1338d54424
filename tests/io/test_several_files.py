"""Inputs that lie in several files: split layers, sidecars, and years without a header."""

import geopandas as gpd
import numpy as np
import pytest
import shapely

import regional

from helpers import CLIMATE, PET, has, maps_of, near, run, valley, write_raster
from terrains import DEM, PLACE

MAP = CLIMATE + "[grid]\nbounds = [9, 51, 11, 53]\nresolution = 0.1\n[basins]\n"


def write_squares(path, numbers, crs=3035, **columns):
    """Squares of 100 km², in a row."""
    west, south = PLACE["west"], PLACE["north"]
    boxes = [shapely.box(west + 1e4 * k, south, west + 1e4 * (k + 1), south + 1e4) for k in numbers]
    gpd.GeoDataFrame(columns, geometry=boxes, crs=3035).to_crs(crs).to_file(path)


@pytest.mark.parametrize("path", ['"net_*"', '["net_2.gpkg", "net_1.shp"]'])
def test_a_network_in_two_files_of_different_kinds(tmp_path, path):
    write_squares(tmp_path / "net_1.shp", [0, 1], HYBAS_ID=[11, 12], NEXT_DOWN=[0, 11])
    write_squares(tmp_path / "net_2.gpkg", [2, 3], 4326, id=[13, 14], to_id=[12, 13])
    areas = run(tmp_path, f"{MAP}network = {path}").basins.set_index("basin")["area"]
    np.testing.assert_allclose(areas[["11", "12", "13", "14"]], [400, 300, 200, 100], rtol=1e-3)


def test_a_file_of_a_network_without_its_links_is_refused(tmp_path):
    write_squares(tmp_path / "a.gpkg", [0], id=[11], NEXT_DOWN=[0])
    write_squares(tmp_path / "b.gpkg", [1], id=[12], other=[11])
    with pytest.raises(regional.RegionalError, match=r"b\.gpkg has no column for the downstream"):
        run(tmp_path, MAP + 'network = "*.gpkg"')


def test_unnamed_polygons_are_numbered_across_files(tmp_path):
    for k in range(3):
        write_squares(tmp_path / f"{k}.gpkg", [k] * (k != 1))
    assert run(tmp_path, MAP + 'polygons = "*.gpkg"').basins["basin"].tolist() == ["1", "2"]


def test_a_name_in_two_files_is_refused(tmp_path):
    for k in range(2):
        write_squares(tmp_path / f"{k}.gpkg", [k], basin=["a"])
    with pytest.raises(regional.RegionalError, match=r"'a' repeats in 0\.gpkg and 1\.gpkg"):
        run(tmp_path, MAP + 'polygons = "*.gpkg"')


def test_a_table_that_cannot_be_split_is_not_read_in_part(tmp_path):
    for name in "ab":
        (tmp_path / f"{name}.csv").write_text("basin,year,yield\nrecipe,2001,300\n")
    with pytest.raises(regional.RegionalError, match="must be one file, but 2 match"):
        run(tmp_path, CLIMATE + '[yield]\nobserved = "*.csv"')


@pytest.mark.filterwarnings("ignore:Dataset has no geotransform")
@pytest.mark.parametrize("ending", ["wld", "tifw", "TFW"])
def test_a_corrected_world_file_is_noticed(tmp_path, ending):
    write_raster(tmp_path / "dem.tif", valley(), transform=None, crs=None)
    inputs = DEM.replace('"dem.tif"', '{ path = "dem.tif", crs = 3035 }')
    for size in (1000, 2000):
        (tmp_path / f"dem.{ending}").write_text(f"{size}\n0\n0\n-{size}\n4321000\n3210000\n")
        assert run(tmp_path, inputs).basins["area"][0] == near(40 * 31 * size**2 / 1e6)


def test_holes_in_a_map_are_left_out_of_a_basins_mean(tmp_path):
    losses = np.tile(np.arange(1.0, 21), (10, 1))
    losses[:, :4] = np.nan
    write_raster(tmp_path / "phi.tif", losses, **PLACE | {"north": PLACE["north"] + 1e4})
    write_squares(tmp_path / "basins.gpkg", [0, 1])
    inputs = 'phi_index = { path = "phi.tif", units = "mm/h" }\n[basins]\npolygons = "basins.gpkg"'
    for tile in (4, 256):
        basins = run(tmp_path, f"{CLIMATE}{inputs}\n[compute]\ntile = {tile}").basins
        np.testing.assert_allclose(basins["phi_index"], [7.5, 15.5], rtol=1e-5)
        assert has(basins["status"], "partly_covered").tolist() == [True, False]


def write_imd_year(path, days):
    """Rain grows to the north; the sea, in the west, has none."""
    with path.open("wb") as file:
        for day in range(days):
            rain = np.tile(np.linspace(0, 16, 129)[:, None], 135) * (day % 4 == 0)
            rain[:, :30] = -999
            file.write(rain.astype("<f4").tobytes())


def test_a_year_of_imd_rain_without_a_header(tmp_path):
    write_imd_year(tmp_path / "Rainfall_ind2012_rfp25.grd", 366)
    maps = maps_of(tmp_path, f'precipitation = "*.grd"\n{PET}[grid]\nbounds = [73, 22, 75, 23]')
    rain = maps["annual_precipitation"].sel(lat=22.5)
    assert rain.sel(lon=74.0) == near(92 * 8, rel=0.005) and np.isnan(rain.sel(lon=73.75))


def test_a_headerless_file_that_is_not_understood_is_not_called_damaged(tmp_path):
    write_imd_year(tmp_path / "rain_2013.grd", 366)
    (tmp_path / "other.grd").write_bytes(np.ones(5000, "f4").tobytes())
    for name, words in (("rain_2013", "366 days, but its name"), ("other", "has no header")):
        with pytest.raises(regional.RegionalError, match=words):
            run(tmp_path, f'precipitation = "{name}.grd"\n{PET}')
