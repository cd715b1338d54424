"""Correct the runoff of a map's cells by kriging residuals on a lattice and interpolating."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from scipy import ndimage

from ..core.arrays import Array
from ..geometry.grids import DEGREES, Grid, transform
from .correction import Correction
from .learning import ResidualModel
from .places import Places
from .process import Learned

MOST_NODES = 60_000
CLIMATE = ("annual_precipitation", "potential_evaporation")


@dataclass(frozen=True)
class Surface:
    model: ResidualModel
    rows: Array
    columns: Array
    learned: Learned
    """Each of these fields has shape (rows, columns)."""

    @classmethod
    def of(
        cls,
        known: Correction,
        grid: Grid,
        sample: Callable[[str, Array, Array], Array],
        outlines: Any,
    ) -> "Surface":
        """Krige the runoff residuals on a lattice that covers `grid`.

        `sample` gives the values of a named map at given rows and columns. `outlines` holds the
        outlines of the gauged basins, or is None.
        """
        model = known.runoff
        assert model and model.process
        stride = np.sqrt(max(grid.shape[0] * grid.shape[1] / MOST_NODES, 1))
        rows, columns = (
            np.unique(np.linspace(0, n - 1, int(n / stride) + 1).round()).astype(int)
            for n in grid.shape
        )
        lon, lat = (
            each.ravel() for each in grid.degrees(*np.meshgrid(rows, columns, indexing="ij"))
        )
        climate = {
            n: _filled(sample(n, rows, columns), known.gauges.uncorrected[n].median())
            for n in CLIMATE
        }
        nodes = Places.of(climate | {"lon": lon, "lat": lat}).apart()
        learned = model.process.at(nodes)
        if outlines is not None:
            points = shapely.points(*transform(lon, lat, DEGREES, outlines.crs))
            inside, within = _in_gauged_basins(
                nodes, points, model.process.evidence.places, outlines[model.used]
            )
            learned.error[:, inside] = model.process.at(within).error
        shape = len(rows), len(columns)
        return cls(model, rows, columns, Learned(*(each.reshape(shape) for each in learned)))

    def at(self, uncorrected: Mapping[str, Any], rows: Array, columns: Array) -> dict[str, Array]:
        """Give the gauge-corrected runoff fraction and its interval in the given cells."""
        between = [
            np.interp(at, nodes, np.arange(len(nodes)))
            for at, nodes in ((rows, self.rows), (columns, self.columns))
        ]
        fields = (
            ndimage.map_coordinates(each, between, order=1, mode="nearest")[None]
            for each in self.learned
        )
        return self.model.moved(uncorrected, Learned(*fields))


def _filled(values: Array, otherwise: float) -> Array:
    """Fill cells without a value, such as the sea, with the climate of the nearest land."""
    missing = ~(values > 0)
    if missing.all():
        return np.full(values.size, otherwise)
    nearest = ndimage.distance_transform_edt(missing, return_distances=False, return_indices=True)
    return values[tuple(nearest)].ravel()


def _in_gauged_basins(
    nodes: Places, points: Array, gauges: Places, outlines: Any
) -> tuple[Array, Places]:
    """Find the nodes inside gauged basins, and describe each as the smallest basin that holds it.

    This keeps the map's mean over a gauged basin close to that basin's own estimate.
    """
    gauge, node = shapely.STRtree(points).query(np.asarray(outlines), "contains")
    order = np.argsort(gauges.descriptors[gauge, 0], kind="stable")
    inside, first = np.unique(node[order], return_index=True)
    return inside, gauges.take(gauge[order][first])._replace(points=nodes.points[inside])
