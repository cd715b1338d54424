"""Fill the report's template."""

from contextlib import nullcontext
from typing import Any

import geopandas as gpd
import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from ..core.arrays import Array
from ..geometry.grids import Grid, Target
from ..io.results import Results, largest_rivers
from ..io.storage import write_text
from ..vocabulary.colours import BUDGET
from ..vocabulary.columns import flood_periods
from .atlas import MOST_REACHES, Scenery, atlas
from .flags import describe_flags
from .rows import MOST_ROWS, is_crossing, listed, rows_of

_TEMPLATES = Environment(
    loader=PackageLoader("regional.report", "templates"), autoescape=True, undefined=StrictUndefined
)


def render(template: str, **content: Any) -> str:
    return _TEMPLATES.get_template(template).render(**content)


def write_report(
    results: Results,
    target: Target,
    record: dict[str, Any],
    maxima: dict[str, list[float]],
    records: list[dict[str, Any]],
    scenery: Scenery,
) -> None:
    basins, drawn, flags = results.basins, None, describe_flags(record)
    shown = None if basins is None else listed(basins)
    crossings = 0 if basins is None else int(is_crossing(basins).sum())
    with results.maps or nullcontext() as maps:
        if maps is not None and isinstance(target, Grid):
            outlines = shown.geometry if isinstance(shown, gpd.GeoDataFrame) else None
            rivers = largest_rivers(results.directory, MOST_REACHES)
            drawn = atlas(target, maps, *rivers, outlines, scenery)
    data = {
        "periods": [] if shown is None else flood_periods(shown.columns),
        "table": None if shown is None else rows_of(shown, results.gauges, target),
        "budget": list(BUDGET.items()),
        "maxima": {name: [float(f"{x:.3g}") for x in peaks] for name, peaks in maxima.items()},
        "flags": flags,
    }
    page = render(
        "report.html",
        run=record,
        atlas=drawn,
        flags=flags,
        data=data,
        most_rows=MOST_ROWS,
        crossings=crossings,
        basins=0 if basins is None else len(basins) - crossings,
        records=[each | _sparkline(each["plot"]) for each in records[:MOST_ROWS]],
    )
    write_text(results.directory / "report.html", page)


def _sparkline(values: Array) -> dict[str, Any]:
    """Draw a record as an SVG path of bars, 100 units high. A gap has no bar."""
    if not (known := np.flatnonzero(np.isfinite(values))).size:
        return {"path": ""}
    top = values[known].max()
    heights = np.maximum(np.round(100 * values[known] / (top or 1)), 3).astype(int)
    bars = "".join(f"M{k} 100v-{height}" for k, height in zip(known, heights, strict=True))
    return {"path": bars, "width": len(values), "top": f"{float(f'{top:.3g}'):,g}"}
