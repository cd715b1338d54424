"""Figures for notebooks.

Each function draws on `ax`, or on a new figure, and returns the axes. A typical use is:

    results = regional.run("recipe.toml")
    regional.plot.map(results.maps, "runoff_fraction", results.basins)
    regional.plot.flood_curve(results.basins.iloc[0])
"""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter
from shapely import get_coordinates

from .errors import RegionalError
from .vocabulary import colours
from .vocabulary.colours import BLUE, BUDGET
from .vocabulary.columns import flood_periods, parse

__all__ = ["flood_curve", "map", "rivers", "water_budget"]

MOST_PIXELS = 900  # A map is thinned to at most this many pixels along each side.


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def _scale(name: str, values: Any) -> ScalarMappable:
    scheme = colours.scheme(name, values)
    return ScalarMappable(
        (LogNorm if scheme.logarithmic else Normalize)(scheme.low, scheme.high), scheme.ramp
    )


def _frame(ax: Axes, scale: ScalarMappable, title: str, units: str, geographic: bool) -> None:
    bar = ax.figure.colorbar(
        scale, ax=ax, shrink=0.75, extend="both", label="" if units == "1" else units
    )
    if isinstance(scale.norm, LogNorm):
        decades = np.log10(scale.norm.vmax / scale.norm.vmin)  # type: ignore[operator]
        ticks = (
            LogLocator(subs=(1,) if decades > 2.5 else (1, 2, 5))
            if decades > 0.9
            else MaxNLocator(5)
        )
        bar.ax.yaxis.set_major_locator(ticks)
        bar.ax.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        bar.ax.yaxis.set_minor_formatter(NullFormatter())
    latitude = np.clip(np.mean(ax.get_ylim()), -75, 75) if geographic else 0
    ax.set_aspect(1 / np.cos(np.radians(latitude)))
    ax.set(xlabel="", ylabel="")
    ax.set_title(title[:1].upper() + title[1:], fontsize="medium")
    ax.ticklabel_format(useOffset=False, style="plain")
    ax.locator_params(nbins=5)
    ax.tick_params(labelsize="small")


def _outline(ax: Axes, basins: Any, crs: Any, colour: str = "#222") -> None:
    if not isinstance(basins, gpd.GeoDataFrame):
        return
    shapes = basins.geometry.dropna()
    edges = (shapes.to_crs(crs) if crs else shapes).boundary.explode()
    lines = [get_coordinates(line) for line in edges]
    if lines and max(ax.get_xlim()) > 180 and (crs or shapes.crs).is_geographic:
        lines = [
            np.where((line[:, :1] < max(ax.get_xlim()) - 360) & [True, False], line + 360, line)
            for line in lines
        ]
    ax.add_collection(LineCollection(lines, colors=colour, linewidths=0.6), autolim=False)


def map(
    maps: xr.Dataset, name: str = "runoff_fraction", basins: Any = None, ax: Axes | None = None
) -> Axes:
    """Draw one map with its colour bar. Grey cells have no value.

    Parameters
    ----------
    maps : xarray.Dataset
        Gridded results, such as `Results.maps`. The colour bar shows the variable's `units`
        attribute.
    name : str, default "runoff_fraction"
        The variable to draw. It must have two dimensions, so first select a single month or other
        such label.
    basins : geopandas.GeoDataFrame, optional
        The basins whose outlines are drawn on top, such as `Results.basins`. A table without
        geometry is ignored.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import xarray as xr
    >>> import regional
    >>> grid = {"lat": [45.0, 46.0], "lon": [7.0, 8.0]}
    >>> maps = xr.Dataset({"runoff": (("lat", "lon"), [[200, 300], [400, 500]])}, grid)
    >>> regional.plot.map(maps, "runoff").get_title()
    'Runoff'
    """
    if name not in maps or maps[name].ndim != 2:
        raise RegionalError(
            f"'{name}' is not a two-dimensional variable of this dataset. Check the name. If the "
            "variable has another dimension, such as month, select one value of it first"
        )
    field, ax = maps[name], _axes(ax)
    rows, columns = sorted(
        field.dims, key=lambda dim: str(dim).lower().startswith(("x", "lon", "rlon"))
    )
    stride = -(-max(field.shape) // MOST_PIXELS)
    field = field.transpose(rows, columns)[::stride, ::stride].load()
    mapping = next((v.attrs for v in maps.variables.values() if "crs_wkt" in v.attrs), {})
    crs = gpd.GeoSeries([], crs=mapping["crs_wkt"]).crs if mapping else None
    scale = _scale(name, field)
    ax.set_facecolor("#e4e4e4")
    ax.pcolormesh(
        field[columns],
        field[rows],
        field,
        norm=scale.norm,  # type: ignore[arg-type]
        cmap=scale.cmap,
        shading="nearest",
        rasterized=True,
    )
    _outline(ax, basins, crs)
    geographic = crs.is_geographic if crs else str(rows).startswith("lat")
    _frame(ax, scale, field.attrs.get("long_name", name), field.attrs.get("units", ""), geographic)
    return ax


def rivers(
    reaches: gpd.GeoDataFrame, name: str | None = None, basins: Any = None, ax: Axes | None = None
) -> Axes:
    """Draw the river network, coloured by one column.

    Parameters
    ----------
    reaches : geopandas.GeoDataFrame
        One line for each reach, such as `Results.rivers`. It needs a CRS and an `area` column
        (km²), which sets the width of the lines. Floods are in m³/s.
    name : str, optional
        The column that sets the colour. The default is the flood with the longest return period.
    basins : geopandas.GeoDataFrame, optional
        The basins whose outlines are drawn on top, such as `Results.basins`. A table without
        geometry is ignored.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import geopandas as gpd
    >>> import regional
    >>> lines = gpd.GeoSeries.from_wkt(["LINESTRING (7 45, 8 46)", "LINESTRING (8 46, 9 46)"])
    >>> columns = {"area": [50, 200], "flood_10": [20, 60], "flood_100": [45, 130]}
    >>> reaches = gpd.GeoDataFrame(columns, geometry=lines, crs="EPSG:4326")
    >>> regional.plot.rivers(reaches).get_title()
    '100-year flood'
    """
    name = name or f"flood_{flood_periods(reaches.columns)[-1][1]}"
    reaches, ax = reaches.sort_values("area"), _axes(ax)
    scale, size = _scale(name, reaches[name]), np.log(reaches["area"] / reaches["area"].min())
    lines = [get_coordinates(line) for line in reaches.geometry]
    thinnest = 0.6 if len(lines) < 5000 else 0.15
    drawn = LineCollection(
        lines,
        linewidths=thinnest + 1.8 * (size / max(size.max(), 1)) ** 2,
        cmap=scale.cmap,
        norm=scale.norm,
    )
    drawn.set_array(reaches[name].to_numpy())
    ax.add_collection(drawn)
    ax.autoscale_view()
    _outline(ax, basins, reaches.crs, "#999")
    flood = bool(flood_periods([name]))
    title = parse(name).description if flood else name.replace("_", " ")
    _frame(ax, scale, title, "m3 s-1" if flood else "", reaches.crs.is_geographic)
    return ax


def flood_curve(basin: pd.Series | xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draw a basin's flood frequency curve with its 90% interval.

    Parameters
    ----------
    basin : pandas.Series or xarray.Dataset
        A row of `Results.basins`, or the result of `flood_frequency` for one basin. A row needs
        `flood_<T>`, `flood_<T>_lower` and `flood_<T>_upper` for each return period T in years. The
        floods are in m³/s.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import regional
    >>> basin = {"annual_precipitation": 900, "potential_evaporation": 2.5, "area": 100}
    >>> floods = regional.flood_frequency(basin, method="seasonal")
    >>> regional.plot.flood_curve(floods).get_xlabel()
    'Return period (years)'
    """
    ax, endings = _axes(ax), ("", "_lower", "_upper")
    if isinstance(basin, xr.Dataset):
        periods = basin["return_period"].values
        flood, lower, upper = (basin[f"flood{end}"].squeeze().values for end in endings)
    else:
        periods, labels = zip(*flood_periods(basin.index), strict=True)  # type: ignore[assignment]
        flood, lower, upper = (
            np.array([basin[f"flood_{t}{end}"] for t in labels], float) for end in endings
        )
    ax.fill_between(
        periods, lower, upper, color=BLUE, alpha=0.15, linewidth=0, label="90% interval"
    )
    ax.plot(periods, flood, "o-", color=BLUE, label="estimate")
    ax.set(
        xscale="log", xlabel="Return period (years)", ylabel="Peak discharge (m³/s)", ylim=(0, None)
    )
    ax.set_xticks(periods, [f"{period:g}" for period in periods])
    ax.minorticks_off()
    ax.legend(frameon=False, loc="upper left")
    return ax


def water_budget(basin: pd.Series | xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draw how the annual precipitation of one basin or cell divides into three fluxes.

    Parameters
    ----------
    basin : pandas.Series or xarray.Dataset
        A row of `Results.basins`, or the result of a water balance for one place. It needs
        `evapotranspiration`, `surface_runoff` and `groundwater_runoff`, in mm per year.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import regional
    >>> site = {"annual_precipitation": 900, "potential_evaporation": 2.5}
    >>> budget = regional.water_balance(site, soil="silty loam")
    >>> regional.plot.water_budget(budget).get_xlabel()
    'mm a year, of 900 mm of precipitation'
    """
    ax, depths = _axes(ax), [float(basin[name]) for name in BUDGET]
    bars = ax.barh(
        [name.replace("_", " ").capitalize() for name in BUDGET],
        depths,
        color=list(BUDGET.values()),
    )
    ax.bar_label(bars, fmt="%.0f", padding=3)
    ax.invert_yaxis()
    ax.margins(x=0.12)
    ax.set_xlabel(f"mm a year, of {sum(depths):.0f} mm of precipitation")
    return ax
