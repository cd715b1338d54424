"""Update the results that depend on a corrected runoff fraction or on corrected floods."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..vocabulary.columns import parse
from ..vocabulary.variables import Role

UNCORRECTED_SUFFIX = "_physics"


def _over(new: Any, old: Any) -> Array:
    return np.divide(new, old, out=np.ones(np.shape(new)), where=np.asarray(old) > 0)


def with_runoff(uncorrected: Mapping[str, Any], fractions: Mapping[str, Array]) -> dict[str, Array]:
    """Recompute the water balance for the corrected runoff `fractions`.

    Evapotranspiration takes the rain that does not run off. A place with no runoff in the
    uncorrected model has no components to scale, so it stays as it is.
    """
    rain, sheds = uncorrected["annual_precipitation"], uncorrected["runoff_fraction"] > 0
    new = {name: np.where(sheds, values, uncorrected[name]) for name, values in fractions.items()}
    ratio = _over(new["runoff_fraction"], uncorrected["runoff_fraction"])
    gained = rain * (new["runoff_fraction"] - uncorrected["runoff_fraction"])

    def in_other_weather(runoff: Array) -> Array:
        """Scale the runoff of another year or climate, adding at most twice the mean gain.

        In a desert the ratio can be huge. Without the limit, a wet year's runoff could exceed its
        rain.
        """
        return np.minimum(runoff * ratio, runoff + 2 * np.maximum(gained, 0))

    for name in uncorrected:
        column = parse(name)
        roles = Role.NONE if column.endings else column.variable.roles
        if Role.RUNOFF_PART in roles:
            new[name] = uncorrected[name] * ratio
        elif Role.YEARLY_YIELD in roles:
            new[name] = in_other_weather(uncorrected[name])
        elif name.startswith("mean_flow"):
            flow = uncorrected["mean_flow_upper"] / uncorrected["runoff_fraction_upper"]
            new[name] = flow * new[name.replace("mean_flow", "runoff_fraction")]
    if "evapotranspiration" in uncorrected:
        new["evapotranspiration"] = uncorrected["evapotranspiration"] - gained
    if "monthly_evapotranspiration" in uncorrected:
        lost = _over(new["evapotranspiration"], uncorrected["evapotranspiration"])
        new["monthly_evapotranspiration"] = uncorrected["monthly_evapotranspiration"] * lost
    if "runoff_scenario" in uncorrected:
        before = uncorrected["runoff_scenario"]
        most = _over(np.ones_like(before), uncorrected["runoff_fraction_scenario"])
        new |= _scenario(
            uncorrected, new, np.minimum(_over(in_other_weather(before), before), most)
        )
    return new


def _scenario(
    uncorrected: Mapping[str, Any], new: dict[str, Array], ratio: Array
) -> dict[str, Array]:
    after = {
        name: uncorrected[f"{name}_scenario"] * ratio
        for name in ("runoff", "runoff_fraction", "surface_runoff", "groundwater_runoff")
        if f"{name}_scenario" in uncorrected
    }
    if "evapotranspiration_scenario" in uncorrected:
        gained = after["runoff"] - uncorrected["runoff_scenario"]
        after["evapotranspiration"] = uncorrected["evapotranspiration_scenario"] - gained
    changes = {f"{name}_change": values - new[name] for name, values in after.items()}
    return changes | {f"{name}_scenario": values for name, values in after.items()}


def with_floods(uncorrected: Mapping[str, Any], floods: Mapping[str, Array]) -> dict[str, Array]:
    """Give the corrected floods, and scale their scenarios and hydrographs by the same ratio."""
    new = dict(floods)
    for name in floods:
        design = (name.replace("flood", f"design_{kind}") for kind in ("peak", "daily_flow"))
        for form in (f"{name}_scenario", f"{name}_change", *design):
            if form in uncorrected:
                new[form] = uncorrected[form] * _over(floods[name], uncorrected[name])
    return new


def with_uncorrected(uncorrected: Mapping[str, Any], new: Mapping[str, Array]) -> dict[str, Array]:
    return dict(new) | {
        name + UNCORRECTED_SUFFIX: uncorrected[name] for name in new if _is_kept(name)
    }


def _is_kept(name: str) -> bool:
    """Tell whether the uncorrected value of this result is stored beside the corrected one."""
    variable, _, endings = parse(name)
    if variable.name in ("runoff_fraction", "flood"):
        return endings in ((), ("_lower",), ("_upper",))
    return name in ("runoff", "mean_flow")


def uncorrected_results(results: Any) -> Any:
    """Give a table or dataset with the uncorrected values under the ordinary names."""
    kept = {
        name.removesuffix(UNCORRECTED_SUFFIX): results[name]
        for name in results
        if name.endswith(UNCORRECTED_SUFFIX)
    }
    return results.assign(**kept)[
        [name for name in results if not name.endswith(UNCORRECTED_SUFFIX)]
    ]
