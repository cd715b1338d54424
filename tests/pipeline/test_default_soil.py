"""A gap in an open soil map gets a loam and a flag. The sea and a user's own gaps do not."""

import numpy as np
import pytest

import regional
from regional.pipeline.stages import default_soil

from helpers import CLIMATE, has, maps_of, write_raster

SOIL = "".join(f'{name} = {{ path = "{name}.tif", units = "%" }}\n' for name in ("sand", "clay"))
GRID = "[grid]\nbounds = [10, 45, 12.5, 46]\nresolution = 0.5"


@pytest.mark.parametrize("open_data", [True, False])
def test_cells_without_texture(tmp_path, monkeypatch, open_data):
    monkeypatch.setattr(default_soil, "is_open_soil", lambda _: open_data)
    write_raster(tmp_path / "sand.tif", [[70, np.nan, 0, 40, np.nan]] * 2)
    write_raster(tmp_path / "clay.tif", [[10, np.nan, 0, 20, np.nan]] * 2)
    write_raster(tmp_path / "dem.tif", [[40.0, 30, 20, 10, 0]] * 2)
    maps = maps_of(tmp_path, f'{CLIMATE}{SOIL}elevation = "dem.tif"\n{GRID}')
    assert has(maps.status[0], "default_soil").tolist() == [0, open_data, open_data, 0, 0]
    assert maps.runoff_fraction[0].notnull().values.tolist() == [1, open_data, open_data, 1, 0]
    if open_data:
        np.testing.assert_allclose(maps.conductivity[0, 1:3], maps.conductivity[0, 3].item())


@pytest.mark.parametrize(
    ("value", "west", "cause"),
    [(30.0, 50, "no location or basin name in common"), (np.nan, 10, "no valid value")],
)
def test_an_own_file_with_nothing_for_the_map_is_refused(tmp_path, value, west, cause):
    for name in ("sand", "clay"):
        write_raster(tmp_path / f"{name}.tif", np.full((2, 4), value), west)
    with pytest.raises(regional.RegionalError, match=f"sand.tif.*{cause}"):
        maps_of(tmp_path, CLIMATE + SOIL + GRID)
