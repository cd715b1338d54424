"""Design hydrographs, measured as a hydraulic modeller would measure the series."""

import numpy as np
import pandas as pd
import pytest

import regional

from helpers import CLIMATE, climates, near, run, valley, write_raster

MAP = f'{CLIMATE}elevation = "dem.tif"\n[basins]\noutlets = "o.csv"\n'


def highest_daily_mean(flow, step):
    return pd.Series(flow).rolling(round(24 / step)).mean().max()


def test_peaks_and_daily_means_match_the_floods_in_any_climate():
    basins = climates(40, seed=3).assign(area=("cell", np.geomspace(0.5, 1e6, 40)))
    design = regional.design_hydrograph(basins, [2, 100])
    flow, step = design["flow"], float(design["hour"][1])
    np.testing.assert_allclose(np.diff(design["hour"]), step)
    np.testing.assert_allclose(flow.max("hour"), regional.estimate(basins, [2, 100])["flood"], 0.01)
    daily = regional.estimate(basins, [2, 100], peaks="daily")["flood"]
    means = np.apply_along_axis(highest_daily_mean, flow.get_axis_num("hour"), flow.values, step)
    np.testing.assert_allclose(means, daily, 0.03)
    assert (flow >= 0).all()


def test_the_rise_is_the_base_of_the_unit_hydrograph():
    basin = {"annual_precipitation": 900, "potential_evaporation": 2, "area": 50}
    basin |= {"stream_length": 6, "length_ratio": 2, "kinematic_parameter": 1.5}
    flow = regional.design_hydrograph(basin, [100])["flow"][0]
    intensity = 0.36 * float(flow.max()) / 50  # cm/h
    unit_peak = 0.871 * (intensity * 50 * 2) ** 0.4 * 1.5**0.6 / 6  # DG eq 2.24
    assert float(flow.idxmax()) == near(2 / unit_peak, abs=float(flow["hour"][1]) / 2)


def test_a_missing_basin_has_no_hydrograph():
    basins = {"annual_precipitation": ("b", [900, np.nan]), "potential_evaporation": 2, "area": 50}
    flow = regional.design_hydrograph(basins)["flow"]
    assert flow.isel(b=0).notnull().all() and flow.isel(b=1).isnull().all()


@pytest.mark.parametrize("peaks", ["instantaneous", "daily"])
def test_a_run_follows_its_gauge_corrected_floods(tmp_path, peaks):
    write_raster(tmp_path / "dem.tif", valley(), 10.1, 45.4, 0.01)
    (tmp_path / "o.csv").write_text(
        "basin,lon,lat\nA,10.255,45.305\nBø,10.255,45.1\nfar,0,0\n", "utf-8"
    )
    (tmp_path / "g.csv").write_text("basin,flood_2,flood_100\nA,90,300\n")
    other = "daily" if peaks == "instantaneous" else "instantaneous"
    uncorrected = run(tmp_path, f'{MAP}[floods]\npeaks = "{other}"').basins.set_index("basin")
    more = f'[floods]\nhydrographs = true\npeaks = "{peaks}"\n[gauges]\nobserved = "g.csv"'
    results = run(tmp_path, MAP + more)
    table = results.basins.set_index("basin")
    series = pd.read_csv(results.directory / "design_hydrographs.csv")
    assert list(series) == ["basin", "return_period", "hour", "flow"]
    assert set(series["basin"]) == {"A", "Bø"} and "design_volume_100" in results.rivers
    for (name, years), rows in series.groupby(["basin", "return_period"]):
        basin, t, step = table.loc[name], f"{years:g}", rows["hour"].iloc[1]
        factor = basin[f"flood_{t}"] / basin[f"flood_{t}_physics"]
        floods = {peaks: basin[f"flood_{t}"], other: factor * uncorrected[f"flood_{t}"][name]}
        assert abs(factor - 1) > 0.02
        assert rows["flow"].max() == near(floods["instantaneous"], rel=0.01)
        assert highest_daily_mean(rows["flow"], step) == near(floods["daily"], rel=0.03)
        volume = 3600 * np.trapezoid(rows["flow"], rows["hour"])
        assert basin[f"design_volume_{t}"] == near(volume, rel=0.01)
        assert basin[f"design_time_to_peak_{t}"] == near(rows["hour"][rows["flow"].idxmax()])


def test_a_method_without_daily_floods_is_refused(tmp_path):
    with pytest.raises(regional.RegionalError, match="need daily floods"):
        run(tmp_path, f'{CLIMATE}area = 50\n[floods]\nhydrographs = true\nmethod = "published"')
