"""Catch misread inputs by checking a few figures against physical limits and each other."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...errors import RegionalError
from ...fields.derived.land import EXTINCTION
from ...fields.given import annual_mean
from ...functions.climate import potential_evaporation
from ...geometry.grids import Grid
from ...vocabulary.variables import INPUTS
from .plan import Plan


class Figures(NamedTuple):
    """These figures summarise the inputs under the map. A figure is NaN if it is unknown."""

    rain: float  # mm a year
    wettest_day: float  # mm
    wettest_month: float
    evaporation: float  # mm a year
    temperature: float
    daily_range: float
    wet_days: float
    canopy: float
    largest_basin: float  # km²

    @property
    def aridity_index(self) -> float:
        return self.evaporation / self.rain if self.rain else math.nan

    def shown(self) -> dict[str, str]:
        figures = {
            "Rain": (self.rain, "{:,.0f} mm a year"),
            "Wettest day": (self.wettest_day, "{:,.0f} mm"),
            "Wettest month": (self.wettest_month, "{:,.0f} mm"),
            "Potential evaporation": (self.evaporation, "{:,.0f} mm a year"),
            "Dryness, evaporation over rain": (self.aridity_index, "{:.2f}"),
            "Largest basin": (self.largest_basin, "{:,.0f} km²"),
        }
        return {name: form.format(v) for name, (v, form) in figures.items() if math.isfinite(v)}


_DOUBTS: tuple[tuple[Callable[[Figures], bool], str], ...] = (
    (
        lambda f: f.rain > 6000,
        "precipitation of {0.rain:,.0f} mm a year is more than almost any place receives",
    ),
    (
        lambda f: f.wettest_day > 1000,
        "rain of {0.wettest_day:,.0f} mm in one day is near the world record",
    ),
    (
        lambda f: f.wettest_month > 5000,
        "rain of {0.wettest_month:,.0f} mm in one month is near the world record",
    ),
    (
        lambda f: f.evaporation > 3300,
        "potential evaporation of {0.evaporation:,.0f} mm a year is higher than in a desert",
    ),
    (
        lambda f: f.evaporation < 25 * (f.temperature - 2),
        (
            "potential evaporation of {0.evaporation:,.0f} mm a year is too low for a mean "
            "temperature of {0.temperature:.0f} °C"
        ),
    ),
    (
        lambda f: f.evaporation > 1300 + 80 * max(f.temperature, 0),
        (
            "potential evaporation of {0.evaporation:,.0f} mm a year is too high for a mean "
            "temperature of {0.temperature:.0f} °C"
        ),
    ),
    (
        lambda f: f.temperature > 33,
        "a mean temperature of {0.temperature:.0f} °C is higher than in any climate",
    ),
    (lambda f: f.daily_range < 0, "the minimum temperature is above the maximum"),
    (
        lambda f: f.rain < 0.7 * f.wet_days,
        "rain of {0.rain:,.0f} mm a year is too little for {0.wet_days:.0f} wet days",
    ),
    (
        lambda f: f.rain > 60 * f.wet_days,
        "rain of {0.rain:,.0f} mm a year is too much for {0.wet_days:.0f} wet days",
    ),
    (
        lambda f: f.canopy > 0.7 and f.aridity_index > 8,
        "a dense canopy cannot grow with only {0.rain:,.0f} mm of rain a year",
    ),
    (
        lambda f: f.largest_basin > 7e6,
        "a basin of {0.largest_basin:,.0f} km² is larger than the Amazon basin",
    ),
)


def doubts(figures: Figures) -> list[str]:
    found = (text.format(figures) for doubtful, text in _DOUBTS if doubtful(figures))
    return [f"Check the inputs' units and fill values: {text}" for text in found]


def figures_of(plan: Plan) -> Figures:
    samples = plan.samples | plan.mapped_samples

    def mean(name: str) -> float:
        return float(samples[name].mean if name in samples else plan.constants.get(name, math.nan))

    def first(*values: float) -> float:
        return next(filter(math.isfinite, values), math.nan)

    rain = samples.get("precipitation") or samples.get("monthly_precipitation")
    clock = plan.sources["precipitation"].clock if "precipitation" in plan.sources else None
    low, high = mean("minimum_temperature"), mean("maximum_temperature")
    temperature = first(mean("temperature"), (low + high) / 2)
    areas = plan.samples["area"].high if "area" in plan.samples else mean("area")
    return Figures(
        first(
            mean("annual_precipitation"),
            365.25 * first(mean("precipitation"), mean("monthly_precipitation")),
        ),
        rain.high if rain and clock and clock.resolution == "daily" else math.nan,
        rain.wettest_month if rain else math.nan,
        365.25 * first(mean("potential_evaporation"), _derived_evaporation(plan, mean)),
        temperature,
        high - low,
        mean("wet_days"),
        first(mean("canopy_density"), 1 - math.exp(-EXTINCTION * mean("leaf_area_index"))),
        areas,
    )


def _derived_evaporation(plan: Plan, mean: Callable[[str], float]) -> float:
    """Estimate potential evaporation roughly, from the mean weather at the map's centre."""
    weather = {
        name: mean(name)
        for name in INPUTS
        if math.isfinite(mean(name)) and name != "flow_direction"
    }
    if "potential_evaporation" not in weather:
        target = plan.target
        middle = (
            target.degrees(*np.divide(target.shape, 2))[1]
            if isinstance(target, Grid)
            else target.lat
        )
        if middle is not None:
            weather.setdefault("latitude", float(np.mean(middle)))
        with suppress(RegionalError):
            found = potential_evaporation(weather, plan.recipe.balance.evaporation)
            return float(annual_mean(found["potential_evaporation"]))
    return math.nan
