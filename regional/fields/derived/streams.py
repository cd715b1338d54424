"""Estimate the properties of a basin's stream where they were neither measured nor stated."""

from typing import Any

import numpy as np
import xarray as xr

from ...core.papers import hydrograph
from ...vocabulary.status import Status
from ...vocabulary.variables import INPUTS, RATIOS
from ..known import Known, default_note
from ..lifting import Cells

TYPICAL = "typical for the area"
_FROM_AREA = "from the area, as 0.7·area^0.57"


def derive_length(inputs: Known) -> None:
    inputs.derive(_length_from_area, inputs.select(["area"]), {"stream_length": None}, _FROM_AREA)


def _length_from_area(cells: Cells) -> dict[str, Any]:
    length = hydrograph.length_from_area(cells["area"])
    return {"stream_length": length, "status": int(Status.length_from_area)}


def with_typical_stream(basins: xr.Dataset, seasonal: bool) -> tuple[xr.Dataset, dict[str, str]]:
    """Fill each property of the stream where it is missing, and flag that in `status`.

    Also give a note for each property that no basin has.
    """
    area = basins["area"]
    typical: dict[str, tuple[Any, str]] = {
        "stream_length": (hydrograph.length_from_area(area), _FROM_AREA),
        **{name: (INPUTS[name].default, default_note(name)) for name in RATIOS},
        "kinematic_parameter": (1.0, default_note("kinematic_parameter")),
    }
    if seasonal:
        typical["kinematic_parameter"] = (hydrograph.typical_kinematic_parameter(area), TYPICAL)
    blank = xr.full_like(area, np.nan, dtype=float)
    known = {name: basins.get(name, blank) for name in (*typical, "flow_length")}
    filled = {
        name: xr.where(known[name].isnull(), v, known[name]) for name, (v, _) in typical.items()
    }
    path = known["flow_length"]
    filled["flow_length"] = xr.where(path.isnull(), 2 * filled["stream_length"], path)
    status = basins["status"] | known["stream_length"].isnull() * np.int32(Status.length_from_area)
    status = status | known["length_ratio"].isnull() * np.int32(Status.typical_ratios)
    used = (
        typical
        if "velocity" in basins
        else ("stream_length", "length_ratio", "kinematic_parameter")
    )
    notes = {name: typical[name][1] for name in used if name not in basins}
    return basins.assign(**filled, status=status), notes
