"""Gauges' names, units and statistics, and what must not change what is learned from them."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import integrate, stats

import regional
from regional.commands.validate import validate_run
from regional.gauges.statistics import annual_maxima, flood_quantiles

from helpers import CLIMATE, command, near, run, valley, write_raster
from records import CFS, FLOW

SITE = {"annual_precipitation": 1000.0, "potential_evaporation": 2.0}
TABLE = 'dataset = "basins.csv"\n[gauges]\nobserved = {}'


def write_basin(folder, scale=1.0, header="flow"):
    """Its flow of 2.9 m³/s is a runoff fraction of about a third."""
    pd.DataFrame(SITE | {"basin": ["G1"], "area": 270}).to_csv(folder / "basins.csv", index=False)
    (FLOW * scale).rename(header).rename_axis("date").to_csv(folder / "G1.csv")


@pytest.mark.parametrize("scale", [1 / CFS, 1000, 86.4])
def test_missing_units_that_cannot_be_cubic_metres_are_a_question(tmp_path, scale):
    write_basin(tmp_path, scale)
    with pytest.raises(regional.RegionalError, match=r"G1\.csv does not state its units"):
        run(tmp_path, TABLE.format('"G1.csv"'))
    stated = run(tmp_path, TABLE.format('{ path = "G1.csv", units = "m3/s" }'))
    assert "far more than its rain" in stated.gauges["use"][0]


def test_check_and_the_report_show_each_record_as_it_was_read(tmp_path):
    write_basin(tmp_path, 1000, "flow (l/s)")
    results = run(tmp_path, TABLE.format('"G1.csv"'))
    said = command("check", tmp_path / "recipe.toml").stdout
    page = (results.directory / "report.html").read_text().partition('id="records"')[2]
    for fact in ("1990-07-01 to 2002-06-30", "l/s", f"{FLOW.mean():.3g} m³/s", "12 daily"):
        assert fact in said and fact in page
    assert page.partition("</table>")[0].count("100v-") == 120


def test_validate_takes_the_keys_from_a_recipe(tmp_path):
    write_basin(tmp_path, 1000, "odd")
    results = run(tmp_path, 'dataset = "basins.csv"')
    keys = '{ path = "G1.csv", columns = { flow = "odd" }, units = "l/s" }'
    (tmp_path / "keys.toml").write_text(f"[gauges]\nobserved = {keys}")
    validate_run(results.directory, tmp_path / "keys.toml", tmp_path, False, None)
    bias = pd.read_csv(tmp_path / "scores.csv")["bias"][0]
    observed = FLOW.mean() * 86.4 * 365.25 / 270 / 1000
    assert bias == near(results.basins["runoff_fraction"][0] - observed, abs=1e-3)


def test_a_station_without_a_place_is_not_a_basin_that_we_numbered(tmp_path):
    write_raster(tmp_path / "dem.tif", valley(), 10, 46, 0.01)
    (tmp_path / "g.csv").write_text("basin,flood_2\n1,60\n")
    inputs = CLIMATE + 'elevation = "dem.tif"\n'
    with pytest.raises(regional.RegionalError, match="has no named basins"):
        validate_run(run(tmp_path, inputs).directory, tmp_path / "g.csv", tmp_path, False, None)
    (tmp_path / "g.csv").write_text("basin,flood_2,lon,lat\n1,60,,\nb,50,10.155,45.8\n")
    assert run(tmp_path, inputs + '[gauges]\nobserved = "g.csv"').gauges["basin"].tolist() == ["b"]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_estimate_screens_as_a_recipe_does():
    basins = pd.DataFrame(SITE | {"area": [100.0, 400.0]}, index=["0101", "101"])
    peaks = np.r_[np.linspace(20, 60, 15), np.linspace(80, 200, 15)]
    gauges = pd.DataFrame({"basin": basins.index.repeat(15), "peak": peaks, "mean_flow": -999})
    result = regional.estimate(basins, gauges=gauges)
    np.testing.assert_allclose(result.flood.sel(return_period=2), [40, 140], rtol=0.1)
    np.testing.assert_allclose(result.mean_flow, regional.estimate(basins).mean_flow)


def test_basins_without_a_place_do_not_break_the_covariance():
    rng = np.random.default_rng(0)
    places = {"longitude": rng.uniform(-70, -40, 30), "latitude": rng.uniform(-30, 0, 30)}
    basins = pd.DataFrame(SITE | places | {"area": rng.uniform(100, 1000, 30)})
    floods = 2 * regional.estimate(basins).flood.sel(return_period=2).values
    basins.loc[:2, ["longitude", "latitude"]] = np.nan
    result = regional.estimate(basins, gauges=pd.DataFrame({"flood_2": floods}))
    np.testing.assert_allclose(result.flood.sel(return_period=2), floods, rtol=0.1)


def test_with_polygons_the_rivers_change_no_estimate(tmp_path):
    write_raster(tmp_path / "dem.tif", valley(), 10, 46, 0.01)
    boxes = [shapely.box(10, south, 10.31, 46) for south in (45.9, 45.8, 45.62)]
    gpd.GeoDataFrame({"basin": list("abc")}, geometry=boxes, crs=4326).to_file(tmp_path / "p.gpkg")
    (tmp_path / "g.csv").write_text("basin,flood_2,lon,lat\na,90,,\nx,170,10.155,45.7\n")
    inputs = (
        CLIMATE
        + 'elevation = "dem.tif"\n[gauges]\nobserved = "g.csv"\n[basins]\npolygons = "p.gpkg"\n'
    )
    found = [run(tmp_path, f"{inputs}rivers = {on}").basins for on in ("true", "false")]
    assert len(found[0]) == 3 and (found[0]["flood_2"] != found[0]["flood_2_physics"]).all()
    pd.testing.assert_frame_equal(*(table.filter(regex="^flood") for table in found))


@pytest.mark.parametrize("shape", [0.3, 1e-9, -0.2, -0.6, -0.9])
def test_the_fitted_gev_has_the_samples_l_moments(shape):
    sample, periods = stats.genextreme(shape, 100, 30).rvs(40, random_state=1), [2, 10, 100]
    sample[0] *= 1 + 20 * (shape < -0.5)  # an L-skewness near 0.9
    weights = (lambda p: 1, lambda p: 2 * p - 1, lambda p: 6 * p * p - 6 * p + 1)

    def moment(weight):
        def integrand(u):  # u = -log(1 - p)
            return flood_quantiles(sample, np.exp([u]))[0] * weight(-np.expm1(-u)) * np.exp(-u)

        return integrate.quad(integrand, 1e-12, 700, points=[1e-3, 1, 10, 100], limit=300)[0]

    expected = stats.lmoment(sample, [1, 2, 3], standardize=False)
    np.testing.assert_allclose([moment(w) for w in weights], expected, rtol=1e-4)
    assert (np.diff(flood_quantiles(sample, np.array(periods))) > 0).all()


def test_a_stray_month_does_not_cost_a_monsoon_gauge_its_floods():
    days = pd.date_range("1985", "2009-12-31")
    flow = pd.Series(np.random.default_rng(0).lognormal(2, 1, len(days)), days)
    monsoons, stray = flow[days.month.isin(range(6, 11))], flow["1999-02"].copy()
    stray.iloc[:8] = monsoons.quantile(0.985)
    maxima = annual_maxima(pd.concat([monsoons, stray]).sort_index())
    np.testing.assert_allclose(maxima, monsoons.groupby(monsoons.index.year).max())


def test_years_that_missed_their_flood_season_give_no_maxima():
    seen = FLOW[FLOW.index.month.isin(range(4, 10)) | (FLOW.index < "1992-07")]
    assert len(annual_maxima(seen)) <= 2
