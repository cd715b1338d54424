"""Every prediction that the constants, the intervals and the page are made from."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import xarray as xr

import regional
from regional.core.arrays import Array
from regional.core.calibration import Calibration
from regional.core.familiar import Familiar
from regional.core.intervals import Errors
from regional.functions.budyko import budyko_balance

from .errors import Sample, fit_errors
from .fitting import each_kind
from .learning import Country, fit_process
from .left_out import GROUPINGS, Fits
from .nesting import Rivers
from .sets import Gauges, thinned_inputs

OTHER_INPUTS_WEIGHT = 0.4  # of each thinner kind of input, in the errors behind an interval


@dataclass(frozen=True)
class Trial:
    """One method's left-out predictions from one kind of input."""

    gauges: Gauges
    blocks: Array
    countries: Array


def _budyko(ds: xr.Dataset, _: str) -> Array:
    return budyko_balance(ds)["runoff_fraction"].values


def _annual(soil: str, ds: xr.Dataset, _: str) -> Array:
    return regional.water_balance(ds, soil)["runoff_fraction"].values


def _papers_floods(method: str, ds: xr.Dataset, _: str) -> Array:
    return regional.flood_frequency(ds, method=method, soil="climax")["flood"].values


@dataclass(frozen=True)
class Study:
    data: Path
    runoff: Gauges
    floods: Gauges
    fits: Fits

    def seasonal(self, gauges: Gauges) -> Trial:
        return Trial(gauges, *(self.fits.predict(gauges, grouping) for grouping in GROUPINGS))

    @cached_property
    def trials(self) -> dict[str, dict[str, Trial]]:
        """By method and kind of input. Nothing in the papers' methods or Budyko's is fitted."""

        def unfitted(gauges: Gauges, solve: Callable[[xr.Dataset, str], Array]) -> dict[str, Trial]:
            predicted = each_kind(gauges, solve)
            return {"": Trial(gauges, predicted, predicted)}

        trials = {
            method: {
                name: self.seasonal(gauges.given(ds))
                for name, ds in thinned_inputs(gauges.inputs).items()
            }
            for method, gauges in (
                ("runoff_seasonal", self.runoff),
                ("flood_seasonal", self.floods),
            )
        }
        trials["runoff_budyko"] = unfitted(
            trials["runoff_seasonal"]["annual means alone"].gauges, _budyko
        )
        for soil in ("given", "climax"):
            trials[f"runoff_annual_{soil}"] = unfitted(self.runoff, partial(_annual, soil))
        peaked = self.floods.take(self.floods.observed["peaks"].to_numpy() == "instantaneous")
        for method in ("exact", "published", "phi_index"):
            trials[f"flood_{method}"] = unfitted(peaked, partial(_papers_floods, method))
        return trials

    def samples(self, method: str) -> list[Sample]:
        """The errors with whole countries left out."""
        trials = enumerate(self.trials[method].values())
        return [
            Sample.of(t.gauges, t.countries, OTHER_INPUTS_WEIGHT if k else 1) for k, t in trials
        ]

    @cached_property
    def errors(self) -> dict[str, Errors]:
        return {method: fit_errors(method, self.samples(method)) for method in self.trials}

    @cached_property
    def countries(self) -> dict[str, dict[str, Country]]:
        """By kind and name, to learn from."""
        found: dict[str, dict[str, Country]] = {}
        rivers = Rivers(self.data)
        for kind, method in (("runoff", "runoff_seasonal"), ("floods", "flood_seasonal")):
            trial = next(iter(self.trials[method].values()))
            known = np.isfinite(np.atleast_2d(trial.gauges.values)).all(0)
            found[kind] = {}
            for name in dict.fromkeys(trial.gauges.country[known]):
                here = trial.gauges.country == name
                found[kind][name] = Country.of(
                    trial.gauges.take(here), trial.countries[..., here], self.errors[method], rivers
                )
        return found

    @cached_property
    def calibration(self) -> Calibration:
        return replace(
            self.fits.final,
            errors=self.errors,
            learning={
                k: fit_process(each.values())._asdict() for k, each in self.countries.items()
            },
            familiar={
                each.kind: Familiar.of(each.descriptors) for each in (self.runoff, self.floods)
            },
        )
