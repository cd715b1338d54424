"""Terrain of any shape, with gaps, flats, islands and sea anywhere."""

import numpy as np
import pyflwdir
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

import regional
from regional.basins.cells import NONE, PIT, STEPS

from helpers import examples, run, write_raster
from terrains import CODES, D8, DEM, PLACE, traced_cells

SIDES = st.one_of(st.integers(1, 3), st.sampled_from([15, 16, 17, 32, 33]), st.integers(4, 50))
SPANS = st.tuples(st.floats(0, 1), st.floats(0, 1)).map(sorted)


@st.composite
def terrains(draw, fills=(np.nan, 0.0, 20.0, -3.0)):
    """Sides of 16 cells are those of the smallest tile."""
    shape, rng = (draw(SIDES), draw(SIDES)), np.random.default_rng(draw(st.integers(0, 2**32)))

    def noise():
        field = ndimage.gaussian_filter(rng.normal(size=shape), draw(st.sampled_from([0, 1, 4])))
        return field / np.abs(field).max()

    heights = 30 + draw(st.sampled_from([0, 3, 25])) * noise()
    heights = heights.round() if draw(st.booleans()) else heights
    for fill in draw(st.lists(st.sampled_from(fills), max_size=4)):
        kind = draw(st.sampled_from(["box", "all but a box", "blobs", "frame"]))
        if kind == "blobs":
            chosen = noise() > draw(st.floats(-0.3, 0.8))
        else:
            chosen = np.zeros(shape, bool)
            box = (slice(*(round(n * end) for end in draw(SPANS))) for n in shape)
            chosen[(slice(1, -1),) * 2 if kind == "frame" else tuple(box)] = True
            chosen = chosen if kind == "box" else ~chosen
        heights[chosen] = fill
    return heights.astype("f4")


def trace(factory, heights, tile=4, more=""):
    """The traced cells, or None if the terrain is refused for having no land."""
    folder = factory.mktemp("terrain")
    write_raster(folder / "dem.tif", heights, **PLACE)
    try:
        return traced_cells(folder, DEM + more, tile)
    except regional.RegionalError:
        assert not (np.nan_to_num(heights) > 0).any()
        return None


@examples(60)
@given(terrains(), st.sampled_from(['"auto"', '"auto"', '"none"', "0"]))
def test_every_land_cell_is_counted_once_in_any_tiling(tmp_path_factory, heights, sea_level):
    more = f"[basins]\nsea_level = {sea_level}\n"
    if (cells := trace(tmp_path_factory, heights, 4, more)) is None:
        return
    land = cells["direction"] != NONE
    assert land[heights > 0].all()
    if sea_level == "0":
        assert not land[heights <= 0].any()
    else:
        assert land[(heights < 0) | ((heights == 0) & (sea_level == '"none"'))].all()
    assert cells["area"][cells["direction"] == PIT].sum() == land.sum()  # each cell is 1 km²
    inland = ndimage.binary_erosion(land, np.ones((3, 3)))
    assert (cells["direction"][inland] < PIT).all()
    assert trace(tmp_path_factory, heights, 256, more).tobytes() == cells.tobytes()


def steepest_ways(filled):
    """The way down from each cell, or -1 where there is none or two are equally steep."""
    rows, columns = filled.shape
    padded = np.pad(filled.astype(float), 1, constant_values=np.nan)
    slopes = [
        (filled - padded[1 + i : 1 + i + rows, 1 + j : 1 + j + columns]) / np.hypot(i, j)
        for i, j in STEPS
    ]
    slopes = np.nan_to_num(slopes)
    second, best = np.sort(slopes, axis=0)[-2:]
    return np.where((best > 0) & (best > second * (1 + 1e-5)), slopes.argmax(0), -1)


@examples(60)
@given(terrains(fills=(np.nan, 20.0, -3.0)))
def test_filling_and_areas_agree_with_pyflwdir(tmp_path_factory, heights):
    """pyflwdir drains into any gap, while we fill voids. So the voids are made land first."""
    heights[np.isnan(heights) & ndimage.binary_fill_holes(np.isfinite(heights))] = 25
    if (cells := trace(tmp_path_factory, heights)) is None:
        return
    framed = np.pad(np.nan_to_num(heights, nan=-9999), 1, constant_values=-9999).astype(float)
    filled = pyflwdir.dem.fill_depressions(framed, nodata=-9999)[0][1:-1, 1:-1]
    filled = np.where(np.isnan(heights), np.nan, filled).astype("f4")
    np.testing.assert_array_equal(cells["height"], filled)
    ways = np.where((clear := steepest_ways(filled)) < 0, cells["direction"], clear)
    flow = pyflwdir.from_array(np.pad(CODES[ways], 1, constant_values=247), "d8")
    np.testing.assert_array_equal(cells["area"], flow.upstream_area().clip(0)[1:-1, 1:-1])


@examples(30)
@given(terrains(fills=(np.nan, 20.0)))
def test_directions_from_pyflwdir_give_its_areas(tmp_path_factory, heights):
    if np.isnan(heights).all():
        return
    framed = np.pad(np.nan_to_num(heights, nan=-9999), 1, constant_values=-9999).astype(float)
    flow, folder = pyflwdir.from_dem(framed, nodata=-9999), tmp_path_factory.mktemp("d8")
    write_raster(folder / "d8.tif", flow.to_array("d8")[1:-1, 1:-1], nodata=247, **PLACE)
    cells = traced_cells(folder, D8.replace('"d8.tif"', '{ path = "d8.tif", format = "d8" }'), 4)
    np.testing.assert_array_equal(cells["area"], flow.upstream_area().clip(0)[1:-1, 1:-1])


@examples(12)
@given(terrains(), st.sampled_from(["", "size = 40", "stream_threshold = 1"]))
def test_a_whole_run_never_crashes(tmp_path_factory, heights, basins):
    folder = tmp_path_factory.mktemp("run")
    write_raster(folder / "dem.tif", heights, **PLACE)
    inputs = f"{DEM}[basins]\n{basins}\n[compute]\ntile = 16"
    if np.isnan(heights).all():
        with pytest.raises(regional.RegionalError, match="no valid"):
            run(folder, inputs)
    elif (heights > 0).any():
        found = run(folder, inputs).basins
        assert found["area"].between(1, heights.size).all() and (found["flood_100"] > 0).all()
