"""Write docs/validation.md and its figure."""

from pathlib import Path
from string import Template
from typing import NamedTuple

import numpy as np

import regional
from manual.markdown import table
from regional.core.calibration import Calibration, calibration
from regional.core.simd.tables import Array
from regional.core.storms import DAYS
from regional.gauges.scores import regression_left_out, score
from regional.report.page import png
from regional.report.scatter import scatter_figure

from .fitting import FLOODS, Gauges

MEANINGS = {
    "root_depth": "depth of the root-zone store, cm",
    "transpiration": "multiplies the plant coefficient",
    "cold_limit": "monthly temperature at which evaporation is halved, °C",
    "quick_flow": "share of water that runs off soil at field capacity",
    "storage": "basin storage of a loam at field capacity, cm",
    "dryness": "log of storage at wilting over storage at field capacity",
    "texture": "storage grows as this power of conductivity",
    "response": "multiplies the unit hydrograph's peak",
    "tail": "Pareto shape of storm intensity",
    "wet_day_factor": "measured daily dispersion over that implied by wet days",
}


class Predictions(NamedTuple):
    final: Calibration
    folds: dict[int, Calibration]
    ours: dict[str, tuple[Array, Array]]
    methods: dict[str, list[Array]]
    inside: dict[str, Array]


def constants_of(fitted: Calibration) -> dict[str, float]:
    return {
        **fitted.runoff._asdict(),
        **fitted.floods._asdict(),
        "wet_day_factor": fitted.wet_day_factor,
    }


def write_page(docs: Path, gauges: Gauges, found: Predictions) -> None:
    observed, ds = gauges.observed, gauges.monthly
    fraction, peaks = observed["runoff_fraction"].to_numpy(), observed[FLOODS].to_numpy()
    rain, potential = (
        ds[name].values @ DAYS for name in ("precipitation", "potential_evaporation")
    )
    summer = ds["precipitation"].values[:, 3:9] @ DAYS[3:9] / rain
    groups = {
        "all": rain > 0,
        "dry": potential > rain,
        "wet": potential <= rain,
        "snowy": observed["snow_fraction"].to_numpy() > 0.25,
        "summer rain": summer > 0.6,
    }
    budyko = regional.seasonal_balance(ds)["budyko_runoff_fraction"].values
    predictors = np.column_stack([ds["area"], rain])
    regression = np.transpose([regression_left_out(predictors, q, gauges.regions) for q in peaks.T])

    def runoff_row(label: str, predicted: Array) -> list[str]:
        scores = [score(predicted[group], fraction[group], False) for group in groups.values()]
        return [
            label,
            *(f"{s['nse']:.2f}" for s in scores),
            f"{scores[0]['mae']:.3f}",
            f"{scores[0]['bias']:+.3f}",
        ]

    def flood_row(label: str, predicted: Array, group: Array = groups["all"]) -> list[str]:
        scores = [score(predicted[group, k], peaks[group, k], True) for k in range(3)]
        zeros = int((predicted[group] == 0).any(1).sum())
        return [label, *(f"{s['rmse']:.3f} ({s['bias']:+.2f})" for s in scores), str(zeros)]

    our_runoff, our_floods = found.ours["daily rain"]
    runoff_rows = [runoff_row(f"seasonal, {name}", each[0]) for name, each in found.ours.items()]
    runoff_rows.append(runoff_row("Budyko curve", budyko))
    for soil, label in (("given", "soil from texture"), ("climax", "climax soil")):
        runoff_rows.append(
            runoff_row(f"annual balance, {label}", found.methods[f"runoff_annual_{soil}"][0])
        )
    flood_rows = [flood_row(f"seasonal, {name}", each[1]) for name, each in found.ours.items()]
    flood_rows.append(flood_row("regression on area and rain", regression))
    for method in ("exact", "published", "phi_index"):
        flood_rows.append(
            flood_row(f"`{method}`, climax soil", found.methods[f"flood_{method}"][0])
        )
    periods = ["2-year", "10-year", "100-year"]

    coverage_rows = []
    for name, inside in found.inside.items():
        bounds = np.atleast_2d(calibration().intervals[name])
        shares = [
            ", ".join(f"{share:.0%}" for share in np.atleast_1d(each.mean(0))) for each in inside
        ]
        width = f"{bounds[0, 0]:+.2f} to {bounds[0, 1]:+.2f} rad"
        if name.startswith("flood"):
            width = ", ".join(
                f"×{10 ** min(low, 0):.2f} to ×{10 ** max(high, 0):.1f}" for low, high in bounds
            )
        coverage_rows.append(
            [name.replace("_", " ", 2).replace("phi index", "phi_index"), width, *shares]
        )

    by_group = {name: group for name, group in groups.items() if name != "all"}
    by_group |= {
        f"region {r}": gauges.regions == r for r in found.folds if (gauges.regions == r).sum() >= 4
    }
    group_rows = [
        [
            f"{name} ({group.sum()})",
            f"{np.abs(our_runoff - fraction)[group].mean():.3f} "
            f"({(our_runoff - fraction)[group].mean():+.2f})",
            f"{found.inside['runoff_seasonal'][0, group].mean():.0%}",
            flood_row("", our_floods, group)[3],
            f"{found.inside['flood_seasonal'][0, group, 2].mean():.0%}",
        ]
        for name, group in by_group.items()
    ]
    spread = [constants_of(fold) for fold in found.folds.values()]
    constant_rows = [
        [
            f"`{name}`",
            f"{value:g}",
            f"{min(f[name] for f in spread):g} to {max(f[name] for f in spread):g}",
            MEANINGS[name],
        ]
        for name, value in constants_of(found.final).items()
    ]
    ratio = our_floods[:, 2] / peaks[:, 2]
    page = Template((Path(__file__).parent / "page.md").read_text("utf-8")).substitute(
        basins=len(fraction),
        regions=len(found.folds),
        runoff=table(
            ["Method and inputs", *(f"{n} ({g.sum()})" for n, g in groups.items()), "MAE", "bias"],
            runoff_rows,
        ),
        floods=table(["Method and inputs", *periods, "basins with a zero"], flood_rows),
        coverage=table(
            ["Method", "Interval", "Inside, daily rain", "Inside, monthly means"], coverage_rows
        ),
        groups=table(
            ["Basins", "Runoff fraction MAE (bias)", "inside", "100-year RMSE (bias)", "inside"],
            group_rows,
        ),
        constants=table(
            ["Constant", "Value", "Range over the left-out fits", "Meaning"], constant_rows
        ),
        most_over=f"{ratio.max():.0f}",
        most_under=f"{1 / ratio.min():.0f}",
        beyond_two=f"{(np.abs(np.log2(ratio)) > 1).mean():.0%}",
    )
    panels = {"runoff_fraction": (fraction, {"seasonal": our_runoff, "Budyko": budyko})}
    for k, name in enumerate(FLOODS):
        panels[name] = (
            peaks[:, k],
            {"seasonal": our_floods[:, k], "exact": found.methods["flood_exact"][0][:, k]},
        )
    (docs / "images").mkdir(parents=True, exist_ok=True)
    (docs / "images/validation.png").write_bytes(png(scatter_figure(panels)))
    (docs / "validation.md").write_text(page, "utf-8")
