"""Load the fitted constants and cross-validation errors that `python -m validation` writes."""

import json
from dataclasses import dataclass
from functools import cache
from importlib import resources

from .familiar import Familiar
from .intervals import Errors
from .seasonal import regime, year


@dataclass(frozen=True)
class Calibration:
    runoff: year.Constants
    floods: regime.Constants
    wet_day_factor: float
    """This is the observed daily dispersion, divided by the pulse model's value from wet days."""
    interannual_variability: float
    """This sets the interannual variability of rain. See `year.independent_storms`."""
    errors: dict[str, Errors]
    """These are the cross-validation errors of each method."""
    familiar: dict[str, Familiar]
    """These are the climates that the calibration gauges cover, for "runoff" and for "floods"."""
    learning: dict[str, dict[str, float]]
    """These are the starting parameters of the residual models for "runoff" and "floods"."""


def calibration() -> Calibration:
    return stored()


@cache
def stored() -> Calibration:
    """Read the calibration that is stored in the package.

    The fit replaces this function to supply trial values. In that way it scores the public
    functions themselves.
    """
    kept = json.loads((resources.files("regional") / "data/calibration.json").read_text())
    return Calibration(
        year.Constants(**kept["runoff"]),
        regime.Constants(**kept["floods"]),
        kept["wet_day_factor"],
        kept["interannual_variability"],
        {method: Errors(**errors) for method, errors in kept["errors"].items()},
        {kind: Familiar(bins) for kind, bins in kept["familiar"].items()},
        kept["learning"],
    )
