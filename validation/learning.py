"""Fit the Gaussian process to the left-out errors, and try it with some gauges given."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from regional.core.arrays import Array
from regional.core.intervals import SCORED_PERIODS, Errors, flood_interval, runoff_interval
from regional.gauges.errors import RUNOFF, Quantity, flood_errors, floods_in, runoff_errors
from regional.gauges.learning import learn
from regional.gauges.places import Places
from regional.gauges.process import Evidence, Parameters, most_likely

from .errors import Sample
from .nesting import Rivers
from .sets import FLOODS, Gauges

START = Parameters(0.15, 0.15, 0.2, 0.2, 0.15, 400.0, 60.0, 5.0, 1.0, 1.0)


@dataclass(frozen=True)
class Country:
    """One country's gauges, with the physics from a fit that never saw them."""

    quantity: Quantity
    physics: pd.DataFrame
    observed: Array
    errors: Array
    noise: Array
    spans: Array
    """Their nesting, which serves the fit. They are scored without it, as a table would be."""

    @classmethod
    def of(cls, gauges: Gauges, predicted: Array, intervals: Errors, rivers: Rivers) -> "Country":
        ds, climate = gauges.inputs, gauges.descriptors
        width = intervals.width(Sample.of(gauges, predicted).covariates)
        if gauges.kind == "runoff":
            quantity, ends = RUNOFF, runoff_interval(predicted, intervals, width)
        else:
            quantity = floods_in(FLOODS)
            ends = flood_interval(predicted, np.array(SCORED_PERIODS), intervals, width)
        columns = {"area": ds["area"], "lon": ds["longitude"], "lat": ds["latitude"]}
        columns |= {"annual_precipitation": 10 * climate.rain}
        columns |= {"potential_evaporation": 10 * climate.potential / 365.25}
        for end, values in zip(("", "_lower", "_upper"), (predicted, *ends), strict=True):
            columns |= {
                n + end: v for n, v in zip(quantity.names, np.atleast_2d(values), strict=True)
            }
        physics, seen = (
            pd.DataFrame(columns),
            gauges.observed.assign(flood_years=gauges.observed["years"]),
        )
        found = (
            runoff_errors(seen, physics)
            if quantity is RUNOFF
            else flood_errors(quantity, seen, physics)
        )
        return cls(quantity, physics, np.atleast_2d(gauges.values), *found, rivers.spans(physics))

    @property
    def evidence(self) -> Evidence:
        spread = self.quantity.half_widths(self.physics)[2]
        return Evidence(
            Places.of(self.physics, self.spans), self.errors / spread, self.noise / spread**2
        )

    def informed(self, given: Array, start: Parameters) -> pd.DataFrame:
        """Every basin's estimates, from the gauges `given`."""
        places, physics = Places.of(self.physics), self.physics
        found = self.errors[:, given], self.noise[:, given]
        model = (
            learn(self.quantity, physics.iloc[given], places.take(given), *found, start)
            if len(given)
            else None
        )
        return physics.assign(**model.at(physics, places)) if model and model.process else physics


def fit_process(countries: Iterable[Country]) -> Parameters:
    found = most_likely(START, [country.evidence for country in countries], 1.0)
    return Parameters(*(float(f"{value:.3g}") for value in found))
