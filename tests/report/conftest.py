"""Open the report of a module's `finished` run in Chromium, at two widths."""

import shutil

import pytest

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser")


@pytest.fixture(params=[1300, 390], ids=["desk", "phone"])
def page(request, finished):
    if BROWSER is None:
        pytest.skip("no Chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        browser, trouble = driver.chromium.launch(executable_path=BROWSER), []
        page = browser.new_page(viewport={"width": request.param, "height": 800})
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda r: r.url.startswith(("file:", "blob:")) or trouble.append(r.url))
        page.goto((finished.directory / "report.html").as_uri())
        page.wait_for_selector("#map[data-ready]")
        yield page
    assert not trouble
