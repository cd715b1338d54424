"""Error against the number of gauges that are given."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from manual.markdown import table
from regional.core.arrays import Array
from regional.gauges.process import Parameters
from regional.gauges.scores import coverage, score
from regional.report.pictures import png

from ..learning import Country, fit_process
from ..sets import title
from ..study import Study
from .scores import spelt

COUNTS = (0, 1, 3, 10, 30, None)  # None: four fifths
DRAWS = {0: 1, 1: 200, 3: 100, 10: 40, 30: 15}
FEWEST_BASINS = {"runoff": 0, "floods": 50}  # of a country that is scored
FIFTHS = 3  # times that the basins are dealt into five


def _draws(count: int | None, basins: int) -> Iterator[tuple[Array, Array]]:
    """The gauges given, and the basins scored."""
    rng = np.random.default_rng(0)
    for _ in range(FIFTHS if count is None else DRAWS[count]):
        order = rng.permutation(basins)
        for scored in np.array_split(order, 5) if count is None else [order[count:]]:
            yield np.setdiff1d(order, scored), scored


def _scores(country: Country, start: Parameters, count: int | None) -> tuple[Array, float]:
    """NSE of runoff or RMSE of floods, over all draws together; and the share inside."""
    names, draws = country.quantity.names, list(_draws(count, len(country.physics)))
    ours = pd.concat([country.informed(given, start).iloc[scored] for given, scored in draws])
    seen, floods = np.hstack([country.observed[:, scored] for _, scored in draws]), len(names) > 1
    found, inside = [], []
    for name, values in zip(names, seen, strict=True):
        found.append(score(ours[name].to_numpy(), values, floods)["rmse" if floods else "nse"])
        inside.append(
            coverage(ours[f"{name}_lower"].to_numpy(), ours[f"{name}_upper"].to_numpy(), values)
        )
    return np.array(found), float(np.mean(inside))


def fields(study: Study, images: Path) -> dict[str, str]:
    figure, tables = Figure((9, 3.4), layout="constrained"), {}
    labels = ["4/5" if count is None else str(count) for count in COUNTS]
    for ax, (kind, countries) in zip(figure.subplots(1, 2), study.countries.items(), strict=True):
        found, shown = (
            [],
            {n: c for n, c in countries.items() if len(c.physics) >= FEWEST_BASINS[kind]},
        )
        for name, country in shown.items():
            start = fit_process(each for other, each in countries.items() if other != name)
            found.append([_scores(country, start, count) for count in COUNTS])
            ax.plot(labels, [scores[-1] for scores, _ in found[-1]], "o-", label=title(name))
        rows = []
        for label, row in zip(labels, zip(*found, strict=True), strict=True):
            scores, inside = map(np.array, zip(*row, strict=True))
            held = f"{inside.mean():.0%} ({inside.min():.0%} to {inside.max():.0%})"
            rows.append([label, *map(spelt, scores), f"**{spelt(scores.mean(0), '.3f')}**", held])
        tables[f"learned_{kind}"] = table(
            ["Gauges given", *map(title, shown), "mean", "inside the interval"], rows
        )
        what = "Runoff fraction, NSE" if kind == "runoff" else "100-year flood, RMSE of log10"
        ax.set(title=what, xlabel="gauges given")
        ax.legend(frameon=False, fontsize="small", loc="center left", bbox_to_anchor=(1, 0.5))
    (images / "learning.png").write_bytes(png(figure))
    parameters = study.calibration.learning
    rows = [[kind, *(f"{v:g}" for v in each.values())] for kind, each in parameters.items()]
    heads = (n.replace("_", " ").replace("dryness", "aridity") for n in parameters["runoff"])
    return tables | {"process": table(["", *heads], rows)}
