"""Floods from whole runs on the world's data, beside those from each basin's own inputs."""

from pathlib import Path

import numpy as np

from manual.markdown import table

from ..sets import title
from ..study import Study
from ..whole_runs import consistency_of_africa, floods_at
from .scores import FURTHER, MAIN, flood_scores, spelt


def _row(study: Study, country: str) -> list[str]:
    gauges, fitted = study.floods.take(study.floods.country == country), study.fits.without[country]
    run, tabled = floods_at(study.data, gauges, fitted), study.fits.predict(gauges, "countries")
    found = np.isfinite(run[0])
    return [
        title(country),
        f"{found.sum()} of {len(found)}",
        *(spelt(flood_scores(gauges, floods, found)) for floods in (tabled, run)),
        spelt(flood_scores(gauges, run, found, "bias"), "+.2f"),
    ]


def fields(study: Study, images: Path) -> dict[str, str]:
    heads = [
        "Country left out",
        "gauges scored",
        "RMSE, basin's own inputs",
        "RMSE, whole run",
        "bias, whole run",
    ]
    africa = consistency_of_africa(study.data, study.calibration)
    return {
        "whole_runs": table(heads, [_row(study, country) for country in (*MAIN, *FURTHER)]),
        "reaches": f"{africa.below_mean_flow} of its {africa.reaches:,} reaches",
        "junctions": f"{africa.falling / africa.junctions:.2%} of its {africa.junctions:,}",
    }
