"""The report of a run with over 30,000 reaches, opened in Chromium."""

import shutil
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

import regional

from .gauges import RECIPE, write_terrain
from .runs import write_climatology

DESIGN = "\n[floods]\nhydrographs = true\n"


def measure() -> str:
    if (browser := shutil.which("chromium")) is None:
        sys.exit("The report needs chromium on the PATH")
    with tempfile.TemporaryDirectory() as name, sync_playwright() as driver:
        folder, times = Path(name), []
        write_climatology(folder / "climate.nc", 632, 0.05, (0, 20))
        write_terrain(folder / "dem.tif")
        (folder / "recipe.toml").write_text(RECIPE.replace("= 60", "= 180") + DESIGN)
        results = regional.run(folder / "recipe.toml")
        path, chromium = folder / "out/report.html", driver.chromium.launch(executable_path=browser)
        for _ in range(5):
            page = chromium.new_page()
            page.goto(path.as_uri())
            page.wait_for_selector("#map[data-ready]")
            page.screenshot()  # so that all is painted
            times.append(page.evaluate("performance.now()") / 1000)
            page.close()
        return (
            f"With {results.record['basins']['reaches']:,} reaches on 400,000 cells it is "
            f"**{path.stat().st_size / 1e6:.1f} MB**, and is painted and ready in "
            f"**{max(times):.1f} s**, the slowest of five openings in Chromium."
        )
