"""Where the soil's texture is missing, a loam stands in and the result is flagged."""

import numpy as np
import pytest
import xarray as xr

import regional

from helpers import CLIMATE, has, maps_of, write_raster

SITE = {"annual_precipitation": 900, "potential_evaporation": 2}
SOIL = "".join(f'{name} = {{ path = "{name}.tif", units = "%" }}\n' for name in ("sand", "clay"))
GRID = "[grid]\nbounds = [10, 45, 12, 46]\nresolution = 0.5"


@pytest.mark.parametrize("lazy", [False, True])
def test_a_place_without_texture_gets_a_loam(lazy):
    sand, clay = [70, np.nan, 70, 0, 40, 80], [10, np.nan, np.nan, 0, 20, 80]
    places = xr.Dataset(SITE | {"sand": ("place", sand), "clay": ("place", clay)})
    result = regional.water_balance(places.chunk(2) if lazy else places).compute()
    assert has(result.status, "default_soil").tolist() == [False, True, True, True, False, False]
    np.testing.assert_allclose(result.runoff_fraction[1:4], result.runoff_fraction[4].item())
    assert has(result.status[5], "invalid_input")


def test_cells_without_texture_get_a_loam(tmp_path):
    write_raster(tmp_path / "sand.tif", [[70, np.nan, 0, 40]] * 2)
    write_raster(tmp_path / "clay.tif", [[10, np.nan, 0, 20]] * 2)
    maps = maps_of(tmp_path, CLIMATE + SOIL + GRID)
    assert has(maps.status[0], "default_soil").tolist() == [False, True, True, False]
    assert maps.runoff_fraction.notnull().all() and not has(maps.status, "invalid_input").any()
    np.testing.assert_allclose(maps.conductivity[0, 1:3], maps.conductivity[0, 3].item())


@pytest.mark.parametrize(
    ("value", "west", "cause"), [(30.0, 50, "nothing in common"), (np.nan, 10, "no valid value")]
)
def test_an_own_file_with_nothing_for_the_map_is_refused(tmp_path, value, west, cause):
    for name in ("sand", "clay"):
        write_raster(tmp_path / f"{name}.tif", np.full((2, 4), value), west)
    with pytest.raises(regional.RegionalError, match=f"sand.tif.*{cause}"):
        maps_of(tmp_path, CLIMATE + SOIL + GRID)
