"""How wide the intervals are, and how often they hold the observation."""

from pathlib import Path

import numpy as np

from manual.markdown import table
from regional.core.familiar import Familiar
from regional.core.intervals import Errors

from ..errors import Sample, inside_left_out
from ..left_out import GROUPINGS
from ..sets import COUNTRIES, title
from ..study import Study

SHOWN = (*COUNTRIES["runoff"], "canada")


def _row(study: Study, method: str, inputs: str, grouping: str) -> list[str]:
    trial = study.trials[method][inputs]
    gauges = trial.gauges
    tried, groups = (
        Sample.of(gauges, getattr(trial, grouping)),
        getattr(gauges, GROUPINGS[grouping]),
    )
    inside = np.atleast_2d(inside_left_out(method, study.samples(method), tried, groups))
    known = np.isfinite(inside).all(0)
    parts = {country: known & (gauges.country == country) for country in SHOWN}
    shares = {country: inside[:, part].mean(1) for country, part in parts.items() if part.any()}
    cells = (" ".join(f"{100 * s:.0f}" for s in shares.get(country, ())) for country in SHOWN)
    label = ", ".join(filter(None, (method.replace("_", " ", 1), inputs)))
    return [label, grouping, *cells, f"**{100 * np.mean(list(shares.values())):.0f}**"]


def _width(method: str, errors: Errors) -> list[str]:
    if method.startswith("runoff"):
        ends = "{:+.2f} to {:+.2f} rad".format(*errors.ends)
    else:
        ends = ", ".join(
            f"×{10 ** min(a, 0):.2f} to ×{10 ** max(b, 0):.1f}" for a, b in errors.ends
        )
    widening = ", ".join(f"{name} {rate:g}" for name, rate in errors.widening.items())
    return [method.replace("_", " ", 1), ends, widening.replace("_", " ")]


def _strangeness(study: Study, method: str) -> str:
    """Errors where the other countries' gauges know the climate, and where they do not."""
    gauges, sample = next(iter(study.trials[method].values())).gauges, study.samples(method)[0]
    familiar = np.empty(len(gauges.country), bool)
    for country in np.unique(gauges.country):
        here = gauges.country == country
        familiar[here] = Familiar.of(gauges.take(~here).traits).holds(gauges.take(here).traits)
    strange, usual = (
        np.sqrt(np.nanmean(sample.errors[..., p] ** 2)) for p in (~familiar, familiar)
    )
    return f"{strange / usual:.1f} times as large in the {(~familiar).sum()} such basins"


def fields(study: Study, images: Path) -> dict[str, str]:
    rows = []
    for method, trials in study.trials.items():
        for k, inputs in enumerate(trials):
            groupings = GROUPINGS if inputs and not k else ["blocks"]
            rows += [_row(study, method, inputs, grouping) for grouping in groupings]
    widths = [_width(*each) for each in study.calibration.errors.items()]
    return {
        "coverage": table(["Method and inputs", "Left out", *map(title, SHOWN), "mean"], rows),
        "widths": table(["Method", "Interval without hardship", "Widening"], widths),
        "strange_runoff": _strangeness(study, "runoff_seasonal"),
        "strange_floods": _strangeness(study, "flood_seasonal"),
    }
