"""How wide the intervals are, and how often they hold the observation."""

from pathlib import Path

import numpy as np

from manual.markdown import table
from regional.core.familiar import Familiar
from regional.core.intervals import Errors

from ..errors import Sample, inside_left_out
from ..sets import COUNTRIES, title
from ..study import Study

SHOWN = {"runoff": COUNTRIES["runoff"], "flood": COUNTRIES["floods"][:-1]}
LABELS = {"dryness": "aridity", "smallness": "small area"}


def _row(study: Study, method: str, inputs: str, shown: tuple[str, ...]) -> list[str]:
    trial = study.trials[method][inputs]
    gauges, tried = trial.gauges, Sample.of(trial.gauges, trial.countries)
    inside = np.atleast_2d(inside_left_out(method, study.samples(method), tried, gauges.country))
    parts = {c: np.isfinite(inside).all(0) & (gauges.country == c) for c in shown}
    shares = {country: inside[:, part].mean() for country, part in parts.items() if part.any()}
    cells = (f"{100 * shares[country]:.0f}" if country in shares else "" for country in shown)
    label = ", ".join(filter(None, (method.split("_", 1)[1].replace("_", " "), inputs)))
    return [label, *cells, f"**{100 * np.mean(list(shares.values())):.0f}**"]


def _coverage(study: Study, kind: str) -> str:
    rows = [
        _row(study, method, inputs, SHOWN[kind])
        for method, trials in study.trials.items()
        for inputs in trials
        if method.startswith(kind)
    ]
    return table([f"{kind.title()} method and inputs", *map(title, SHOWN[kind]), "mean"], rows)


def _width(method: str, errors: Errors) -> list[str]:
    if method.startswith("runoff"):
        ends = "{:+.2f} to {:+.2f} rad".format(*errors.ends)
    else:
        ends = ", ".join(
            f"×{10 ** min(a, 0):.2f} to ×{10 ** max(b, 0):.1f}" for a, b in errors.ends
        )
    widening = ", ".join(
        f"{LABELS.get(name, name)} {rate:g}" for name, rate in errors.widening.items()
    )
    return [method.replace("_", " ", 1), ends, widening.replace("_", " ")]


def _strangeness(study: Study, method: str) -> str:
    """Errors where the other countries' gauges know the climate, and where they do not."""
    gauges, sample = next(iter(study.trials[method].values())).gauges, study.samples(method)[0]
    familiar = np.empty(len(gauges.country), bool)
    for country in np.unique(gauges.country):
        here = gauges.country == country
        familiar[here] = Familiar.of(gauges.take(~here).descriptors).holds(
            gauges.take(here).descriptors
        )
    strange, usual = (
        np.sqrt(np.nanmean(sample.errors[..., p] ** 2)) for p in (~familiar, familiar)
    )
    return f"{strange / usual:.1f} times as large in the {(~familiar).sum()} unfamiliar basins"


def fields(study: Study, images: Path) -> dict[str, str]:
    widths = [_width(*each) for each in study.calibration.errors.items()]
    return {
        "coverage": "\n\n".join(_coverage(study, kind) for kind in SHOWN),
        "widths": table(
            ["Method", "Interval where all covariates are 0", "Coefficient of each covariate"],
            widths,
        ),
        "strange_runoff": _strangeness(study, "runoff_seasonal"),
        "strange_floods": _strangeness(study, "flood_seasonal"),
    }
