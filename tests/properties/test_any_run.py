"""A run's results depend on its inputs alone: not on how it is cut up, nor on earlier runs."""

import shutil
from contextlib import suppress
from itertools import count

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

import regional
from regional.pipeline import runner, workers

from helpers import daily_cube, examples, valley, write_raster, write_recipe

pytestmark = pytest.mark.filterwarnings("ignore:Dataset has no geotransform")

WEST, NORTH, STEP, SHAPE = 10.0, 45.4, 0.01, (40, 36)
INPUTS = """precipitation = {rain}
temperature = {{ path = "temperature.bil", units = "degC" }}
sand = {{ path = "sand.tif", units = "%", crs = "EPSG:4326" }}
clay = 20
canopy_density = "canopy.vrt"
elevation = {elevation}
"""
GRIDS = st.sampled_from(
    [
        "",
        "resolution = 0.023",
        'resolution = 0.02\nrefine = "smooth"\nlapse_rate = 6.5',
        'crs = "EPSG:32632"\nresolution = 2500',
    ]
)
BASINS = st.sampled_from(["", "size = 150", "outlets = {outlets}", "polygons = {polygons}"])
EXTRAS = st.sampled_from(["", 'phi_index = { path = "phi.tif", units = "mm/h" }\n'])
SEEDS = st.integers(0, 2**32)
VRT = """<VRTDataset rasterXSize="12" rasterYSize="14"><SRS>EPSG:4326</SRS>
<GeoTransform>10, 0.03, 0, 45.41, 0, -0.03</GeoTransform>
<VRTRasterBand dataType="Float32" band="1"><SimpleSource>
<SourceFilename relativeToVRT="1">canopy.tif</SourceFilename><SourceBand>1</SourceBand>
</SimpleSource></VRTRasterBand></VRTDataset>"""


def patchy(rng, shape, low, high):
    values = rng.uniform(low, high, shape).astype("f4")
    return np.where(rng.random(shape) < 0.08, np.float32("nan"), values)


def write_rain(folder, rng):
    rain = daily_cube(NORTH - 0.025 - 0.05 * np.arange(8), WEST + 0.025 + 0.05 * np.arange(7))
    rain = (rain * patchy(rng, rain.shape[1:], 0.6, 1.2)).astype("f4").assign_attrs(rain.attrs)
    rain[rng.random(len(rain)) < 0.02] = np.nan
    rain.to_netcdf(folder / "rain.nc")


def write_elevation(folder, rng):
    heights = valley(*SHAPE) * 8 + 400 * ndimage.gaussian_filter(rng.normal(size=SHAPE), 2)
    heights[-4:], heights[rng.random(SHAPE) < 0.01] = 0, np.nan
    write_raster(folder / "dem.tif", heights.round().astype("f4"), WEST, NORTH, STEP)


def write_temperature(folder, rng):
    values = patchy(rng, (5, 5), 2, 9) - 8 * np.cos(np.arange(12) * np.pi / 6)[:, None, None]
    write_raster(folder / "temperature.bil", values.astype("f4"), WEST, NORTH, 0.1, driver="EHdr")


def write_sand(folder, rng):
    """It is placed by its world file alone."""
    write_raster(folder / "sand.tif", patchy(rng, (9, 9), 10, 70), transform=None, crs=None)
    write_world_file(folder, rng)


def write_world_file(folder, rng):
    step = rng.uniform(0.05, 0.07)
    (folder / "sand.wld").write_text(f"{step}\n0\n0\n{-step}\n{WEST}\n{NORTH}\n")


def move_header(folder, rng):
    lines = (folder / "temperature.hdr").read_text().splitlines()
    moved = f"ULXMAP {WEST + rng.uniform(-0.04, 0.03)}"
    text = "\n".join(moved if line.startswith("ULXMAP") else line for line in lines)
    (folder / "temperature.hdr").write_text(text + "\n")


def move_elevation(folder, rng):
    """GDAL's own sidecar outranks the file."""
    place = f"{WEST + rng.uniform(0, 0.02)}, {STEP}, 0, {NORTH}, 0, {-STEP}"
    text = f"<PAMDataset><GeoTransform>{place}</GeoTransform></PAMDataset>"
    (folder / "dem.tif.aux.xml").write_text(text)


def write_canopy(folder, rng):
    write_raster(folder / "canopy.tif", patchy(rng, (14, 12), 0.2, 0.9))
    if not (folder / "canopy.vrt").exists():
        (folder / "canopy.vrt").write_text(VRT)


def write_losses(folder, rng):
    write_raster(folder / "phi.tif", patchy(rng, (20, 18), 0.5, 4), WEST, NORTH, 0.02)


def write_basins(folder, rng):
    lon, lat = WEST + rng.uniform(0.08, 0.28, 4), NORTH - rng.uniform(0.08, 0.3, 4)
    table = pd.DataFrame({"basin": list("abcd"), "lon": lon, "lat": lat})
    table.to_csv(folder / "outlets.csv", index=False)
    discs = shapely.buffer(shapely.points(lon, lat), 0.07)
    gpd.GeoDataFrame(table[["basin"]], geometry=discs, crs=4326).to_file(folder / "polygons.shp")


WRITERS = [
    write_rain,
    write_elevation,
    write_temperature,
    write_sand,
    write_canopy,
    write_losses,
    write_basins,
]
EDITS = [*WRITERS, write_world_file, move_header, move_elevation]
WHOLE = {
    "rain": '"rain.nc"',
    "elevation": '"dem.tif"',
    "outlets": '"outlets.csv"',
    "polygons": '"polygons.shp"',
}


def make_inputs(factory, seed):
    folder, rng = factory.mktemp("inputs"), np.random.default_rng(seed)
    for write in WRITERS:
        write(folder, rng)
    return folder, rng


def split_inputs(folder, rng):
    """The same inputs in two or three files each, listed in any order."""
    names = {key: [] for key in WHOLE}

    def new(key, ending):
        names[key].append(f"{key}_{len(names[key])}.{ending}")
        return folder / names[key][-1]

    rain = xr.load_dataarray(folder / "rain.nc")
    for steps in np.split(np.arange(len(rain)), np.sort(rng.choice(999, 2, replace=False)) + 1):
        rain[steps].to_netcdf(new("rain", "nc"))
    with rasterio.open(folder / "dem.tif") as dem:
        heights, cut = dem.read(1), rng.integers(1, SHAPE[0])
    write_raster(new("elevation", "tif"), heights[:cut], WEST, NORTH, STEP)
    write_raster(new("elevation", "tif"), heights[cut:], WEST, NORTH - cut * STEP, STEP)
    outlets, polygons = pd.read_csv(folder / "outlets.csv"), gpd.read_file(folder / "polygons.shp")
    for rows in np.split(rng.permutation(4), [rng.integers(1, 4)]):
        outlets.iloc[rows].to_csv(new("outlets", "csv"), index=False)
        polygons.iloc[rows].to_file(new("polygons", "gpkg"))
    return {key: str(rng.permutation(files).tolist()) for key, files in names.items()}


def recipe_for(folder, paths, extra, grid, basins, compute=""):
    sections = f"[grid]\n{grid}\n[basins]\n{basins.format(**paths)}\n[compute]\n{compute}"
    return write_recipe(folder, INPUTS.format(**paths) + extra + sections)


def outcome(recipe):
    results = regional.run(recipe)
    with results.maps as maps:
        basins = results.basins.sort_values("basin", ignore_index=True)
        return maps.load(), basins, results.rivers


def assert_agree(found, expected):
    """Sums in another order may differ in their last bits."""
    xr.testing.assert_allclose(found[0], expected[0], rtol=1e-4, atol=1e-6)
    for table, other in zip(found[1:], expected[1:], strict=True):
        plain = (pd.DataFrame(each.drop(columns="geometry")) for each in (table, other))
        pd.testing.assert_frame_equal(*plain, rtol=1e-4, atol=1e-6)
        assert shapely.equals_exact(table.geometry, other.geometry, 1e-9)[
            table.geometry.notna()
        ].all()


def interrupt(recipe, after):
    tasks, perform = count(), workers.perform

    def failing(job, task):
        if next(tasks) >= after:
            raise InterruptedError
        perform(job, task)

    with pytest.MonkeyPatch.context() as patch, suppress(regional.RegionalError):
        patch.setattr(workers, "perform", failing)
        regional.run(recipe)


@examples(5)
@given(SEEDS, EXTRAS, GRIDS, BASINS, st.data())
def test_no_result_depends_on_how_the_run_is_cut(tmp_path_factory, seed, extra, grid, basins, data):
    folder, rng = make_inputs(tmp_path_factory, seed)
    expected = outcome(recipe_for(folder, WHOLE, extra, grid, basins, "workers = 1"))
    shutil.rmtree(folder / "out")
    paths = split_inputs(folder, rng) if data.draw(st.booleans(), "split files") else WHOLE
    compute = f"tile = {data.draw(st.integers(4, 9))}\nworkers = {data.draw(st.integers(1, 3))}"
    recipe = recipe_for(folder, paths, extra, grid, basins, compute)
    if after := data.draw(st.integers(0, 40), "tasks before an interruption"):
        interrupt(recipe, after)
    shares = data.draw(st.integers(1, 4), "shares of a job array")
    for share in data.draw(st.lists(st.integers(1, shares), unique=True), "shares that ran"):
        runner.run_task(recipe, None, share, shares, False)
    assert_agree(outcome(recipe), expected)


@examples(5)
@given(SEEDS, EXTRAS, GRIDS, BASINS, st.sampled_from(EDITS), st.booleans())
def test_after_an_edit_a_second_run_equals_a_fresh_one(
    tmp_path_factory, seed, extra, grid, basins, edit, finished
):
    folder, rng = make_inputs(tmp_path_factory, seed)
    recipe = recipe_for(folder, WHOLE, extra, grid, basins)
    if finished:
        regional.run(recipe)
    else:  # which leaves the tiles of the map too
        runner.run_task(recipe, None, 1, 1, False)
    edit(folder, rng)
    second = outcome(recipe)
    shutil.rmtree(folder / "out")
    assert_agree(second, outcome(recipe))
