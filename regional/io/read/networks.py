"""Read sub-basins that name their downstream neighbour, as in HydroBASINS and MERIT-Basins."""

from pathlib import Path
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ...basins.subbasins import MISSING, SubBasins, link, oriented
from ...core.arrays import Array
from ...errors import RegionalError, naming
from ...geometry.regrid import match_names
from ..spec import NetworkSpec
from .links import (
    MOUTH,
    SEQUENCE,
    UNKNOWN,
    downstream_names,
    first_of,
    follow,
    links_in,
    nexus_links,
)
from .tables import ID_COLUMNS, key_of
from .vectors import as_names, read_features, read_polygons

_UPSTREAM_AREA = (
    "up_area", "uparea", "upland_skm", "upstream_area", "totdasqkm", "tot_drainage_areasqkm",
)  # fmt: skip
"""These columns give the upstream area in km²."""
_SINK = 2  # HydroBASINS's ENDO code for an endorheic sink, whose NEXT_DOWN link is virtual


class _Lines(NamedTuple):
    main: gpd.GeoDataFrame
    """This holds the main river line of each sub-basin, one per row."""
    by_name: bool
    """This is true if the lines are matched to sub-basins by name, and false if by location."""
    links: pd.Series | None
    """These are the downstream links of all lines, including those without a catchment."""
    notes: list[str]


def _numbers(column: pd.Series | None, count: int) -> Array:
    return (
        np.full(count, np.nan)
        if column is None
        else pd.to_numeric(column, errors="coerce").to_numpy(float)
    )


def read_network(
    spec: NetworkSpec, river_lines: NetworkSpec | None, nexuses: NetworkSpec | None, folder: Path
) -> SubBasins:
    """Read a network of sub-basins. Lines of the same names supply what the polygons lack."""
    wanted = [*downstream_names(spec), *_UPSTREAM_AREA, SEQUENCE, "endo", "coast"]
    polygons = read_polygons(spec, folder, keep=wanted, links=downstream_names(spec))
    if polygons.attrs["numbered"]:
        raise RegionalError(
            'no column of sub-basin IDs was recognised. Add id = "..." next to the path in the '
            "recipe"
        )
    names, stated = polygons["basin"].to_numpy(), first_of(polygons, _UPSTREAM_AREA)
    tables, lines = [links_in(polygons, names.tolist(), spec)], None
    if river_lines:
        with naming(f"river_lines ({river_lines.label})"):
            lines = _lines_of(polygons, river_lines, folder)
        if lines.by_name:
            tables.append(lines.links)
            stated = first_of(lines.main, _UPSTREAM_AREA) if stated is None else stated
    if not (links := [table for table in tables if table is not None]):
        raise RegionalError(
            "no column with the ID of the downstream sub-basin was recognised. Add "
            'downstream = "..." next to the path in the recipe. In MERIT-Basins and NHDPlus this '
            "column is in the river file, so give that file as river_lines"
        )
    links += nexus_links([spec, *filter(None, [river_lines])], nexuses, folder)
    below, notes = follow(names, links), lines.notes if lines else []
    below[_numbers(first_of(polygons, ["endo"]), len(names)) == _SINK] = MOUTH
    outlines = polygons.drop(columns=[*wanted, "area"], errors="ignore")
    network = link(outlines, np.maximum(below, MOUTH), _numbers(stated, len(names)), notes)
    _check_links(network, below, _numbers(stated, len(names)), links[0])
    coastal = _numbers(first_of(polygons, ["coast"]), len(names)) == 1
    network = network._replace(coastal=coastal)
    return (
        network._replace(lines=oriented(network, lines.main.geometry.to_numpy()))
        if lines
        else network
    )


def _check_links(network: SubBasins, below: Array, stated: Array, links: pd.Series) -> None:
    """Raise an error if most links match no ID, unless the stated upstream areas agree."""
    unknown, names = below == UNKNOWN, network.polygons["basin"].to_numpy()
    confirmed = (np.abs(network.area / stated - 1) <= MISSING).all()
    if unknown.sum() > max((below != MOUTH).sum() / 2, 1) and not confirmed:
        example = names[unknown][0]
        raise RegionalError(
            f"{unknown.sum():,} of its {len(names):,} links match nothing in the network. For "
            f"example, {example} flows into '{links.get(example)}', which is not a known ID. If "
            "river lines or nexuses connect the sub-basins, give them as river_lines or nexuses "
            'in [basins]. If the wrong columns were read, choose others with id = "..." and '
            'downstream = "...". If the sub-basins are not connected, give them as polygons'
        )
    if len(names) > 1 and (below < 0).all():
        network.notes.append(
            "no downstream ID matches a sub-basin, so each sub-basin is treated as a separate basin"
        )


def _lines_of(polygons: gpd.GeoDataFrame, spec: NetworkSpec, folder: Path) -> _Lines:
    ids = (key_of(spec.id),) if spec.id else ID_COLUMNS
    keep = [*ids, *downstream_names(spec), *_UPSTREAM_AREA, SEQUENCE]
    kinds = ("LineString", "MultiLineString")
    lines = read_features(spec, folder, kinds, False, keep, downstream_names(spec))
    lines = lines.set_geometry(shapely.line_merge(lines.geometry.force_2d().values), crs=lines.crs)
    lines, names = lines.to_crs(polygons.crs), polygons["basin"].to_numpy()
    middles = shapely.line_interpolate_point(lines.geometry.values, 0.5, normalized=True)
    inside, holder = shapely.STRtree(polygons.geometry.values).query(middles, "intersects")
    labels = [as_names(lines[key]).to_numpy() for key in lines if key in ("basin", *ids)]
    own = max(labels, key=lambda each: (match_names(each, names)[inside] == holder).sum())
    owner = match_names(own, names)
    links = links_in(lines, np.where(owner < 0, own, names[owner]).tolist(), spec)
    by_name = bool(inside.size and (owner[inside] == holder).mean() > 0.5)
    if not by_name:
        owner[:], owner[inside] = -1, holder
    if (owner < 0).all():
        raise RegionalError(
            "no river line is inside a sub-basin. Check the CRS of the river lines and of the "
            "sub-basins"
        )
    size = np.nan_to_num(_numbers(first_of(lines, _UPSTREAM_AREA), len(lines)))
    order = np.lexsort((shapely.length(lines.geometry.values), size))
    main = pd.Series(order, owner[order]).groupby(level=0).last().drop(-1, errors="ignore")
    left = len(lines) - len(main)
    note = (
        f"{left:,} river lines are left out, because floods are given only for the main river "
        "line of each sub-basin"
    )
    chosen = lines.iloc[main].set_axis(main.index).reindex(range(len(names)))
    return _Lines(chosen, by_name, links, [note] * bool(left))
