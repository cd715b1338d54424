"""Maps are compressed by our own code, so GDAL and the NetCDF library read them back here."""

import netCDF4
import numpy as np
import pytest
import rasterio

from regional.geometry.grids import DEGREES, Grid
from regional.io import storage
from regional.io.write import geotiff
from regional.io.write.layers import Layer
from regional.io.write.maps import write_map
from regional.io.write.netcdf import open_cube

from helpers import PET, daily_cube, maps_of, run


def noise(bands, shape):
    rng = np.random.default_rng(7)
    values = (rng.normal(size=(bands, *shape)) * 10.0 ** rng.integers(-20, 20, shape)).astype("f4")
    values[:, rng.random(shape) < 0.1] = np.nan
    values[:, :256, :256], values[:, 256:512, 256:512] = np.nan, 0  # sea, and a uniform block
    values[:, -1, -1] = 1.5
    return values


def written(folder, values, name="runoff", rounded=False):
    grid = Grid(DEGREES, 10, 50, 0.01, 0.01, values.shape[1:])
    layer = Layer(name, {"long_name": name, "units": "mm"}, len(values) == 12)

    def read(_, window):
        return None if np.isnan(part := values[:, window[0], window[1]]).all() else part

    with open_cube(folder / "m.nc", grid, [layer], {"source": "regional 1"}, rounded) as cube:
        write_map(folder, grid, layer, read, cube, rounded)
    with netCDF4.Dataset(folder / "m.nc") as file:
        file.set_auto_mask(False)
        return file[name][:].reshape(values.shape), folder / f"{name}.tif"


@pytest.mark.parametrize("largest", [2**32, 0], ids=["classic", "BigTIFF"])
@pytest.mark.parametrize(("bands", "shape"), [(1, (1, 1)), (12, (3, 300)), (1, (771, 513))])
def test_every_bit_reads_back(tmp_path, monkeypatch, largest, bands, shape):
    monkeypatch.setattr(geotiff, "LARGEST_CLASSIC", largest)
    cube, path = written(tmp_path, values := noise(bands, shape))
    np.testing.assert_array_equal(cube, values)
    with rasterio.open(path) as raster:
        np.testing.assert_array_equal(raster.read(), values)
        assert raster.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert raster.xy(0, 0) == pytest.approx((10.005, 49.995)) and raster.crs.to_epsg() == 4326
        assert raster.units == ("mm",) * bands and np.isnan(raster.nodata)


def test_overviews_average_the_cells_that_have_values(tmp_path):
    values = np.abs(noise(1, (600, 520)))
    with rasterio.open(written(tmp_path, values)[1], overview_level=0) as overview:
        means = np.ma.masked_invalid(values[0]).reshape(300, 2, 260, 2).mean((1, 3))
        np.testing.assert_allclose(overview.read(1), means.filled(np.nan), 1e-6)


def test_flags_are_not_rounded(tmp_path):
    flags = np.random.default_rng(1).integers(0, 2**29, (1, 300, 20), "i4")
    cube, path = written(tmp_path, flags, "status", rounded=True)
    with rasterio.open(path) as raster:
        assert (cube == flags).all() and (raster.read() == flags).all()


def test_maps_are_rounded_to_13_bits_unless_asked(tmp_path):
    daily_cube().to_netcdf(tmp_path / "rain.nc")
    inputs = f'precipitation = "rain.nc"\n{PET}'
    exact = maps_of(tmp_path, inputs)
    with run(tmp_path, inputs).maps as rounded:
        rounded.load()
    assert list(exact) == list(rounded) and "quantization" not in exact.runoff.attrs
    mantissa, exponent = np.frexp(exact.runoff.values.astype(float))
    expected = np.ldexp(np.floor(mantissa * 2**14 + 0.5) / 2**14, exponent)
    np.testing.assert_array_equal(rounded.runoff, expected)
    with netCDF4.Dataset(tmp_path / "out/maps.nc") as file:
        assert file[file["runoff"].getncattr("quantization")].algorithm == "bitround"
        assert file["runoff"].quantization_nsb == 13


def test_saved_arrays_read_back_and_a_uniform_one_takes_no_space(tmp_path):
    arrays = {"snow": np.zeros((12, 50_000), "f4"), "none": np.zeros((2, 0)), "yes": np.True_}
    arrays |= {"gaps": np.full(5, np.nan), "turned": np.arange(6).reshape(2, 3).T}
    storage.save_arrays(tmp_path / "a.npz", arrays)
    np.testing.assert_equal(storage.load_arrays(tmp_path / "a.npz"), arrays)
    assert (tmp_path / "a.npz").stat().st_size < 3000
