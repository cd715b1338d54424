"""The report, used in Chromium."""

import re

import geopandas as gpd
import pandas as pd
import pytest

from helpers import PET, daily_cube, near, run, valley, write_raster

NAMES = ["=1+1", "<img src=x onerror=alert(1)></script>", "007"]


@pytest.fixture(scope="module", params=["EPSG:4326", "EPSG:32632"])
def finished(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    daily_cube().to_netcdf(folder / "rain.nc")
    write_raster(folder / "dem.tif", valley(), 10.1, 45.4, 0.01)
    outlets = {"basin": [*NAMES, "far"], "lon": 10.255, "lat": [45.305, 45.105, 45.205, 10]}
    pd.DataFrame(outlets).to_csv(folder / "g.csv")
    size = 0.02 if request.param == "EPSG:4326" else 2000
    grid = f'[grid]\ncrs = "{request.param}"\nresolution = {size}\n[basins]\noutlets = "g.csv"'
    return run(folder, f'precipitation = "rain.nc"\n{PET}elevation = "dem.tif"\n{grid}')


def go_to(page, text):
    page.fill("#wanted", text)
    page.press("#wanted", "Enter")


def three_figures(value):
    return f"{float(f'{value:.3g}'):,g}"


def test_a_clicked_reach_shows_the_geopackages_numbers(page, finished):
    rivers = gpd.read_file(finished.directory / "basins.gpkg", layer="rivers")
    reach = rivers.loc[rivers["length"].idxmax()]
    middle = reach.geometry.interpolate(0.5, normalized=True)
    go_to(page, f"{middle.x:.5f}, {middle.y:.5f}")  # which brings it to the middle of the map
    page.locator("#basins tbody td").first.click()
    assert page.inner_text("#chosen").startswith("Basin")
    page.click("#map")
    assert page.inner_text("#chosen") == f"Reach {reach.reach}"
    low, flood, high = (three_figures(reach[f"flood_100{end}"]) for end in ("_lower", "", "_upper"))
    facts = page.inner_text("#facts")
    assert f"{flood} ({low}–{high})" in facts and three_figures(reach.mean_flow) in facts
    assert "hydrographs = true" in page.inner_text("#no-design") and page.is_hidden("#design")
    assert page.locator("#months rect").count() >= 12
    assert "may go on beyond it" in page.inner_text("#flags")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")

    with page.expect_download() as saving:
        page.click("#save")
    saved = pd.read_csv(saving.value.path()).iloc[0]
    for name in ("area", "mean_flow", "flood_2", "flood_100_upper", "monthly_runoff_7"):
        assert three_figures(saved[name]) == three_figures(reach[name])
    page.evaluate("window.print = () => {}")
    page.click("#print")
    assert len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) == 1


def test_a_clicked_cell_shows_its_values(page):
    go_to(page, "11.5 E, 44.5 N")
    ratio = 1 + 11 / 12  # of this cell's rain to the first's
    shown = page.locator("#cell-values tr", has_text="annual precipitation").inner_text()
    first = daily_cube()[:, 0, 0].mean().item() * 365.25
    assert float(re.search(r"[\d,]{3,}", shown)[0].replace(",", "")) == near(
        ratio * first, rel=0.01
    )
    go_to(page, "-60, -3")
    assert "No such" in page.inner_text("#lost")


def test_basins_are_sorted_and_found_by_name(page, finished):
    names = page.locator("#basins tbody td:first-child")
    for expected in ([0, 2, 1], [1, 2, 0]):
        page.get_by_role("button", name="Area").click()
        assert names.all_inner_texts() == [*(NAMES[k] for k in expected), "far"]
    go_to(page, "far")
    go_to(page, NAMES[1])
    basin = finished.basins.iloc[1]
    assert page.inner_text("#chosen") == f"Basin {NAMES[1]}"
    assert three_figures(basin.flood_100) in page.locator("#curve text").all_text_contents()
    assert f"{basin.evapotranspiration:.0f} mm" in page.locator("#budget text").all_text_contents()
