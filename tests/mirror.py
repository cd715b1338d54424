"""A loopback server with made-up data in each producer's layout, which can be told to misbehave."""

import re
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pandas as pd
import xarray as xr
from pyproj import Transformer

from helpers import daily_cube, write_raster

TERRACLIMATE = "thredds.northwestknowledge.net/thredds/fileServer/TERRACLIMATE_ALL/summaries"
COPERNICUS = "copernicus-dem-90m.s3.amazonaws.com"
SOILGRIDS = "files.isric.org/soilgrids/latest/data_aggregated/1000m"
CHIRPS = "data.chc.ucsb.edu/products/CHIRPS-2.0/global_daily/netcdf/p25"
HOMOLOSINE = "+proj=igh +datum=WGS84"
RAIN = np.array([10, 20, 40, 80, 120, 160, 200, 180, 140, 60, 20, 10])  # mm a month


def folder_at(root, name):
    (root / name).mkdir(parents=True, exist_ok=True)
    return root / name


def write_open_data(root):
    """One degree of land from 10° E 5° N, with a valley along 10.5° E; sea south of it."""
    places = {"lat": 7 - (np.arange(72) + 0.5) / 24, "lon": 9 + (np.arange(72) + 0.5) / 24}
    time = pd.date_range("1961-01-01", periods=12, freq="MS")
    for name, units, months in (("ppt", "mm", RAIN), ("tmin", "degC", 18), ("tmax", "degC", 30)):
        values = np.ones((12, 72, 72)) * np.reshape(months, (-1, 1, 1))
        field = xr.DataArray(values, {"time": time, **places}, name=name, attrs={"units": units})
        packed = {"dtype": "i2", "scale_factor": 0.1, "_FillValue": -32768}
        path = folder_at(root, TERRACLIMATE) / f"TerraClimate19912020_{name}.nc"
        field.to_netcdf(path, encoding={name: packed})

    row, column = np.mgrid[:1200, :1200]
    heights = (10 + 2.0 * np.abs(column - 600) + 0.3 * (1200 - row)).astype("f4")
    name, half = "Copernicus_DSM_COG_30_N05_00_E010_00_DEM", 0.5 / 1200
    path = folder_at(root, f"{COPERNICUS}/{name}") / f"{name}.tif"
    write_raster(path, heights, 10 - half, 6 + half, 1 / 1200, driver="COG")
    (root / COPERNICUS / "tileList.txt").write_text(f"{name}\r\n")

    x, y = Transformer.from_crs(4326, HOMOLOSINE, always_xy=True).transform(8, 8)
    for name, grams in (("sand", 400), ("clay", 250)):
        for depth in ("0-5", "5-15", "15-30", "30-60", "60-100"):
            path = folder_at(root, f"{SOILGRIDS}/{name}") / f"{name}_{depth}cm_mean_1000.tif"
            values = np.full((1500, 1500), grams, "i2")
            write_raster(path, values, x, y, 1000, HOMOLOSINE, nodata=-32768, tiled=True)


def write_chirps(root):
    rain = daily_cube(4.625 + np.arange(6) / 4, 9.875 + np.arange(6) / 4, years=31)
    rain = rain.rename("precip").rename(lat="latitude", lon="longitude")
    for year in range(1991, 2021):
        path = folder_at(root, CHIRPS) / f"chirps-v2.0.{year}.days_p25.nc"
        rain.sel(time=str(year)).to_netcdf(path)
    return rain.sel(time=slice("1991", "2020"))


class Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def do_HEAD(self):
        self.answer(body=False)

    def do_GET(self):
        with suppress(ConnectionError):
            self.answer(body=True)

    def answer(self, body):
        server, name = self.server, self.path.split("?")[0].lstrip("/")
        waiting = [faults for part, faults in server.faults.items() if part in name and faults]
        fault = waiting[0].pop(0) if body and waiting else None
        if fault == "fail" or not (path := server.root / name).is_file():
            return self.send_error(503 if fault else 404)
        content, version = path.read_bytes(), f'"{path.stat().st_mtime_ns}"'
        span = re.fullmatch(r"bytes=(\d+)-(\d*)", self.headers.get("Range", ""))
        span = span if self.headers.get("If-Range", version) == version else None
        first, last = (int(span[1]), int(span[2] or len(content))) if span else (0, len(content))
        part = content[first : last + 1]
        self.send_response(206 if span else 200)
        if span:
            self.send_header(
                "Content-Range", f"bytes {first}-{first + len(part) - 1}/{len(content)}"
            )
        kind = "text/html" if name.endswith(".html") else "application/octet-stream"
        for key, value in (
            ("Content-Length", len(part)),
            ("ETag", version),
            ("Content-Type", kind),
        ):
            self.send_header(key, str(value))
        self.send_header("Accept-Ranges", "bytes")
        self.end_headers()
        if body:
            part = part[: 3 * len(part) // 4] if fault else part
            server.sent.append((name, first, len(part)))
            self.wfile.write(part)
            self.wfile.flush()
        if fault == "stall":
            server.closing.wait(60)


@contextmanager
def serving(root):
    """`faults` maps part of a name to what befalls its next replies: fail, cut or stall."""
    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.root, server.faults, server.sent, server.closing = root, {}, [], threading.Event()
    server.url = f"http://127.0.0.1:{server.server_port}"
    threading.Thread(target=server.serve_forever, daemon=True).start()
    try:
        yield server
    finally:
        server.closing.set()
        server.shutdown()
        server.server_close()
