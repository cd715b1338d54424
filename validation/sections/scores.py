"""Runoff and floods against the gauges."""

from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import regional
from manual.markdown import table
from regional.core.arrays import Array
from regional.gauges.scores import regression_left_out, score
from regional.report.pictures import png
from regional.report.scatter import scatter_figure

from ..fitting import mean_flood, predict
from ..sets import COUNTRIES, FLOODS, Gauges, folder_of, title
from ..study import Study

MAIN, FURTHER = COUNTRIES["floods"][:4], COUNTRIES["floods"][4:-1]  # India has only mean floods
AREAS = (0, 10, 100, 1000, 10_000, 50_000, np.inf)


def efficiencies(gauges: Gauges, predicted: Array) -> list[float]:
    parts = (gauges.country == country for country in COUNTRIES["runoff"])
    return [score(predicted[part], gauges.values[part], False)["nse"] for part in parts]


def runoff_row(label: str, gauges: Gauges, predicted: Array) -> list[str]:
    each = efficiencies(gauges, predicted)
    return [label, *(f"{nse:.2f}" for nse in each), f"**{np.mean(each):.3f}**"]


def flood_scores(gauges: Gauges, predicted: Array, part: Array, key: str = "rmse") -> list[float]:
    pairs = zip(predicted, gauges.values, strict=True)
    return [score(ours[part], seen[part], True)[key] for ours, seen in pairs]


def spelt(values: Any, form: str = ".2f") -> str:
    return " ".join(format(value, form) for value in values)


def flood_row(label: str, gauges: Gauges, predicted: Array) -> list[str]:
    each = np.array([flood_scores(gauges, predicted, gauges.country == c) for c in MAIN])
    cells = [spelt(row) if np.isfinite(row).all() else "" for row in each]
    return [label, *cells, f"**{spelt(each.mean(0), '.3f')}**" if all(cells) else ""]


def _from_daily_rain(study: Study, gauges: Gauges, country: str) -> tuple[Gauges, Array]:
    daily = xr.load_dataset(folder_of(study.data, gauges.kind, country) / "daily.nc")
    storms = regional.storm_statistics(daily["precipitation"]).drop_vars("basin")
    part = gauges.take(gauges.country == country)
    part = part.given(part.inputs.assign(daily_dispersion=storms["daily_dispersion"]))
    return part, study.fits.predict(part, "countries")


def _runoff(study: Study) -> str:
    gauges, (main, *thinner) = study.runoff, study.trials["runoff_seasonal"].items()
    rows = [
        runoff_row("seasonal", gauges, main[1].countries),
        runoff_row("seasonal, blocks left out", gauges, main[1].blocks),
        runoff_row("seasonal, fitted to all basins", gauges, predict(gauges, study.fits.final)),
        *(runoff_row(f"seasonal, {name}", gauges, trial.countries) for name, trial in thinner),
    ]
    for method, label in (
        ("budyko", "Budyko's curve"),
        ("annual_given", "annual balance, soil from texture"),
        ("annual_climax", "annual balance, climax soil"),
    ):
        rows.append(runoff_row(label, gauges, study.trials[f"runoff_{method}"][""].blocks))
    heads = (f"{title(c)} ({(gauges.country == c).sum()})" for c in COUNTRIES["runoff"])
    return table(["Method and inputs", *heads, "mean"], rows)


def _floods(study: Study) -> str:
    gauges, (main, *thinner) = study.floods, study.trials["flood_seasonal"].items()
    predictors = np.column_stack([gauges.inputs["area"], gauges.descriptors.rain])
    regression = np.array([regression_left_out(predictors, q, gauges.fold) for q in gauges.values])
    rows = [
        flood_row("seasonal", gauges, main[1].countries),
        flood_row("seasonal, blocks left out", gauges, main[1].blocks),
        flood_row("seasonal, fitted to all basins", gauges, predict(gauges, study.fits.final)),
        flood_row("seasonal, daily rain", *_from_daily_rain(study, gauges, "us")),
        *(flood_row(f"seasonal, {name}", gauges, trial.countries) for name, trial in thinner),
        flood_row("regression on area and rain", gauges, regression),
    ]
    for method in ("exact", "published", "phi_index"):
        trial = study.trials[f"flood_{method}"][""]
        zeros = (trial.blocks == 0).any(0).sum()
        label = f"`{method}`, climax soil" + f" (zero floods not scored: {zeros})" * bool(zeros)
        rows.append(flood_row(label, trial.gauges, trial.blocks))
    heads = (f"{title(c)} ({(gauges.country == c).sum()})" for c in MAIN)
    return table(["Method and inputs", *heads, "mean"], rows)


def _by_set(gauges: Gauges, predicted: Array) -> str:
    rows = []
    for country in (*MAIN, *FURTHER):
        part = gauges.country == country
        growth = (np.median((q[-1] / q[0])[part]) for q in (gauges.values, predicted))
        rows.append(
            [
                f"{title(country)} ({part.sum()})",
                spelt(flood_scores(gauges, predicted, part)) if country in FURTHER else "see above",
                spelt(flood_scores(gauges, predicted, part, "bias"), "+.2f"),
                *(f"{each:.2f}" for each in growth),
            ]
        )
    return table(
        ["Country left out", "RMSE", "bias", "Q100/Q2 observed", "Q100/Q2 predicted"], rows
    )


def _by_area(gauges: Gauges, predicted: Array) -> str:
    rows, area = [], gauges.inputs["area"].values
    for low, high in pairwise(AREAS):
        part = (area >= low) & (area < high) & np.isfinite(gauges.values[0])
        label = f"{low:,} to {high:,}" if high < np.inf else f"over {low:,}"
        scores = (
            spelt(flood_scores(gauges, predicted, part, k), f)
            for k, f in (("rmse", ".2f"), ("bias", "+.2f"))
        )
        rows.append([label, str(part.sum()), *scores])
    return table(["Area, km²", "basins", "RMSE", "bias"], rows)


def _india(gauges: Gauges, predicted: Array) -> str:
    found = score(mean_flood(predicted), gauges.observed["flood_mean"].to_numpy(), True)
    return f"{found['rmse']:.2f} (bias {found['bias']:+.2f})"


def fields(study: Study, images: Path) -> dict[str, str]:
    floods, main = study.floods, next(iter(study.trials["flood_seasonal"].values()))
    fractions = next(iter(study.trials["runoff_seasonal"].values())).countries
    budyko = study.trials["runoff_budyko"][""].blocks
    panels = {"runoff_fraction": (study.runoff.values, {"seasonal": fractions, "Budyko": budyko})}
    for name, seen, ours in zip(FLOODS, floods.values, main.countries, strict=True):
        panels[name] = seen, {"seasonal": ours}
    (images / "validation.png").write_bytes(png(scatter_figure(panels)))
    india, miss = floods.country == "india", np.abs(np.log2(main.countries / floods.values))[-1]
    fewer = floods.given(floods.inputs.assign(wet_days=0.7 * floods.inputs["wet_days"]))
    raised = np.median(study.fits.predict(fewer, "blocks") / main.blocks, axis=1)
    return {
        "runoff": _runoff(study),
        "floods": _floods(study),
        "by_set": _by_set(floods, main.countries),
        "by_area": _by_area(floods, main.countries),
        "india_monthly": _india(floods.take(india), main.countries[:, india]),
        "india_daily": _india(*_from_daily_rain(study, floods, "india")),
        "beyond_two": f"{(miss[~india] > 1).mean():.0%}",
        "fewer_wet_days": f"{raised.min() - 1:.0%} to {raised.max() - 1:.0%}",
    }
