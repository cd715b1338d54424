"""Sub-basins that name their downstream neighbour, as HydroBASINS and MERIT-Basins do."""

from functools import reduce
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ...basins.subbasins import SubBasins, link, oriented
from ...core.simd.tables import Array
from ...errors import RegionalError, naming
from ...geometry.regrid import match_names
from ..spec import NetworkSpec
from .tables import ID_COLUMNS, key_of
from .vectors import as_names, read_features, read_polygons

_DOWNSTREAM = (
    "next_down", "nextdownid", "next_basin", "downstream", "downstream_id", "next_id", "to_id",
    "toid", "ds_id", "dslinkno",
)  # fmt: skip
_UPSTREAM_AREA = ("up_area", "uparea", "upland_skm", "upstream_area")  # km²
_SINK = 2  # HydroBASINS's ENDO, whose NEXT_DOWN carries no water


def _column(features: gpd.GeoDataFrame, names: tuple[str, ...]) -> pd.Series | None:
    """Give the first value among these columns, since joined files may use different ones."""
    present = [features[name] for name in names if name in features]
    return reduce(pd.Series.combine_first, present) if present else None


def _downstream_names(spec: NetworkSpec) -> tuple[str, ...]:
    return (key_of(spec.downstream),) if spec.downstream else _DOWNSTREAM


def _numbers(column: pd.Series | None, count: int) -> Array:
    return (
        np.full(count, np.nan)
        if column is None
        else pd.to_numeric(column, errors="coerce").to_numpy(float)
    )


def read_network(spec: NetworkSpec, drawn: NetworkSpec | None, folder: Path) -> SubBasins:
    """What the polygons do not tell is taken from lines of the same names."""
    wanted = [*_downstream_names(spec), *_UPSTREAM_AREA, "endo"]
    polygons = read_polygons(spec, folder, keep=wanted, links=_downstream_names(spec))
    if polygons.attrs.get("notes"):
        raise RegionalError('no column of names is known; add id = "..." beside its path')
    told = [_column(polygons, names) for names in (_downstream_names(spec), _UPSTREAM_AREA)]
    lines, notes = None, list[str]()
    if drawn:
        with naming(f"river_lines ({drawn.label})"):
            chosen, by_name, notes = _lines_of(polygons, drawn, folder)
        lines = chosen.geometry.to_numpy()
        for k, names in enumerate((_downstream_names(drawn), _UPSTREAM_AREA) if by_name else ()):
            told[k] = _column(chosen, names) if told[k] is None else told[k]
    if told[0] is None:
        raise RegionalError(
            'no column names the downstream neighbour. Add downstream = "..." beside its path; '
            "MERIT-Basins has it in the rivers' file, so give that as river_lines"
        )
    names = polygons["basin"].to_numpy()
    below = match_names(as_names(told[0]).to_numpy(), names)
    below[_numbers(_column(polygons, ("endo",)), len(names)) == _SINK] = -1
    if len(names) > 1 and (below < 0).all():
        notes.append(f"no value of '{told[0].name}' names a sub-basin, so each stands alone")
    outlines = polygons.drop(columns=[*wanted, "area"], errors="ignore")
    network = link(outlines, below, _numbers(told[1], len(names)), notes)
    return network if lines is None else network._replace(lines=oriented(network, lines))


def _lines_of(
    polygons: gpd.GeoDataFrame, spec: NetworkSpec, folder: Path
) -> tuple[gpd.GeoDataFrame, bool, list[str]]:
    """A row for each sub-basin, and whether they bear its name or only lie in it."""
    ids = (key_of(spec.id),) if spec.id else ID_COLUMNS
    keep = [*ids, *_downstream_names(spec), *_UPSTREAM_AREA]
    lines = read_features(
        spec, folder, ("LineString", "MultiLineString"), False, keep, _downstream_names(spec)
    )
    lines = lines.set_geometry(shapely.line_merge(lines.geometry.force_2d().values), crs=lines.crs)
    lines, names = lines.to_crs(polygons.crs), polygons["basin"].to_numpy()
    middles = shapely.line_interpolate_point(lines.geometry.values, 0.5, normalized=True)
    inside, holder = shapely.STRtree(polygons.geometry.values).query(middles, "intersects")
    named = [
        match_names(as_names(lines[key]).to_numpy(), names)
        for key in lines
        if key in ("basin", *ids)
    ]
    owner = max(named, key=lambda each: (each[inside] == holder).sum())
    by_name = bool(inside.size and (owner[inside] == holder).mean() > 0.5)
    if not by_name:
        owner[:], owner[inside] = -1, holder
    if (owner < 0).all():
        raise RegionalError("no line lies in a sub-basin; check the CRS of each")
    size = np.nan_to_num(_numbers(_column(lines, _UPSTREAM_AREA), len(lines)))
    order = np.lexsort((shapely.length(lines.geometry.values), size))
    main = pd.Series(order, owner[order]).groupby(level=0).last().drop(-1, errors="ignore")
    left = len(lines) - len(main)
    note = f"{left:,} river lines are left out, as only a sub-basin's main one has its floods"
    return (
        lines.iloc[main].set_axis(main.index).reindex(range(len(names))),
        by_name,
        [note] * bool(left),
    )
