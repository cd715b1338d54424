"""`make live`: fetch a tiny region from every source, and see that its values are plausible.

The region is around Ouagadougou. The limits are wide: they catch a wrong unit, scale, offset,
place or order of months. These are the only tests that use the internet.
"""

import os
import tomllib

import numpy as np
import pytest
import rasterio

from regional.commands.open_recipe import draft_open_recipe
from regional.io.read.inspection import inspect
from regional.io.read.sources import open_source
from regional.io.spec import InputSpec
from regional.io.web import transfer
from regional.io.web.catalogue import candidates
from regional.io.web.fetching import fetch

pytestmark = pytest.mark.skipif(not os.environ.get("REGIONAL_LIVE"), reason="run `make live`")

SAVANNA, NORWAY = (-1.6, 12.3, -1.5, 12.4), (10.4, 60.3, 10.5, 60.4)


@pytest.fixture
def fetched(tmp_path, monkeypatch):
    """An input of a drafted recipe, and its sample. The cache is empty."""
    monkeypatch.setenv("REGIONAL_CACHE", str(tmp_path))

    def fetched(name, bounds=SAVANNA, daily=False, climate=None):
        entry = tomllib.loads(draft_open_recipe(bounds, daily, climate))["inputs"][name]
        spec = InputSpec(**entry | ({"path": entry["path"][:2]} if daily else {}))
        for download in spec.downloads:
            if not download.tiled:  # an older URL must not hide that the newest is gone
                newest = transfer.with_retries(candidates(download.url)[:1], transfer.probe)
                assert newest.has_ranges and newest.version, "users must fetch the whole file"
            fetch(download, print)
            assert download.tiled or not download.whole.path.exists(), "the whole file was fetched"
        source = open_source(name, spec, tmp_path)
        sample = inspect(source)
        assert sample.missing < 0.3 and not sample.rejected
        return source, sample

    return fetched


@pytest.mark.parametrize("climate", ["terraclimate", "chelsa"])
def test_monthly_rain(fetched, climate):
    source, sample = fetched("precipitation", climate=climate)
    months = np.nanmean(source.converted(slice(None), slice(None)), axis=(1, 2))
    assert source.kind == "month" and 500 < 365 * sample.mean < 1200
    assert months.argmax() + 1 in (7, 8) and months[0] < 0.1 * months.max()


@pytest.mark.parametrize("climate", ["terraclimate", "chelsa"])
@pytest.mark.parametrize(("name", "low", "high"), [("minimum", 17, 26), ("maximum", 29, 39)])
def test_monthly_temperature(fetched, climate, name, low, high):
    source, sample = fetched(f"{name}_temperature", climate=climate)
    assert source.kind == "month" and low < sample.mean < high


def test_chirps(fetched):
    source, sample = fetched("precipitation", daily=True)
    assert source.clock.resolution == "daily" and len(source.steps) >= 730
    assert 400 < 365 * sample.mean < 2500 and sample.low == 0


@pytest.mark.parametrize(("name", "low", "high"), [("sand", 25, 80), ("clay", 8, 45)])
def test_soilgrids(fetched, name, low, high):
    assert low < fetched(name)[1].mean < high


@pytest.mark.parametrize(("bounds", "columns"), [(SAVANNA, 1200), (NORWAY, 600)])
def test_copernicus(fetched, bounds, columns):
    source, sample = fetched("elevation", bounds)
    assert 100 < sample.mean < 2000 and sample.high - sample.low > 20
    with rasterio.open(source.files[0]) as raster:
        assert raster.res == pytest.approx((1 / columns, 1 / 1200))
