"""Redraw the papers' main results: `python -m examples.papers [FOLDER]`."""

import sys
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from scipy import stats

import regional

SOILS = ("clay", "clay loam", "silty loam", "sandy loam")
CLIMATE = (
    "annual_precipitation",
    "potential_evaporation",
    "storm_duration",
    "interstorm_duration",
    "season_length",
    "storm_depth_shape",
)
CLIMATES: dict[str, dict[str, Any]] = {  # E7 table 1
    "Clinton": dict(zip(CLIMATE, (1113, 1.5, 7.68, 72, 365, 0.5), strict=True)),
    "Santa Paula": dict(zip(CLIMATE, (544, 2.7, 34.3, 250, 212, 0.25), strict=True)),
}
BASIN = (
    "area",
    "length_ratio",
    "stream_length",
    "kinematic_parameter",
    "storm_intensity",
    "storm_duration",
    "storm_count",
)
SOIL = ("conductivity", "suction", "porosity", "disconnectedness", "soil_moisture")
BASINS = {  # DG chapter 4
    "Santa Paula": dict(
        zip(
            BASIN + SOIL,
            (103.6, 2.3, 16.9, 1, 1, 34.3, 15.7, 0.44, 6500, 0.3, 5.15, 0.55),
            strict=True,
        )
    ),
    "Nashua": dict(
        zip(
            BASIN + SOIL,
            (277, 3, 22, 1.5, 0.84, 7.7, 109, 0.17, 14000, 0.35, 4.75, 0.72),
            strict=True,
        )
    ),
    "Davidson": dict(
        zip((*BASIN, "phi_index"), (104.6, 2.41, 8.8, 1, 4.065, 5.263, 24, 10.5), strict=True)
    ),
}
BARE = {"canopy_density": 0, "retention_capacity": 0}


def panels(rows: int, columns: int) -> tuple[Figure, Any]:
    figure = Figure((3.6 * columns, 3.1 * rows), layout="constrained")
    return figure, figure.subplots(rows, columns)


def runoff_and_evaporation() -> Figure:
    """E77 figures 5 and 6."""
    figure, (left, right) = panels(1, 2)
    site = {**CLIMATES["Clinton"], **BARE, "storm_intensity": 2, "disconnectedness": 6}
    suction = xr.DataArray(np.geomspace(0.2, 3e5, 90), dims="suction_step")
    for gravity in (0.05, 0.25, 0.5, 1):
        soil = {"conductivity": 4 * gravity, "suction": suction, "soil_moisture": 0}
        result = regional.storm_runoff(site | soil)
        left.plot(
            result["capillary_parameter"], result["surface_runoff_fraction"], label=f"G = {gravity}"
        )
    left.set(
        xlim=(0, 2),
        xlabel="capillary parameter σ",
        ylabel="surface runoff / rain",
        title="Surface runoff function",
    )
    rain = xr.DataArray(np.geomspace(40, 3000, 90), dims="rain")
    result = regional.similarity(
        {**CLIMATES["Clinton"], **BARE, "annual_precipitation": rain}, "sandy loam"
    )
    e = result["exfiltration_parameter"]
    right.loglog(e, result["evaporation_efficiency"], label="J(E)")
    right.loglog(e, np.minimum(np.sqrt(np.pi * e / 2), 1), ":", color="grey", label="asymptotes")
    right.set(
        xlabel="exfiltration parameter E",
        ylabel="actual / potential",
        title="Bare soil evaporation function",
    )
    for ax in (left, right):
        ax.legend(frameon=False)
    return figure


def soil_sensitivity() -> Figure:
    """E77 figure 8."""
    figure, axes = panels(2, 4)
    log_k, c = (
        xr.DataArray(np.linspace(-11, -8, 50), dims="k"),
        xr.DataArray(np.linspace(4, 11, 50), dims="c"),
    )
    suction = 0.745 * np.sqrt(0.35 / 10 ** (log_k + 0.15 + 0.065 * c + 0.035 * c**2))
    soil = {"conductivity": 3e9 * 10**log_k, "suction": suction, "disconnectedness": c}
    for row, (place, climate) in zip(axes, CLIMATES.items(), strict=True):
        result = regional.water_balance({**climate, **BARE, **soil}).transpose("c", "k")
        for ax, name in zip(
            row,
            ("soil_moisture", "evapotranspiration", "surface_runoff", "groundwater_runoff"),
            strict=True,
        ):
            share = result[name] / (
                1 if name == "soil_moisture" else climate["annual_precipitation"]
            )
            filled = ax.contourf(log_k, c, share, np.linspace(0, 1, 21), cmap="YlGnBu")
            ax.set(
                xlabel="log10 permeability, cm²",
                ylabel="c",
                title=f"{place}: {name.replace('_', ' ')}",
            )
    figure.colorbar(filled, ax=axes, label="saturation, or share of the rain")
    return figure


def yield_frequency() -> Figure:
    """E7 figures 3, 5 and 8."""
    figure, axes = panels(1, 3)
    levels, ticks = stats.norm.cdf(np.linspace(-2.3, 2.3, 25)), [0.02, 0.1, 0.5, 0.9, 0.98]

    def draw(ax: Any, climate: dict[str, Any], label: str, **options: Any) -> None:
        result = regional.yield_frequency(climate, levels, **options)
        ax.plot(
            stats.norm.ppf(levels),
            result["annual_yield"] / climate["annual_precipitation"],
            label=label,
        )

    for ax, climate in zip(axes, CLIMATES.values(), strict=False):
        for soil in SOILS:
            best = regional.equilibrium_vegetation(climate, soil)["equilibrium_plant_coefficient"]
            draw(ax, climate | {"plant_coefficient": best}, soil, soil=soil)
    for canopy in ("fixed", "yearly"):
        draw(axes[2], CLIMATES["Santa Paula"], f"{canopy} canopy", soil="silty loam", canopy=canopy)
    draw(axes[2], CLIMATES["Santa Paula"] | {"canopy_density": 0}, "bare", soil="silty loam")
    for ax, title in zip(axes, (*CLIMATES, "Santa Paula, silty loam"), strict=True):
        ax.set_xticks(stats.norm.ppf(ticks), ticks)
        ax.set(xlabel="probability of less", ylabel="yield / mean rain", title=title)
        ax.legend(frameon=False)
    return figure


def flood_curves() -> Figure:
    """DG figures 4.3, 4.14 and 4.15."""
    figure, axes = panels(1, 3)
    periods = np.geomspace(1, 200, 30).tolist()
    for ax, (name, basin) in zip(axes, BASINS.items(), strict=True):
        for method in ["phi_index"] if "phi_index" in basin else ["published", "exact"]:
            result = regional.flood_frequency(basin, periods, method, series="exceedance")
            ax.semilogx(periods, result["flood"], label=method)
        ax.set(xlabel="return period, years", ylabel="m³/s", title=name, ylim=(0, None))
        ax.legend(frameon=False)
    return figure


def moisture_histograms() -> Figure:
    """DG figure A.2."""
    figure, axes = panels(2, 4)
    fine = np.linspace(0.005, 0.995, 200)
    for row, (place, climate) in zip(axes, CLIMATES.items(), strict=True):
        for ax, soil in zip(row, SOILS, strict=True):
            result = regional.antecedent_moisture(climate | {"canopy_density": 0.7}, soil=soil)
            ax.bar(
                result["saturation"], result["antecedent_moisture_density"], 0.05, color="#9cc7e4"
            )
            ax.plot(
                fine,
                stats.beta.pdf(fine, result["beta_r"], result["beta_t"] - result["beta_r"]),
                "k",
            )
            ax.set(xlabel="saturation before a storm", ylabel="density", title=f"{place}, {soil}")
    return figure


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for draw in (
        runoff_and_evaporation,
        soil_sensitivity,
        yield_frequency,
        flood_curves,
        moisture_histograms,
    ):
        draw().savefig(path := folder / f"{draw.__name__}.png", dpi=80, metadata={"Software": None})
        print(path)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[1] / "docs/images")
