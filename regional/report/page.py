"""Fill the report's template."""

import base64
import io
import json
from contextlib import nullcontext
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from .. import plot
from ..core.arrays import Array
from ..geometry.grids import Grid, Target
from ..io.results import Results
from ..io.storage import write_text
from ..vocabulary import status
from ..vocabulary.columns import flood_periods, parse, with_role
from ..vocabulary.variables import Role
from .atlas import atlas

MOST_ROWS = 3000


_TEMPLATES = Environment(
    loader=PackageLoader("regional.report", "templates"), autoescape=True, undefined=StrictUndefined
)


def render(template: str, **content: Any) -> str:
    return _TEMPLATES.get_template(template).render(**content)


def png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=100, metadata={"Software": None})
    return buffer.getvalue()


def embedded(image: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(image).decode()


def write_report(
    results: Results,
    target: Target,
    record: dict[str, Any],
    maxima: dict[str, list[float]],
    records: list[dict[str, Any]],
) -> None:
    basins, drawn = results.basins, None
    shown = None if basins is None else basins.head(MOST_ROWS).reset_index(drop=True)
    with results.maps or nullcontext() as maps:
        if maps is not None and isinstance(target, Grid):
            outlines = shown.geometry if isinstance(shown, gpd.GeoDataFrame) else None
            drawn = atlas(target, maps, results.rivers, outlines)
    counts = {kind: (record[kind] or {}).get("flags", {}) for kind in ("cells", "basins")}
    flags = [
        {"name": name, "meaning": meaning, "bit": int(status.Status[name])}
        | {kind: counts[kind].get(name, 0) for kind in counts}
        for name, meaning in status.MEANINGS.items()
    ]
    data = {
        "periods": [] if shown is None else flood_periods(shown.columns),
        "rows": [] if shown is None else _rows(shown.assign(outline=shown.index), results.gauges),
        "budget": list(plot.BUDGET.items()),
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


def _rows(basins: pd.DataFrame, gauges: pd.DataFrame | None) -> Any:
    """Build the rows of the report's table of basins.

    Every gauge has a row, and they come first.
    """
    if gauges is not None:
        seen = gauges[[n for n in gauges if "_left_out" not in parse(n).endings]].set_index("basin")
        order = [*seen.index, *basins["basin"][~basins["basin"].isin(seen.index)]]
        basins = (
            pd.DataFrame(basins).set_index("basin").combine_first(seen).loc[order].reset_index()
        )
    columns = ["outline", *with_role(Role.PANEL, basins)]
    return json.loads(
        pd.DataFrame(basins[columns])
        .replace([np.inf, -np.inf], np.nan)
        .to_json(orient="records", double_precision=5)
    )
