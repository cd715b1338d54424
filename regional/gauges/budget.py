"""Update the results that depend on a corrected runoff fraction or on corrected floods."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..core.arrays import Array

PHYSICS = "_physics"
_PARTS = re.compile(r"(surface_|groundwater_)?runoff|surface_runoff_fraction|monthly_runoff(_\d+)?")
_YEARS = re.compile(r"(dry_year|wet_year|annual)_yield(_[\dp]+)?")
_KEPT = re.compile(r"(runoff_fraction|flood(_[\dp]+)?)(_lower|_upper)?|runoff|mean_flow")


def _over(new: Any, old: Any) -> Array:
    return np.divide(new, old, out=np.ones(np.shape(new)), where=np.asarray(old) > 0)


def with_runoff(physics: Mapping[str, Any], fractions: Mapping[str, Array]) -> dict[str, Array]:
    """Recompute the water balance for the corrected runoff `fractions`.

    Evapotranspiration takes the rain that does not run off. A place with no runoff in the
    uncorrected model has no components to scale, so it stays as it is.
    """
    rain, sheds = physics["annual_precipitation"], physics["runoff_fraction"] > 0
    new = {name: np.where(sheds, values, physics[name]) for name, values in fractions.items()}
    ratio = _over(new["runoff_fraction"], physics["runoff_fraction"])
    gained = rain * (new["runoff_fraction"] - physics["runoff_fraction"])

    def in_other_weather(runoff: Array) -> Array:
        """Scale the runoff of another year or climate, adding at most twice the mean gain.

        In a desert the ratio can be huge. Without the limit, a wet year's runoff could exceed its
        rain.
        """
        return np.minimum(runoff * ratio, runoff + 2 * np.maximum(gained, 0))

    for name in physics:
        if _PARTS.fullmatch(name):
            new[name] = physics[name] * ratio
        elif _YEARS.fullmatch(name):
            new[name] = in_other_weather(physics[name])
        elif name.startswith("mean_flow"):
            flow = physics["mean_flow_upper"] / physics["runoff_fraction_upper"]
            new[name] = flow * new[name.replace("mean_flow", "runoff_fraction")]
    if "evapotranspiration" in physics:
        new["evapotranspiration"] = physics["evapotranspiration"] - gained
    if "monthly_evapotranspiration" in physics:
        lost = _over(new["evapotranspiration"], physics["evapotranspiration"])
        new["monthly_evapotranspiration"] = physics["monthly_evapotranspiration"] * lost
    if "runoff_scenario" in physics:
        before = physics["runoff_scenario"]
        most = _over(np.ones_like(before), physics["runoff_fraction_scenario"])
        new |= _scenario(physics, new, np.minimum(_over(in_other_weather(before), before), most))
    return new


def _scenario(physics: Mapping[str, Any], new: dict[str, Array], ratio: Array) -> dict[str, Array]:
    after = {
        name: physics[f"{name}_scenario"] * ratio
        for name in ("runoff", "runoff_fraction", "surface_runoff", "groundwater_runoff")
        if f"{name}_scenario" in physics
    }
    if "evapotranspiration_scenario" in physics:
        gained = after["runoff"] - physics["runoff_scenario"]
        after["evapotranspiration"] = physics["evapotranspiration_scenario"] - gained
    changes = {f"{name}_change": values - new[name] for name, values in after.items()}
    return changes | {f"{name}_scenario": values for name, values in after.items()}


def with_floods(physics: Mapping[str, Any], floods: Mapping[str, Array]) -> dict[str, Array]:
    """Give the corrected floods, and scale their scenario values and changes by the same ratio."""
    new = dict(floods)
    for name in floods:
        for form in (f"{name}_scenario", f"{name}_change"):
            if form in physics:
                new[form] = physics[form] * _over(floods[name], physics[name])
    return new


def beside_physics(physics: Mapping[str, Any], new: Mapping[str, Array]) -> dict[str, Array]:
    return dict(new) | {name + PHYSICS: physics[name] for name in new if _KEPT.fullmatch(name)}


def physics_of(results: Any) -> Any:
    """Give a table or dataset with the uncorrected values under the ordinary names."""
    kept = {name.removesuffix(PHYSICS): results[name] for name in results if name.endswith(PHYSICS)}
    return results.assign(**kept)[[name for name in results if not name.endswith(PHYSICS)]]
