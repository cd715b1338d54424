"""The map of the world's runoff, and its sums."""

from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

import regional
from regional.report.pictures import png

from ..sets import world_inputs
from ..study import Study

SAHARA = (-12, 18, 32, 30)  # west, south, east, north


def cell_areas(ds: xr.Dataset) -> xr.DataArray:
    """km² of cells of half a degree."""
    return (6371 * np.radians(0.5)) ** 2 * np.cos(np.radians(ds["lat"]))


def fields(study: Study, images: Path) -> dict[str, str]:
    world = regional.seasonal_balance(world_inputs(study.data))
    area = cell_areas(world) * world["runoff"].notnull()
    runoff, rain = world["runoff"] * area, (world["runoff"] + world["evapotranspiration"]) * area
    west, south, east, north = SAHARA
    sahara = (
        (world["lon"] > west)
        & (world["lon"] < east)
        & (world["lat"] > south)
        & (world["lat"] < north)
    )
    strange = world["status"] & int(regional.Status.unfamiliar_climate) > 0
    figure = Figure((11, 8.4), layout="constrained")
    shown = world.assign(
        unfamiliar=strange.where(area > 0).assign_attrs(long_name="unfamiliar climate")
    )
    shown = shown.sortby("lat").sel(lat=slice(-57, 84))
    for ax, name in zip(figure.subplots(2), ("runoff_fraction", "unfamiliar"), strict=True):
        regional.plot.map(shown, name, ax=ax)
    (images / "world.png").write_bytes(png(figure))
    return {
        "world_runoff": f"{round(float(runoff.sum()) / 1e6, -2):,.0f}",
        "sahara": f"{float((runoff * sahara).sum() / (rain * sahara).sum()):.1%}",
        "unfamiliar": f"{float((area * strange).sum() / area.sum()):.0%}",
    }
