"""The manners of HTTP: pauses, validators, certificates and errors. All servers are on loopback."""

import os
import ssl
import sys
from types import SimpleNamespace

import numpy as np
import pytest
import rasterio
import trustme

import regional
from regional.io.web import transfer
from regional.io.web.cache import Download
from regional.io.web.fetching import fetch

import mirror
from helpers import command, value_at, write_raster, write_recipe

CONTENT = np.random.default_rng(0).bytes(400_000)
WINDOW = (16.005, 43.005, 16.995, 43.995)
NOON = "Tue, 15 Sep 2026 12:00:00 GMT"


@pytest.fixture
def files(tmp_path):
    root = mirror.folder_at(tmp_path, "served")
    (root / "file.bin").write_bytes(CONTENT)
    write_raster(root / "map.tif", np.full((1000, 1000), 7, "f4"), 10, 50, 0.01, tiled=True)
    return root


@pytest.fixture
def server(files, tmp_path, monkeypatch):
    with mirror.standing_in(files, tmp_path / "cache", monkeypatch) as server:
        yield server


@pytest.fixture
def pauses(monkeypatch):
    monkeypatch.setattr(transfer, "time", SimpleNamespace(sleep=(taken := []).append))
    return taken


@pytest.mark.parametrize(("name", "bounds"), [("file.bin", None), ("map.tif", WINDOW)])
@pytest.mark.parametrize(
    ("asked", "seconds"),
    [("17", 17), ("Tue, 15 Sep 2026 12:00:42 GMT", 42), (NOON, 0), ("soon", 0), ("-5", 0)],
)
def test_retry_after_is_honoured(server, pauses, name, bounds, asked, seconds):
    server.faults[name] = [(429, {"Retry-After": asked, "Date": NOON})]
    fetch(download := Download(f"{server.url}/{name}", bounds), print)
    assert pauses == [seconds] and download.path.exists()


def test_a_long_pause_is_left_to_the_user(server, pauses):
    server.faults["file"] = [(503, {"Retry-After": "3600"})]
    with pytest.raises(regional.RegionalError, match=r"HTTP 503.*again in 60 min"):
        fetch(Download(f"{server.url}/file.bin"), print)
    assert not pauses and len(server.asked) == 1


@pytest.mark.parametrize(
    ("validators", "resumes"), [(mirror.weak_etag, False), (mirror.weak_etag_and_date, True)]
)
def test_a_weak_etag_is_never_sent_in_if_range(server, validators, resumes):
    server.validators, server.faults["file"] = validators, ["cut"]
    fetch(download := Download(f"{server.url}/file.bin"), print)
    assert download.path.read_bytes() == CONTENT
    assert not any("W/" in headers.get("If-Range", "") for _, headers in server.asked)
    assert (server.sent[-1][1] > 0) == resumes


def test_a_server_that_ignores_if_range_cannot_mix_two_versions(server, files):
    def change():
        (files / "file.bin").write_bytes(CONTENT[::-1])
        os.utime(files / "file.bin", (1, 1))

    server.obeys_if_range, server.faults["file"] = False, ["cut", change]
    fetch(download := Download(f"{server.url}/file.bin"), print)
    assert download.path.read_bytes() == CONTENT[::-1]


@pytest.mark.parametrize("after", [0, 1, 2])
@pytest.mark.parametrize("status", [403, 503])
def test_a_geotiff_reports_its_http_status(server, status, after):
    server.faults["map"] = [None] * after + [(status, {})] * 99
    with pytest.raises(regional.RegionalError, match=f"map.tif.*HTTP {status}") as error:
        fetch(Download(f"{server.url}/map.tif?token=hush", WINDOW), print)
    assert "hush" not in str(error.value)


def test_a_window_from_a_server_without_ranges(server):
    server.has_ranges = False
    fetch(download := Download(f"{server.url}/map.tif", WINDOW), print)
    with rasterio.open(download.path) as raster:
        assert raster.shape == (104, 104) and (raster.read() == 7).all()


@pytest.mark.parametrize("coarsen", [1, 2])
def test_a_window_across_the_date_line(server, files, coarsen):
    degrees = np.tile(np.arange(3600) // 10 - 180, (100, 1)).astype("f4")
    write_raster(files / "world.tif", degrees, -180, 0, 0.1, tiled=True)
    fetch(download := Download(f"{server.url}/world.tif", (178, -6, -178, -4), coarsen), print)
    assert [value_at(download.path, x, -5) for x in (178.5, 179.95, 180.05)] == [178, 179, -180]
    with rasterio.open(download.path) as raster:
        assert raster.bounds.right - raster.bounds.left < 5


@pytest.mark.skipif(sys.platform == "win32", reason="there, GDAL uses the system's certificates")
@pytest.mark.parametrize("setting", ["REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE", "SSL_CERT_FILE", None])
def test_one_ca_bundle_serves_files_and_windows(files, tmp_path, monkeypatch, setting):
    authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    for name in ("REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE", "SSL_CERT_FILE"):
        monkeypatch.delenv(name, raising=False)
    if setting:
        monkeypatch.setenv(setting, str(tmp_path / "ca.pem"))
    with mirror.standing_in(files, tmp_path / "cache", monkeypatch, context) as server:
        window = f'sand = {{ path = "{server.url}/map.tif", bounds = {list(WINDOW)} }}\n'
        done = command("fetch", write_recipe(tmp_path, f'{window}clay = "{server.url}/file.bin"'))
    assert done.returncode == (0 if setting else 1), done.stderr
    for part in () if setting else ("map.tif", "TLS certificate", "REQUESTS_CA_BUNDLE"):
        assert part in done.stderr


def test_a_missing_ca_bundle_is_named(server, monkeypatch):
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", "none.pem")
    with pytest.raises(regional.RegionalError, match=r"REQUESTS_CA_BUNDLE is set to none\.pem"):
        fetch(Download(f"{server.url}/file.bin"), print)
