"""Runs and `estimate` with gauges."""

import shutil

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

import regional
from validation.sets import folder_of

from helpers import CLIMATE, command, near, run, valley, value_at, write_raster, write_recipe

GAUGES = '[gauges]\nobserved = "seen.csv"\n'
FLOODS = ["flood_2", "flood_10", "flood_100"]
WAVE = xr.DataArray(np.cos(np.arange(12) * np.pi / 6), dims="month")


def basins_at(lon):
    places = {"longitude": ("basin", np.array(lon, float)), "latitude": 0.0, "area": 200.0}
    rain = (3 + WAVE) * xr.ones_like(xr.DataArray(lon, dims="basin"))
    ds = xr.Dataset({"precipitation": rain, "potential_evaporation": 2.5, **places})
    return ds.assign_coords(basin=[f"b{k}" for k in range(len(lon))])


def seen_at(uncorrected, rows, factor, **more):
    floods = dict(zip(FLOODS, factor * uncorrected.flood.values[:, rows], strict=True))
    return pd.DataFrame({"basin": uncorrected.basin[rows], **floods, **more})


def test_close_to_a_long_record_and_back_to_the_physics_far_away():
    ds = basins_at([0, 0.3, 3, 15, 100])
    uncorrected = regional.estimate(ds)
    ours = regional.estimate(
        ds, gauges=seen_at(uncorrected, [0], 2, years=80, runoff_fraction=0.55)
    )
    xr.testing.assert_equal(ours.flood_physics, uncorrected.flood)
    ratio = (ours.flood / uncorrected.flood).values
    assert (
        (ratio[:, 0] > 1.9).all()
        and (np.diff(ratio) < 0).all()
        and ratio[:, -1] == pytest.approx(1, abs=1e-4)
    )
    width = np.log(ours.flood_upper / ours.flood_lower) / np.log(
        uncorrected.flood_upper / uncorrected.flood_lower
    )
    assert (
        (width[:, 0] < 0.6).all()
        and (width.diff("basin") > 0).all()
        and width[0, -1] == near(1, abs=1e-4)
    )
    assert ours.runoff_fraction[0] == near(0.55, abs=0.01)
    np.testing.assert_allclose(
        ours.runoff + ours.evapotranspiration, uncorrected.runoff + uncorrected.evapotranspiration
    )
    np.testing.assert_allclose(
        ours.monthly_runoff.sum("month"), ours.surface_runoff + ours.groundwater_runoff
    )
    np.testing.assert_allclose(
        ours.monthly_evapotranspiration.sum("month"), ours.evapotranspiration
    )
    np.testing.assert_allclose(ours.mean_flow * 365.25 * 86400, ours.runoff * 200_000)


def test_a_short_record_counts_for_less():
    ds = basins_at([0, 0.3])
    uncorrected = regional.estimate(ds)
    short, long = (
        regional.estimate(ds, gauges=seen_at(uncorrected, [0], 2, years=n)) for n in (5, 60)
    )
    assert (uncorrected.flood < short.flood).all() and (short.flood < long.flood).all()


def test_floods_rise_whatever_the_gauge_says():
    ds = basins_at([0, 0.2])
    uncorrected = regional.estimate(ds)
    flat = pd.DataFrame(
        {
            "basin": ["b0"],
            "flood_2": uncorrected.flood[1, 0].item(),
            "flood_100": 0.9 * uncorrected.flood[1, 0].item(),
        }
    )
    ours = regional.estimate(ds, (1.5, 2, 5, 100, 500), gauges=flat)
    assert all(
        (ours[name].diff("return_period") >= 0).all()
        for name in ("flood", "flood_lower", "flood_upper")
    )
    assert ((ours.flood_lower < ours.flood) & (ours.flood < ours.flood_upper)).all()


@pytest.mark.parametrize("factor", [0.12, 12])
def test_an_outlier_is_named_and_spoils_nothing(factor):
    ds = basins_at(np.arange(8) * 0.2)
    seen = seen_at(regional.estimate(ds), list(range(7)), 1.2)
    expected = regional.estimate(ds, gauges=seen.drop(3))
    seen.loc[3, FLOODS] *= factor
    with pytest.warns(
        UserWarning, match="outliers in floods, so they were not used to correct the floods: b3[.]"
    ):
        xr.testing.assert_allclose(regional.estimate(ds, gauges=seen), expected)


def test_cubic_feet_at_every_gauge_are_not_believed():
    ds = basins_at(np.arange(5) * 0.2)
    uncorrected = regional.estimate(ds)
    seen = seen_at(uncorrected, list(range(5)), 35.3, mean_flow=35.3 * uncorrected.mean_flow.values)
    with pytest.warns(UserWarning) as caught:
        xr.testing.assert_equal(regional.estimate(ds, gauges=seen), uncorrected)
    assert "cubic feet" in str(caught[0].message) and "No gauge" in str(caught[-1].message)


def test_daily_records_that_agree_with_the_physics_leave_its_peaks_alone():
    ds = basins_at([0, 0.3])
    seen = seen_at(regional.estimate(ds, peaks="daily"), [0], 1, peaks="daily")
    with pytest.warns(UserWarning, match="converted to instantaneous peaks"):
        ours = regional.estimate(ds, gauges=seen)
    np.testing.assert_allclose(ours.flood, regional.estimate(ds).flood, rtol=1e-6)


@pytest.fixture
def two_rivers(tmp_path):
    """Twin valleys side by side, with a gauge halfway down the western one."""
    write_raster(tmp_path / "dem.tif", np.hstack([valley(40, 15)] * 2), 10, 46, 0.01)
    peaks = 150 * np.exp(np.random.default_rng(0).normal(0, 0.4, 40))
    rows = {
        "station": "Pont 1",
        "lon": 10.075,
        "lat": 45.755,
        "year": range(1980, 2020),
        "peak": peaks,
    }
    pd.DataFrame(rows | {"mean_flow": 5.0}).to_csv(tmp_path / "seen.csv", index=False)
    return tmp_path, np.median(peaks), CLIMATE + 'elevation = "dem.tif"\n'


def test_a_gauge_is_traced_and_informs_every_output(two_rivers):
    folder, median, inputs = two_rivers
    results = run(folder, inputs + GAUGES + "[yield]\n[scenario]\nrain_factor = 1.1")
    basins, rivers = results.basins.set_index("basin"), results.rivers
    gauge = basins.loc["Pont 1"]
    assert gauge.flood_2 == near(median, rel=0.12) and gauge.flood_2_physics < 0.6 * median
    assert gauge.mean_flow == near(5, rel=0.03) and gauge.mean_flow_physics < 4
    assert rivers.set_index("reach").flood_100[gauge.reach] == near(gauge.flood_100)
    mouths = basins.drop("Pont 1").sort_values("lon")
    own, twin = mouths.flood_2 / mouths.flood_2_physics
    assert own > 1.05 * twin > 1.05
    assert (basins.dry_year_yield_10 < basins.runoff).all() and (
        basins.runoff < basins.wet_year_yield_10
    ).all()
    np.testing.assert_allclose(
        basins.runoff_scenario + basins.evapotranspiration_scenario, 990, rtol=1e-5
    )
    np.testing.assert_allclose(basins.flood_10_scenario - basins.flood_10_change, basins.flood_10)
    with results.maps as maps:
        np.testing.assert_allclose(maps.runoff + maps.evapotranspiration, 900, rtol=1e-5)
        np.testing.assert_allclose(
            maps.runoff_fraction_physics, gauge.runoff_fraction_physics, rtol=1e-5
        )
    assert value_at(folder / "out/geotiff/runoff_fraction.tif", 10.075, 45.9) == near(
        gauge.runoff_fraction, abs=0.01
    )
    assert results.gauges.use[0] == "runoff floods" and results.record["gauges"]["used"] == 1
    assert run(folder, inputs).gauges is None and not list(folder.glob("out/geotiff/*physics*"))


@pytest.mark.parametrize("terrain", [False, True])
def test_gauges_inform_polygons(two_rivers, terrain):
    folder, _, inputs = two_rivers
    boxes = [
        shapely.box(10, 45.75, 10.15, 46),
        shapely.box(10, 45.6, 10.15, 46),
        shapely.box(10.15, 45.6, 10.3, 46),
    ]
    names = ["upper" if terrain else "Pont 1", "west", "east"]
    gpd.GeoDataFrame({"basin": names}, geometry=boxes, crs=4326).to_file(folder / "basins.gpkg")
    results = run(
        folder, (inputs if terrain else CLIMATE) + GAUGES + '[basins]\npolygons = "basins.gpkg"'
    )
    ratio = results.basins.flood_2 / results.basins.flood_2_physics
    assert list(results.basins.basin) == names and ratio[0] > ratio[1] > 1.02 * ratio[2] > 1.02
    assert list(results.gauges.basin) == ["Pont 1"]


@pytest.mark.parametrize(
    ("more", "table", "words"),
    [
        ("", "basin,flood_2\nx,3", "none of its basins, such as 'x'"),
        ("", "basin,height\nrecipe,3", "no observations"),
        ("", "basin,flood_2,peaks\nrecipe,3,hourly", "not a valid value for peaks"),
        ("[grid]\nbounds = [0, 0, 1, 1]\nresolution = 0.5", "basin,flood_2\nx,3", "need basins"),
    ],
)
def test_gauges_that_cannot_serve_are_refused_at_once(tmp_path, more, table, words):
    (tmp_path / "seen.csv").write_text(table)
    done = command("check", write_recipe(tmp_path, f"{CLIMATE}area = 50\n{GAUGES}{more}"))
    assert done.returncode == 1 and words in done.stderr and "seen.csv" in done.stderr


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_the_report_draws_the_peaks_and_tells_their_worth(two_rivers):
    from playwright.sync_api import sync_playwright

    folder, _, inputs = two_rivers
    results = run(folder, inputs + GAUGES)
    with sync_playwright() as driver:
        page = driver.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
        ).new_page()
        errors = []
        page.on("pageerror", lambda error: errors.append(error))
        page.goto((results.directory / "report.html").as_uri())
        assert (
            page.inner_text("#chosen") == "Basin Pont 1"
            and page.locator("#curve .seen").count() == 40
        )
        assert "100-year flood" in page.inner_text("#worth") and not errors


def test_a_fifth_of_brazil_from_the_rest_through_a_recipe(data, tmp_path):
    """With the shipped constants; the validation page leaves the country out as well."""
    scores = {}
    for kind in ("runoff", "floods"):
        folder = folder_of(data, kind, "brazil")
        seen, parts = pd.read_csv(folder / "observed.csv"), []
        fifth = np.random.default_rng(0).permutation(len(seen)) % 5
        for k in range(5):
            seen[fifth != k].to_csv(tmp_path / "seen.csv", index=False)
            inputs = f'dataset = "{folder}/monthly.nc"\n{GAUGES}[floods]\npeaks = "daily"'
            parts.append(run(tmp_path, inputs).basins[fifth == k])
        ours = pd.concat(parts).sort_index()
        for name in ["runoff_fraction"] if kind == "runoff" else FLOODS:
            assert (
                0.85
                <= seen[name].between(ours[f"{name}_lower"], ours[f"{name}_upper"]).mean()
                <= 0.95
            )
            error = (
                ours[name] - seen[name] if kind == "runoff" else np.log10(ours[name] / seen[name])
            )
            scores[name] = np.sqrt((error**2).mean()) / (
                seen[name].std() if kind == "runoff" else 1
            )
    assert (
        1 - scores["runoff_fraction"] ** 2 >= 0.72
        and scores["flood_2"] <= 0.23
        and scores["flood_100"] <= 0.26
    )
