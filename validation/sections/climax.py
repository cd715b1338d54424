"""The climax maps against observed canopy and texture, and why their soil is so often unreal."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.stats import spearmanr

import regional
from manual.markdown import table
from regional.core.arrays import Array
from regional.core.papers.soil import soil_from_texture
from regional.core.seasonal.year import natural_density

from ..study import Study

DRYNESS = (0, 1, 1.5, 2, 3, np.inf)


def _row(label: str, ours: Array, seen: Array) -> list[str]:
    medians = (f"{np.nanmedian(values):.2g}" for values in (ours, seen))
    return [label, *medians, f"{spearmanr(ours, seen, nan_policy='omit').statistic:+.2f}"]


def _against_observations(study: Study) -> str:
    ds, leafy = study.runoff.inputs.drop_vars("canopy_density"), study.runoff.country == "us"
    climax, soil = regional.climax_soil(ds), soil_from_texture(ds["sand"].values, ds["clay"].values)
    canopy = study.runoff.inputs["canopy_density"].values[leafy]
    rows = [
        _row("climax canopy density (US)", climax["climax_canopy_density"].values[leafy], canopy),
        _row(
            "canopy density of the seasonal balance (US)",
            natural_density(study.runoff.descriptors)[leafy],
            canopy,
        ),
        _row(
            "climax conductivity, mm/h",
            climax["climax_conductivity"].values,
            10 * soil.conductivity,
        ),
        _row(
            "climax disconnectedness",
            climax["climax_disconnectedness"].values,
            soil.disconnectedness,
        ),
    ]
    return table(["", "predicted median", "observed median", "rank correlation"], rows)


def _unreal(ds: xr.Dataset, dryness: Array, weights: Array) -> list[str]:
    result = regional.climax_soil(ds)
    solved = result["climax_conductivity"].notnull().values
    flagged = result["status"].values & int(regional.Status.unrealistic_soil) > 0
    parts = [solved & (dryness >= low) & (dryness < high) for low, high in pairwise(DRYNESS)]
    return [f"{np.average(flagged[p], weights=weights[p]):.0%}" for p in (*parts, solved)]


def _by_storms(study: Study) -> str:
    world = xr.load_dataset(study.data / "world/climate.nc")
    storms = regional.storm_statistics(world["precipitation"], wet_days=world["wet_days"])
    count, area = storms["storm_count"], np.cos(np.radians(world["lat"]))
    us = {name: xr.load_dataset(study.data / f"basins/{name}.nc") for name in ("daily", "monthly")}
    cases = {
        "world, storms from wet days": world,
        "world, typical storms": world.drop_vars("wet_days"),
        "world, storms twice as deep": world.assign(storm_count=count / 2),
        "world, storms half as deep": world.assign(storm_count=count * 2),
        "world, storms of 24 hours": world.assign(storm_count=count, storm_duration=24.0),
        "US, storms from daily rain": us["daily"],
        "US, storms from wet days": us["monthly"],
    }
    rows = []
    for label, ds in cases.items():
        means = world if label.startswith("world") else us["monthly"]
        dryness = means["potential_evaporation"].sum("month") / means["precipitation"].sum("month")
        weights = xr.ones_like(dryness) * (area if means is world else 1)
        rows.append([label, *_unreal(ds, dryness.values, weights.values)])
    heads = (
        f"{low:g} to {high:g}" if high < np.inf else f"over {low:g}"
        for low, high in pairwise(DRYNESS)
    )
    return table(["Aridity index", *heads, "all"], rows)


def fields(study: Study, images: Path) -> dict[str, str]:
    return {"climax": _against_observations(study), "unreal": _by_storms(study)}
