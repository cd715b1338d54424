"""Find a site on the report's map, and take its flood away, in Chromium."""

import re
from itertools import combinations

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from helpers import PET, daily_cube, run, valley, write_raster

HOSTILE = "<img src=x onerror=alert(1)></script>"
TOWN = (10.255, 45.153)  # It lies on the main stream.


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    rain = daily_cube()
    rain[:, 2, 3] = np.nan  # the sea
    rain.to_netcdf(folder / "rain.nc")
    write_raster(folder / "dem.tif", valley(), 10.1, 45.4, 0.01)
    crowd = {f"Hamlet {k}": (10.9 + 0.002 * k, 45.0 + 0.001 * k) for k in range(60)}
    towns = {"São Tomé": TOWN, HOSTILE: (10.6, 45.5), "Far": (-60, 0)} | crowd
    points = gpd.GeoDataFrame({"NAME": list(towns)}, geometry=shapely.points(list(towns.values())))
    points.set_crs(4326).to_crs(3857).to_file(folder / "towns.gpkg")
    roads = [shapely.LineString([(10.22, y), (10.29, y)]) for y in (45.302, 45.052)]
    roads = gpd.GeoDataFrame({"name": ["High Road", "=Low Road"]}, geometry=roads, crs=4326)
    roads.to_file(folder / "roads.geojson")
    return run(
        folder,
        f'precipitation = "rain.nc"\n{PET}elevation = "dem.tif"\n[grid]\nresolution = 0.05\n'
        '[basins]\nsize = 300\ncrossings = "roads.geojson"\n[floods]\nhydrographs = true\n'
        '[output]\noverlays = "towns.gpkg"',
    )


def go_to(page, text):
    page.fill("#wanted", text)
    page.press("#wanted", "Enter")


def saved_hydrograph(page, period):
    page.select_option("#period", period)
    with page.expect_download() as saving:
        page.click("#save-hydrograph")
    return pd.read_csv(saving.value.path())


def colour_at(page, lon, lat):
    return page.evaluate(
        """([lon, lat]) => {
          atlas.view.draw();
          const [x, y] = atlas.view.pixel(placeOf(atlas.data, lon, lat));
          return [...element("map").getContext("2d").getImageData(x, y, 1, 1).data];
        }""",
        [lon, lat],
    )


def test_a_named_place_leads_to_its_stream_and_its_hydrograph(page, finished):
    rivers = finished.rivers.set_index("reach")
    reach = rivers.loc[shapely.distance(rivers.geometry.values, shapely.Point(TOWN)).argmin()]
    go_to(page, "SAO tome")
    assert page.inner_text("#named") == "São Tomé"
    page.click("#map")
    assert page.inner_text("#chosen") == f"Reach {reach.name}"

    def drains_there(number):
        below = rivers.next_reach[number]
        return below == reach.name or (below >= 0 and drains_there(below))

    lit = page.evaluate("atlas.upstream.map((line) => atlas.rivers.rowOf(line).reach)")
    assert lit and set(lit) == set(filter(drains_there, rivers.index))
    link = re.search(r"mlat=(.*)&mlon=(.*)#", page.get_attribute("#osm", "href"))
    assert (float(link[2]), float(link[1])) == pytest.approx(reach.geometry.coords[-1], abs=1e-4)

    saved = saved_hydrograph(page, "10")
    assert list(saved) == ["basin", "return_period", "hour", "flow"]
    assert set(saved.return_period) == {10} and np.allclose(
        saved.hour.diff()[1:], reach.design_step
    )
    corners = [0, reach.design_time_to_peak_10, reach.design_duration_10]
    flows = [reach.design_base_flow_10, reach.flood_10, reach.design_base_flow_10]
    assert np.allclose(saved.flow, np.interp(saved.hour, corners, flows), atol=0.01 * flows[1])
    assert "has not been validated" in page.inner_text("#design") and page.is_hidden("#no-design")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    page.evaluate("window.print = () => {}")
    page.click("#print")
    assert len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) == 1


def test_crossings_are_ranked_and_can_be_clicked(page, finished):
    basins = finished.basins
    crossings = basins[basins.line.notna()].sort_values("flood_100", ascending=False)
    names = page.locator("#crossings tbody td:first-child").all_inner_texts()
    assert len(names) > 1 and names == list(crossings.basin)
    assert page.locator("#basins tbody tr").count() == len(basins) - len(crossings)
    assert "may go on beyond it" in page.inner_text("#crossings")
    assert "cut_off" not in page.inner_text("#crossings") + page.inner_text("#basins")
    crossing = crossings[crossings.line == "High Road"].iloc[0]
    go_to(page, f"{crossing.crossing_lon:.5f}, {crossing.crossing_lat:.5f}")
    page.locator("#basins tbody td").first.click()
    page.click("#map")
    assert page.inner_text("#chosen") == f"Crossing {crossing.basin}"
    written = pd.read_csv(finished.directory / "design_hydrographs.csv")
    written = written[(written.basin == crossing.basin) & (written.return_period == 100)]
    pd.testing.assert_frame_equal(
        saved_hydrograph(page, "100"), written.reset_index(drop=True), check_dtype=False, rtol=1e-3
    )


def test_labels_stay_text_and_do_not_overlap(page):
    labels = page.evaluate("atlas.overlays.drawn")
    assert 1 < sum(box["label"].startswith("Hamlet") for box in labels) < 10
    boxes = [shapely.box(b["left"], b["top"], b["left"] + b["w"], b["top"] + 14) for b in labels]
    assert not any(a.intersects(b) for a, b in combinations(boxes, 2))
    go_to(page, "onerror")
    assert page.inner_text("#named") == HOSTILE and not page.locator("img").count()
    go_to(page, "high road")
    assert page.inner_text("#named") == "High Road"
    go_to(page, "Far")
    assert "No such" in page.inner_text("#lost")


def test_the_relief_shows_through_and_the_rivers_take_colours(page):
    page.select_option("#river-layer", "mean_flow")
    assert "Mean flow" in page.inner_text("#river-legend") and page.is_hidden("#legend")
    page.select_option("#river-layer", "")
    assert page.is_visible("#legend")
    page.evaluate("atlas.rivers.strokes = []; atlas.edges = new Path2D(); atlas.mark([])")
    coloured = colour_at(page, 10.15, 45.22)
    page.fill("#opacity", "0")
    facing_east, facing_west = (colour_at(page, lon, 45.22) for lon in (10.15, 10.36))
    assert np.ptp(facing_east[:3]) < 3 < np.ptp(coloured[:3])
    assert facing_west[0] > facing_east[0] + 20


def test_the_sea_is_not_missing_input(page, finished):
    assert finished.record["cells"]["outside"] == 10 * 10
    assert finished.record["cells"]["flags"]["missing_input"] == 10 * 10
    assert "missing_input" not in page.inner_text("body")
    go_to(page, "11.5, 44.5")
    assert "sea" in page.inner_text("#cell-remarks") and not page.inner_text("#cell-flags")
