"""Tell how much the gauges improve the results, by leave-one-out cross-validation."""

from typing import Any

import pandas as pd

from . import budget
from .errors import floods_in
from .scores import coverage, score


def cross_validation_skill(account: pd.DataFrame) -> list[dict[str, Any]]:
    """Score the uncorrected model at each gauge, and the model that the other gauges correct."""
    scores = []
    for name in ("runoff_fraction", *floods_in(account.columns).names):
        if f"{name}_observed" in account:
            used = account[account[f"{name}_left_out"].notna()]
            seen, flood = used[f"{name}_observed"].to_numpy(float), name != "runoff_fraction"
            alone, corrected = (
                score(used[name + end].to_numpy(), seen, flood)
                for end in (budget.UNCORRECTED_SUFFIX, "_left_out")
            )
            ends = (used[f"{name}_{end}_left_out"].to_numpy() for end in ("lower", "upper"))
            if corrected["gauges"]:
                scores.append(
                    {
                        "quantity": name,
                        "gauges": corrected["gauges"],
                        "rmse_physics": alone["rmse"],
                        "rmse_left_out": corrected["rmse"],
                        "coverage": coverage(next(ends), next(ends), seen),
                    }
                )
    return scores
