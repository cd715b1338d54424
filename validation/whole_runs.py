"""Run recipes on the world's coarse climate and rivers, as a user without local data would."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
import pandas as pd

import regional
from regional.core.arrays import Array
from regional.core.calibration import Calibration

from .fitting import using
from .sets import FLOODS, Gauges

LEAST_AREA = 300.0  # km², which is ten cells of the flow directions
AREA_SLACK = 0.25  # a traced area may differ from the gauge's by this share
AFRICA = [-18, -35, 52, 38]
_INPUTS = """
[inputs]
precipitation = "{world}/climate.nc"
temperature = "{world}/climate.nc"
potential_evaporation = "{world}/climate.nc"
wet_days = {{ path = "{world}/climate.nc", variable = "wet_days" }}
terrain_slope = "{world}/slope.nc"
flow_direction = {{ path = "{world}/flow_directions.zip", variable = "Band1" }}
"""


def _run(data: Path, folder: str, settings: str, fitted: Calibration) -> regional.Results:
    recipe = Path(folder) / "recipe.toml"
    recipe.write_text(_INPUTS.format(world=(data / "world").resolve().as_posix()) + settings)
    with using(fitted):
        return regional.run(recipe)


def floods_at(data: Path, gauges: Gauges, fitted: Calibration) -> Array:
    """Give floods as `gauges.values`, with NaN where a gauge's river was not found."""
    places = gauges.inputs[["longitude", "latitude", "area"]].to_dataframe()
    found = pd.DataFrame(np.nan, places.index, FLOODS)
    peaks, large = gauges.observed["peaks"].to_numpy(), places["area"] >= LEAST_AREA
    for kind in np.unique(peaks[large]):
        chosen = places[large & (peaks == kind)]
        settings = f'[basins]\noutlets = "at.csv"\nrivers = false\n[floods]\npeaks = "{kind}"\n'
        with TemporaryDirectory() as folder:
            chosen.to_csv(Path(folder) / "at.csv")
            table = pd.DataFrame(_run(data, folder, settings, fitted).basins).set_axis(chosen.index)
        placed = (table["area"] / chosen["area"] - 1).abs() < AREA_SLACK
        found.update(table.loc[placed, FLOODS])
    return found.to_numpy().T


class Consistency(NamedTuple):
    reaches: int
    below_mean_flow: int
    """The reaches whose 2-year flood is less than their mean flow."""
    junctions: int
    falling: int
    """The junctions below which the 2-year flood is 30% less than that of a river above."""


def consistency_of_africa(data: Path, fitted: Calibration) -> Consistency:
    with TemporaryDirectory() as folder:
        rivers = pd.DataFrame(_run(data, folder, f"[grid]\nbounds = {AFRICA}\n", fitted).rivers)
    rivers = rivers.dropna(subset="flood_2").set_index("reach")
    above = rivers.groupby("next_reach")["flood_2"].max()
    ratio = (rivers["flood_2"] / above).dropna()
    below = rivers["flood_2"] < rivers["mean_flow"]
    return Consistency(len(rivers), int(below.sum()), len(ratio), int((ratio < 0.7).sum()))
