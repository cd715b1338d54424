"""A loopback server with made-up data in each producer's layout, which can be told to misbehave.

The paths and layouts are written out here, and are not taken from the catalogue under test.
"""

import re
import threading
from contextlib import contextmanager, suppress
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import netCDF4
import numpy as np
import rasterio
from affine import Affine
from pyproj import Transformer
from rasterio.windows import from_bounds

from helpers import daily_cube

TERRACLIMATE = "thredds.northwestknowledge.net/thredds/fileServer/TERRACLIMATE_ALL/climatology"
CHELSA = "os.unil.cloud.switch.ch/chelsa02/chelsa/global/climatologies"
COPERNICUS = "copernicus-dem-90m.s3.amazonaws.com"
SOILGRIDS = "files.isric.org/soilgrids/latest/data_aggregated/1000m"
CHIRPS = "data.chc.ucsb.edu/products/CHIRPS-2.0/global_daily/netcdf/p25"
HOMOLOSINE = "+proj=igh +datum=WGS84"
RAIN = np.array([10, 20, 40, 80, 120, 160, 200, 180, 140, 60, 20, 10])  # mm a month
TILES = {"valley": (10, 5), "savanna": (-2, 12), "north": (10, 60), "island": (20, 5)}
"""The south-west corner of each degree of land. The island has no soil values."""


def folder_at(root, name):
    (root / name).mkdir(parents=True, exist_ok=True)
    return root / name


def around(tile):
    return tile[0] - 1, tile[1] - 1, tile[0] + 2, tile[1] + 2


def write_open_data(root):
    """Each degree of land has a valley along its middle, which falls south to the sea."""
    write_terraclimate(root)
    write_chelsa(root)
    write_soilgrids(root)
    write_tiles(
        root / COPERNICUS,
        {tile: 600 if tile[1] == 60 else 1200 for tile in TILES.values()},
        lambda lon, lat: 100 + 2400 * np.abs(lon - lon[0, 0] - 0.5) + 360 * (lat - lat.min()),
    )


def write_terraclimate(root):
    """Global, packed and chunked, with months for its time axis. Only the land has values."""
    axes = {
        "time": ("months", np.arange(1, 13)),
        "lat": ("degrees_north", np.linspace(90, -90, 8641)[1::2]),
        "lon": ("degrees_east", np.linspace(-180, 180, 17281)[1::2]),
    }
    for name, months in (("ppt", RAIN), ("tmin", 18), ("tmax", 30)):
        path = folder_at(root, TERRACLIMATE) / f"TerraClimate_19912020_{name}.nc"
        kind, units, offset = ("i4", "mm", 0.0) if name == "ppt" else ("i2", "degC", -73.0)
        with netCDF4.Dataset(path, "w") as file:
            for axis, (label, values) in axes.items():
                file.createDimension(axis, values.size)
                coordinate = file.createVariable(axis, float, [axis])
                coordinate[:], coordinate.units = values, label
            layout = {"zlib": True, "chunksizes": (1, 360, 720), "fill_value": np.iinfo(kind).min}
            field = file.createVariable(name, kind, list(axes), **layout)
            field.units, field.scale_factor, field.add_offset = units, 0.1, offset
            for west, south, east, north in map(around, TILES.values()):
                rows = slice(24 * (90 - north), 24 * (90 - south))
                columns = slice(24 * (180 + west), 24 * (180 + east))
                field[:, rows, columns] = np.reshape(months, (-1, 1, 1)) * np.ones((12, 72, 72))
            # These stand for the rest of the world, so that a region is a small part of the file.
            field[0, 3600:3960, :1440] = np.random.default_rng(0).uniform(10, 30, (360, 1440))


@contextmanager
def sparse_raster(path, shape, affine, crs, dtype, nodata):
    layout = {"tiled": True, "blockxsize": 512, "blockysize": 512, "compress": "lzw"}
    with rasterio.open(
        path, "w", "GTiff", *shape[::-1], 1, crs, affine, dtype, nodata, sparse_ok=True, **layout
    ) as raster:
        yield raster


def fill(raster, bounds, value):
    window = from_bounds(*bounds, raster.transform).round_offsets().round_lengths()
    values = np.full((window.height, window.width), round(value), raster.dtypes[0])
    raster.write(values, 1, window=window)


def write_chelsa(root):
    """A global file for each month, in tenths of a millimetre or of a kelvin."""
    affine = Affine(0.0083333333, 0, -180.00013888885, 0, -0.0083333333, 83.99986041515)
    for name, months in (("pr", RAIN), ("tasmin", [291.2] * 12), ("tasmax", [303.1] * 12)):
        folder = folder_at(root, f"{CHELSA}/{name}/1981-2010")
        for month, value in enumerate(months, 1):
            path = folder / f"CHELSA_{name}_{month:02}_1981-2010_V.2.1.tif"
            with sparse_raster(path, (20880, 43200), affine, "EPSG:4326", "uint16", 65535) as file:
                file.scales = [0.1]
                for place in ("valley", "savanna"):
                    fill(file, around(TILES[place]), 10 * value)


def write_soilgrids(root):
    affine = Affine(1000, 0, -19_949_750, 0, -1000, 8_361_000)
    project = Transformer.from_crs(4326, HOMOLOSINE, always_xy=True).transform_bounds
    for name, grams in (("sand", 550), ("clay", 250)):
        for depth in ("0-5", "5-15", "15-30", "30-60", "60-100"):
            path = folder_at(root, f"{SOILGRIDS}/{name}") / f"{name}_{depth}cm_mean_1000.tif"
            with sparse_raster(path, (14509, 39812), affine, HOMOLOSINE, "int16", -32768) as file:
                for place in ("valley", "savanna", "north"):
                    fill(file, project(*around(TILES[place])), grams)


def write_tiles(folder, widths, heights):
    """Copernicus's: `widths` by south-west corner, and `heights(lon, lat)` at their points."""
    names = []
    for (west, south), width in widths.items():
        place = f"{'S' if south < 0 else 'N'}{abs(south):02}_00_{'W' if west < 0 else 'E'}"
        names.append(f"Copernicus_DSM_COG_30_{place}{abs(west):03}_00_DEM")
        points = np.meshgrid(west + np.arange(width) / width, south + 1 - np.arange(1200) / 1200)
        affine = Affine(1 / width, 0, west - 0.5 / width, 0, -1 / 1200, south + 1 + 0.5 / 1200)
        path = folder_at(folder, names[-1]) / f"{names[-1]}.tif"
        with rasterio.open(
            path, "w", "GTiff", width, 1200, 1, "EPSG:4326", affine, "float32", tiled=True
        ) as raster:
            raster.update_tags(AREA_OR_POINT="Point")
            raster.write(heights(*points).astype("f4"), 1)
    (folder / "tileList.txt").write_text("".join(f"{name}\r\n" for name in names))


def write_chirps(root):
    """A strip of 0.25° cells, from the savanna to the valley and far to the east."""
    rain = daily_cube(4.625 + np.arange(36) / 4, -2.875 + np.arange(240) / 4, years=2)
    rain = rain.rename("precip").rename(lat="latitude", lon="longitude").astype("f4")
    one_year = rain.sel(time="1991")
    for year in range(1991, 2021):
        path = folder_at(root, CHIRPS) / f"chirps-v2.0.{year}.days_p25.nc"
        if year == 1991:
            chunked = {"precip": {"zlib": True, "complevel": 1, "chunksizes": (73, 18, 40)}}
            one_year.to_netcdf(first := path, encoding=chunked)
        else:
            path.write_bytes(first.read_bytes())
            with netCDF4.Dataset(path, "a") as file:
                file["time"].units = f"days since {year}-01-01"
    return one_year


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
        server.asked.append((name, dict(self.headers)))
        waiting = [faults for part, faults in server.faults.items() if part in name and faults]
        fault = waiting[0].pop(0) if body and waiting else None
        fault = fault() if callable(fault) else fault
        if isinstance(fault, tuple):
            return self.begin(fault[0], {"Content-Length": 0, **fault[1]})
        if fault == "fail" or not (path := server.root / name).is_file():
            return self.send_error(503 if fault else 404)
        size, headers = path.stat().st_size, server.validators(path.stat())
        span = re.fullmatch(r"bytes=(\d+)-(\d*)", self.headers.get("Range", ""))
        condition = self.headers.get("If-Range") if server.obeys_if_range else None
        same = condition is None or (condition in headers.values() and condition[:2] != "W/")
        span = span if same and server.has_ranges else None
        first, last = (int(span[1]), int(span[2] or size)) if span else (0, size)
        with path.open("rb") as file:
            file.seek(first)
            part = file.read(last + 1 - first)
        if span:
            headers["Content-Range"] = f"bytes {first}-{first + len(part) - 1}/{size}"
        if server.has_ranges:
            headers["Accept-Ranges"] = "bytes"
        kind = "text/html" if name.endswith(".html") else "application/octet-stream"
        self.begin(
            206 if span else 200, {"Content-Length": len(part), "Content-Type": kind} | headers
        )
        if body:
            part = part[: 3 * len(part) // 4] if fault else part
            server.sent.append((name, first, len(part)))
            self.wfile.write(part)
            self.wfile.flush()
        if fault == "stall":
            server.closing.wait(60)

    def begin(self, status, headers):
        self.send_response_only(status)
        for key, value in headers.items():
            self.send_header(key, str(value))
        self.end_headers()


def strong_etag(stat):
    return {"ETag": f'"{stat.st_mtime_ns}"'}


def weak_etag(stat):
    return {"ETag": f'W/"{stat.st_mtime_ns}"'}


def weak_etag_and_date(stat):
    return weak_etag(stat) | {"Last-Modified": formatdate(stat.st_mtime, usegmt=True)}


@contextmanager
def serving(root, tls=None):
    """`faults` maps part of a name to what befalls its next replies. Each is "fail", "cut",
    "stall", a status with its headers, or a function to call first. `tls` is an SSL context."""
    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.root, server.faults, server.closing = root, {}, threading.Event()
    server.asked, server.sent = [], []
    server.validators, server.has_ranges, server.obeys_if_range = strong_etag, True, True
    server.url = f"http{'s' if tls else ''}://127.0.0.1:{server.server_port}"
    if tls:
        server.socket = tls.wrap_socket(server.socket, server_side=True)
    threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
    try:
        yield server
    finally:
        server.closing.set()
        server.shutdown()
        server.server_close()


@contextmanager
def standing_in(root, cache, monkeypatch, tls=None):
    """Serve as the mirror, and as the proxy too, so that no request can leave the machine."""
    with serving(root, tls) as server:
        for name in ("REGIONAL_MIRROR", "http_proxy", "https_proxy", "HTTPS_PROXY"):
            monkeypatch.setenv(name, server.url)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("REGIONAL_CACHE", str(cache))
        monkeypatch.setattr("regional.io.web.transfer.PAUSES", (0, 0, 0))
        monkeypatch.setattr("regional.io.web.transfer.PATIENCE", 2)
        yield server
