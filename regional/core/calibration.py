"""The fitted constants and the left-out errors, as `python -m validation` writes them."""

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
    """Daily dispersion as records show it, over what the pulse model makes of wet days."""
    interannual_variability: float
    """Of annual rain; see `year.independent_storms`."""
    errors: dict[str, Errors]
    """By method."""
    familiar: dict[str, Familiar]
    """To the gauges of "runoff", and to those of "floods"."""
    learning: dict[str, dict[str, float]]
    """Where the Gaussian process on the errors of each of those starts."""


def calibration() -> Calibration:
    return stored()


@cache
def stored() -> Calibration:
    """The fit stands its trials in for this, so that it scores the public functions themselves."""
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
