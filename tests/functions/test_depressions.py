"""Depression storage."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import regional

from helpers import CLINTON, STREAM, near
from mitchell_jones import verdict

PLOT = {"relief_depth": 150.0, "final_infiltration": 4.0}
STORM = np.array([12.0, 30, 2, 0, 25, 5])  # mm in each hour


def storm(parts):
    return xr.DataArray(
        np.repeat(STORM / parts, parts), {"time": np.arange(1, 6 * parts + 1) / parts}
    )


def test_table_11():
    relief = xr.DataArray([0, 2, 4, 6, 8, 10, 12], dims="x", attrs={"units": "inch"})
    stored = regional.depression_storage({"relief_depth": relief.chunk(x=2)}).depression_storage
    assert stored.chunks
    np.testing.assert_allclose(stored / 25.4, [0, 0.17, 0.22, 0.39, 0.64, 0.90, 1.12], atol=0.006)


def test_the_measured_curve_of_a_sawtooth():
    """Heights are uniform over 0..Dm, so storage is D²/(2·Dm)."""
    teeth = xr.DataArray(np.tile(np.linspace(500, 627, 2000), (3, 1)), dims=("y", "x"))
    teeth[0, 700] = np.nan
    result = regional.measure_depressions(teeth)
    assert result.relief_depth == near(127)
    assert result.maximum_storage == near(127 / 2, rel=0.001)
    assert result.depression_storage == near(127 / 8, rel=0.002)
    assert result.storage_exponent == near(2, abs=0.01)
    assert result.storage_coefficient == near(1 / (2 * 5), rel=0.01)


def test_the_regression_table_holds_its_verdicts():
    table = regional.depression_regressions()
    assert list(table.index) == list(range(4, 104))
    legible = table[table.verdict != "illegible"]
    assert [verdict(row) for _, row in legible.iterrows()] == list(legible.verdict)
    assert list(table.verdict.loc[4:8]) == ["possible"] * 2 + ["fails"] * 3
    run = pd.DataFrame({"T": [30], "VR": [2], "VI": [1]})
    assert run.eval(table.formula[4]).item() == near(-0.18267 - 0.018)


@pytest.mark.parametrize("regression", [4, 5, 44, None])
def test_an_event_conserves_water_whatever_the_step(regression):
    coarse, fine = (regional.depression_event(PLOT, storm(parts), regression) for parts in (1, 7))
    total = coarse.rainfall_excess + coarse.infiltrated_water + coarse.stored_water
    np.testing.assert_allclose(total, STORM.cumsum())
    xr.testing.assert_allclose(fine.isel(time=slice(6, None, 7)), coarse, atol=0.1)
    assert coarse.rainfall_excess[-1] > 0
    assert (coarse.relief_depth[-1] < 150) == (regression is not None)


def test_a_smooth_surface_sheds_what_hortons_curve_leaves():
    site = {
        "relief_depth": 0,
        "final_infiltration": 5,
        "extra_infiltration": 40,
        "infiltration_decay": 2,
    }
    rain = xr.DataArray(
        [60.0, 60], {"time": pd.date_range("2000", periods=2, freq="h")}, attrs={"units": "mm/h"}
    )
    result = regional.depression_event(site, rain)
    assert result.infiltrated_water[-1] == near(5 * 2 + 40 / 2 * (1 - np.exp(-4)))


def test_storage_is_an_initial_loss_for_runoff_and_floods():
    site = {**CLINTON, **STREAM, "canopy_density": 0.5, "soil": "clay"}
    rough = site | {"relief_depth": 200}
    assert (
        regional.water_balance(rough).surface_runoff < regional.water_balance(site).surface_runoff
    )
    for method in ("exact", "seasonal"):
        assert (
            regional.flood_frequency(rough, method=method).flood
            < regional.flood_frequency(site, method=method).flood
        ).all()
