"""The hydrology of places with no stream gauges: runoff, climax soils and floods."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.2.0"

# Imported on first use, so that `regional --help` does not wait for the scientific stack.
_HOMES = {
    "RegionalError": "errors",
    "Results": "io.results",
    "Status": "vocabulary.status",
    "estimate": "functions.estimate",
    "storm_statistics": "functions.climate",
    "potential_evaporation": "functions.climate",
    "climax_soil": "functions.balance",
    "water_balance": "functions.balance",
    "seasonal_balance": "functions.seasonal",
    "flood_frequency": "functions.floods",
    "design_hydrograph": "functions.design",
    "yield_frequency": "functions.annual_yield",
    "fit_yield": "functions.annual_yield",
    "storm_runoff": "functions.storm_runoff",
    "equilibrium_vegetation": "functions.vegetation",
    "similarity": "functions.vegetation",
    "sensitivity": "functions.change",
    "scenario": "functions.change",
    "unit_hydrograph": "functions.hydrograph",
    "storm_hydrograph": "functions.hydrograph",
    "antecedent_moisture": "functions.antecedent",
    "depression_storage": "functions.depressions",
    "measure_depressions": "functions.depressions",
    "depression_event": "functions.depressions",
    "depression_regressions": "functions.depressions",
    "run": "pipeline.runner",
}
__all__ = [*_HOMES, "plot"]

if TYPE_CHECKING:
    from . import plot as plot
    from .errors import RegionalError as RegionalError
    from .functions.annual_yield import fit_yield as fit_yield
    from .functions.annual_yield import yield_frequency as yield_frequency
    from .functions.antecedent import antecedent_moisture as antecedent_moisture
    from .functions.balance import climax_soil as climax_soil
    from .functions.balance import water_balance as water_balance
    from .functions.change import scenario as scenario
    from .functions.change import sensitivity as sensitivity
    from .functions.climate import potential_evaporation as potential_evaporation
    from .functions.climate import storm_statistics as storm_statistics
    from .functions.depressions import depression_event as depression_event
    from .functions.depressions import depression_regressions as depression_regressions
    from .functions.depressions import depression_storage as depression_storage
    from .functions.depressions import measure_depressions as measure_depressions
    from .functions.design import design_hydrograph as design_hydrograph
    from .functions.estimate import estimate as estimate
    from .functions.floods import flood_frequency as flood_frequency
    from .functions.hydrograph import storm_hydrograph as storm_hydrograph
    from .functions.hydrograph import unit_hydrograph as unit_hydrograph
    from .functions.seasonal import seasonal_balance as seasonal_balance
    from .functions.storm_runoff import storm_runoff as storm_runoff
    from .functions.vegetation import equilibrium_vegetation as equilibrium_vegetation
    from .functions.vegetation import similarity as similarity
    from .io.results import Results as Results
    from .pipeline.runner import run as run
    from .vocabulary.status import Status as Status


def __getattr__(name: str) -> Any:
    if name == "plot":
        return import_module(".plot", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module 'regional' has no attribute '{name}'")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted(__all__)
