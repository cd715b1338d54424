"""The gauged basins of each country, joined, and parted into the groups that are left out."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from regional.core.arrays import Array
from regional.core.intervals import SCORED_PERIODS
from regional.core.seasonal.weather import Descriptors, weather_of
from regional.core.storms import DAYS
from regional.fields.derived.rain import has_monthly_rain
from regional.fields.inputs import Inputs
from regional.fields.lifting import core_scale
from regional.geometry.regrid import match_names

COUNTRIES = {
    "runoff": ("us", "britain", "australia", "brazil", "chile", "india"),
    "floods": (
        "us",
        "australia",
        "brazil",
        "canada",
        "france",
        "africa",
        "asia",
        "maritime",
        "india",
    ),
}
FLOODS = [f"flood_{period}" for period in SCORED_PERIODS]
YEARS = ["dry_year_runoff_10", "wet_year_runoff_10"]
SMALL_SET = 20  # basins; a set of this size weighs half as much as a very large one
BLOCK = 4.0  # degrees
FOLDS = 10


def title(country: str) -> str:
    return "US" if country == "us" else country.title()


def folder_of(data: Path, kind: str, country: str) -> Path:
    return data / ("basins" if country == "us" else f"gauges/{kind}/{country}")


@dataclass(frozen=True)
class Gauges:
    kind: str
    inputs: xr.Dataset
    """Monthly means along `basin`."""
    observed: pd.DataFrame

    @classmethod
    def read(cls, data: Path, kind: str) -> "Gauges":
        inputs, observed = [], []
        for country in COUNTRIES[kind]:
            folder = folder_of(data, kind, country)
            ds = xr.load_dataset(folder / "monthly.nc")
            seen = pd.read_csv(folder / "observed.csv", dtype={"basin": str})
            rows = match_names(ds["basin"].values.astype(str), seen["basin"].to_numpy())
            assert (rows >= 0).all(), f"{folder}: observed.csv lacks some basins"
            peaks = seen.get("peaks", "instantaneous")
            observed.append(seen.assign(country=country, peaks=peaks).iloc[rows])
            canopy = ds.get(
                "canopy_density", ds["area"].copy(data=np.full(len(rows), np.nan)).drop_attrs()
            )
            inputs.append(ds.assign(canopy_density=canopy).drop_vars("basin"))
        return cls(kind, xr.concat(inputs, "basin"), pd.concat(observed, ignore_index=True))

    def take(self, chosen: Array) -> "Gauges":
        return Gauges(self.kind, self.inputs.isel(basin=chosen), self.observed[chosen])

    def having(self, columns: list[str]) -> "Gauges":
        return self.take(self.observed[columns].notna().all(axis=1).to_numpy())

    def given(self, inputs: xr.Dataset) -> "Gauges":
        return Gauges(self.kind, inputs, self.observed)

    @property
    def country(self) -> Array:
        return self.observed["country"].to_numpy()

    @property
    def fold(self) -> Array:
        """Blocks are dealt out by their place alone, so that runoff and floods share them."""
        row, column = (self.inputs[name].values // BLOCK for name in ("latitude", "longitude"))
        return ((3 * row + column) % FOLDS).astype(int)

    @property
    def weights(self) -> Array:
        """A large country's weights add up to one. Small, noisy sets of floods weigh less."""
        sizes = self.observed.groupby("country")["country"].transform("size").to_numpy()
        return 1 / (sizes + SMALL_SET * (self.kind == "floods"))

    @property
    def values(self) -> Array:
        """Runoff fractions, or floods of shape (periods, basins); India has none of those."""
        return self.observed["runoff_fraction" if self.kind == "runoff" else FLOODS].to_numpy().T

    @property
    def year_ratios(self) -> Array:
        """The 1-in-10 dry and wet years' runoff over the mean, as (2, basins)."""
        return self.observed[YEARS].to_numpy().T / self.observed["runoff"].to_numpy()

    @property
    def descriptors(self) -> Descriptors:
        known = Inputs(self.inputs)

        def monthly(name: str) -> Array:
            values = known[name].broadcast_like(known["area"])
            return values.transpose(..., "basin").values * core_scale(name)

        rain = monthly("monthly_precipitation") if has_monthly_rain(known) else np.ones(1)
        warmth = monthly("temperature") if "temperature" in self.inputs else None
        return weather_of(
            monthly("annual_precipitation"), rain, monthly("potential_evaporation"), warmth
        ).descriptors


def world_inputs(data: Path) -> xr.Dataset:
    """Give the world's climate, with the mean slope of each of its cells."""
    climate, slope = (xr.load_dataset(data / f"world/{name}.nc") for name in ("climate", "slope"))
    means = slope["terrain_slope"].coarsen(lat=3, lon=3).mean()  # type: ignore[attr-defined]
    return climate.assign(
        terrain_slope=means.reindex_like(climate, method="nearest", tolerance=0.01)
    )


def thinned_inputs(ds: xr.Dataset) -> dict[str, xr.Dataset]:
    """The inputs as users may have them, the fullest first."""
    days = xr.DataArray(DAYS, dims="month")
    annual = ds.drop_vars("wet_days").weighted(days).mean("month", keep_attrs=True)
    return {
        "monthly means and wet days": ds,
        "no canopy or texture": ds.drop_vars(["canopy_density", "sand", "clay"]),
        "no wet days": ds.drop_vars("wet_days"),
        "no slope": ds.drop_vars("terrain_slope"),
        "as the open-data recipe": ds.drop_vars(
            ["wet_days", "canopy_density", "potential_evaporation"]
        ),
        "no temperature": ds.drop_vars("temperature"),
        "evaporation from temperature": ds.drop_vars("potential_evaporation"),
        "annual means alone": annual,
    }
