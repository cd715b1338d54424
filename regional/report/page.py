"""Fill the report's template."""

import base64
import io
import json
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

import numpy as np
import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from .. import plot
from ..io.results import Results
from ..io.workspace import write_text
from ..vocabulary import status
from ..vocabulary.variables import flood_periods

MOST_ROWS = 3000
_MAPS = (
    "runoff_fraction",
    "runoff_fraction_lower",
    "runoff_fraction_upper",
    "runoff_fraction_physics",
    "budyko_runoff_fraction",
    "annual_precipitation",
    "evapotranspiration",
    "climax_conductivity",
    "climax_canopy_density",
    "runoff_change",
    "demand_controlled",
)


def render(template: str, **content: Any) -> str:
    templates = Environment(
        loader=PackageLoader("regional.report", "templates"),
        autoescape=True,
        undefined=StrictUndefined,
    )
    return templates.get_template(template).render(**content)


def png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=100, metadata={"Software": None})
    return buffer.getvalue()


def embedded(image: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(image).decode()


def _drawn(draw: Callable[..., Any], *arguments: Any) -> dict[str, str]:
    figure = Figure((5.6, 4.4))
    ax = draw(*arguments, ax=figure.add_axes((0.14, 0.07, 0.82, 0.85)))
    return {"title": ax.get_title(), "source": embedded(png(figure))}


def write_report(results: Results, record: dict[str, Any], maxima: dict[str, list[float]]) -> None:
    basins, rivers, figures = results.basins, results.rivers, []
    shown = None if basins is None else basins.head(MOST_ROWS)
    with results.maps or nullcontext() as maps:
        if maps is not None:
            names = [*_MAPS, *(str(name) for name in maps if "_year_yield" in str(name))]
            figures = [_drawn(plot.map, maps, name, shown) for name in names if name in maps]
    if rivers is not None and flood_periods(rivers.columns):
        figures.insert(1, _drawn(plot.rivers, rivers, None, shown))
    counts = {kind: (record[kind] or {}).get("flags", {}) for kind in ("cells", "basins")}
    flags = [
        {"name": name, "meaning": meaning, **{kind: counts[kind].get(name, 0) for kind in counts}}
        for name, meaning in status.MEANINGS.items()
    ]
    rounded = {name: [float(f"{x:.3g}") for x in peaks] for name, peaks in maxima.items()}
    page = render(
        "report.html",
        run=record,
        figures=figures,
        flags=flags,
        data=None if shown is None else _table(shown, results.gauges) | {"maxima": rounded},
        most_rows=MOST_ROWS,
    )
    write_text(results.directory / "report.html", page)


def _table(basins: pd.DataFrame, gauges: pd.DataFrame | None) -> dict[str, Any]:
    """Every gauge has a row, and gauges come first."""
    if gauges is not None:
        seen = gauges.set_index("basin").filter(regex=r"^(?!.*_left_out)")
        order = [*seen.index, *basins["basin"][~basins["basin"].isin(seen.index)]]
        basins = (
            pd.DataFrame(basins).set_index("basin").combine_first(seen).loc[order].reset_index()
        )
    periods = flood_periods(basins.columns)
    wanted = r"^(basin|area|flags|mean_flow|runoff_fraction|flood_\d|annual_prec)"
    wanted += "|^use$|^monthly_runoff|^snap_|_factor$"
    columns = [
        *basins.filter(regex=wanted).columns,
        *basins.columns.intersection(list(plot.BUDGET)),
    ]
    rows = json.loads(
        pd.DataFrame(basins[columns])
        .replace([np.inf, -np.inf], np.nan)
        .to_json(orient="records", double_precision=5)
    )
    return {"periods": periods, "rows": rows, "budget": list(plot.BUDGET.items())}
