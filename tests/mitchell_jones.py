"""Hold one of Mitchell and Jones's regressions against the 88 runs of their tables 2-5."""

from pathlib import Path

import numpy as np
import pandas as pd

TEXTURE = {"Flanagan": (10, 29), "Cisne": (20, 19), "Sparta": (81, 8), "Darwin": (20, 44)}
UNTABULATED = ("VR", "VI", "VP", "QR", "QP", "M")


def verdict(regression):
    """A least-squares fit reproduces the mean of its data, and has the printed correlation.

    Where the tables lack a variable, the mean must be reachable with values that the rain
    applied allows. The tables do not give a or b, so those regressions stay unchecked.
    """
    if regression.change in ("a", "b"):
        return "unchecked"
    runs = pd.read_csv(Path(__file__).parent / "data/mitchell_jones_runs.csv")
    runs = runs if regression.soil == "all" else runs[runs.soil == regression.soil]
    observed = runs[f"{regression.change}_after"] / runs[f"{regression.change}_before"] - 1
    sand, clay = np.transpose([TEXTURE[soil] for soil in runs.soil])
    known = {"I": runs.I.to_numpy(), "T": runs["T"].to_numpy(), "SAND": sand, "CLAY": clay}
    if not any(name in regression.formula for name in UNTABULATED):
        predicted = pd.eval(regression.formula, local_dict=known)
        same_mean = abs(predicted.mean() - observed.mean()) < 0.02
        same_fit = abs(np.corrcoef(predicted, observed)[0, 1] - regression.correlation) < 0.05
        return "reproduced" if same_mean and same_fit else "fails"
    runoff, percolation, peak, drain, moisture = np.random.default_rng(0).random((5, 2000, 1))
    rain = known["I"] * known["T"] / 60
    unknown = {
        "VR": runoff * rain,
        "VI": (1 - runoff) * rain,
        "VP": percolation * (1 - runoff) * rain,
        "QR": (runoff + peak * (1 - runoff)) * known["I"],
        "QP": drain * (1 - runoff) * known["I"],
        "M": 5 + 40 * moisture + 0 * rain,
    }
    means = pd.eval(regression.formula, local_dict=known | unknown).mean(axis=1)
    return "possible" if means.min() - 0.02 < observed.mean() < means.max() + 0.02 else "fails"
