"""The same terrain gives the same basin in every coding of flow direction."""

import numpy as np
import pytest
from scipy import ndimage

import regional
from regional.basins.directions import as_d8, choose_coding

from helpers import CLIMATE, command, run, valley, write_raster, write_recipe

STEPS = [(-1, 0), (-1, 1), (0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1)]
CODES = {  # from north, clockwise, as each program's manual has them
    "ESRI": [64, 128, 1, 2, 4, 8, 16, 32],
    "PCRaster": [8, 9, 6, 3, 2, 1, 4, 7],
    "Whitebox": [128, 1, 2, 4, 8, 16, 32, 64],
    "TauDEM": [3, 2, 1, 8, 7, 6, 5, 4],
    "GRASS": [2, 1, 8, 7, 6, 5, 4, 3],
    "SAGA": [0, 1, 2, 3, 4, 5, 6, 7],
}
UTM = {"west": 490000, "north": 5020000, "step": 500, "crs": "EPSG:32632"}
BOTH = CLIMATE + 'flow_direction = "dir.tif"\nelevation = "dem.tif"'


def steepest(heights):
    """Indices into STEPS. The lowest cell of the rim flows out."""
    rim = np.pad(heights, 1, constant_values=heights.max())
    falls = [
        (heights - np.roll(rim, (-r, -c), (0, 1))[1:-1, 1:-1]) / np.hypot(r, c) for r, c in STEPS
    ]
    return np.argmax(falls, 0), np.max(falls, 0) > 0


def hills(seed):
    rng = np.random.default_rng(seed)
    tilt = np.tensordot(rng.normal(size=2), np.mgrid[:60, :60], 1)
    return 500 + tilt + 60 * ndimage.gaussian_filter(rng.normal(size=(60, 60)), 3)


def write_valley(folder, program, dtype="u1"):
    heights = valley(40, 41)[::-1]
    directions, _ = steepest(heights)
    directions[0, 20] = 0
    write_raster(folder / "dir.tif", np.array(CODES[program])[directions].astype(dtype), **UTM)
    write_raster(folder / "dem.tif", heights, **UTM)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("program", CODES)
@pytest.mark.parametrize("with_elevation", [True, False])
def test_a_coding_is_told_rightly_or_asked_for(program, seed, with_elevation):
    heights = hills(seed)
    directions, drains = steepest(heights)
    codes = np.where(drains, np.array(CODES[program])[directions], np.nan)
    try:
        coding, _ = choose_coding(codes, heights if with_elevation else None, None)
    except regional.RegionalError:
        if with_elevation:
            raise
        return
    np.testing.assert_array_equal(
        as_d8(codes, coding)[drains], np.array(CODES["ESRI"])[directions][drains]
    )


@pytest.mark.parametrize(("program", "dtype"), [*((p, "u1") for p in CODES), ("Whitebox", "i1")])
def test_the_whole_valley_drains_to_its_mouth(tmp_path, program, dtype):
    write_valley(tmp_path, program, dtype)
    assert run(tmp_path, BOTH).basins["area"].max() == pytest.approx(40 * 41 / 4, rel=0.002)
    assert program in (tmp_path / "out/run.json").read_text()


def test_check_refuses_directions_that_fit_no_coding(tmp_path):
    write_valley(tmp_path, "ESRI")
    shuffled = np.random.default_rng(0).choice(CODES["ESRI"], (40, 41)).astype("u1")
    write_raster(tmp_path / "dir.tif", shuffled, **UTM)
    checked = command("check", write_recipe(tmp_path, BOTH))
    assert checked.returncode == 1
    assert "no known coding fits" in checked.stdout + checked.stderr


def test_a_stated_coding_is_tested_too(tmp_path):
    write_valley(tmp_path, "Whitebox")
    with pytest.raises(regional.RegionalError, match="does fit Whitebox"):
        run(tmp_path, BOTH.replace('"dir.tif"', '{ path = "dir.tif", format = "d8" }'))
