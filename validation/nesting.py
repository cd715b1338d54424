"""Which gauges lie upstream of which, from the globe's flow directions at 3′."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyflwdir
import rasterio

from regional.basins.directions import as_d8
from regional.core.arrays import Array
from regional.gauges.places import upstream_spans

SLACK = 0.25  # of a gauge's area, which its cell must drain to be believed


class Rivers:
    def __init__(self, data: Path) -> None:
        with rasterio.open(f"zip://{data}/world/flow_directions.zip!ldd.nc") as raster:
            codes, self.place = raster.read(1), raster.transform
        d8 = as_d8(codes.astype(np.float32), "ldd")
        self.flow = pyflwdir.from_array(d8, "d8", transform=self.place, latlon=True)
        self.area = self.flow.upstream_area("km2")

    def _cell(self, lon: float, lat: float, area: float) -> int:
        column, row = (int(each) for each in ~self.place * (lon, lat))
        rows, columns = np.mgrid[row - 2 : row + 3, column - 2 : column + 3].reshape(2, -1)
        miss = np.abs(self.area[rows, columns] / area - 1)
        return (
            int((rows * self.area.shape[1] + columns)[miss.argmin()]) if miss.min() < SLACK else -1
        )

    def spans(self, gauges: pd.DataFrame) -> Array:
        """As `Places` takes them. A gauge that cannot be placed stands alone."""
        order = np.argsort(-gauges["area"].to_numpy(), kind="stable")
        cells = np.array(
            [self._cell(*row) for row in gauges[["lon", "lat", "area"]].to_numpy()[order]]
        )
        found = np.flatnonzero((cells >= 0) & ~pd.Series(cells).duplicated().to_numpy())
        basins = self.flow.basins(idxs=cells[found], ids=found + 1).ravel()
        parent = np.full(len(cells), -1)
        parent[found] = basins[self.flow.idxs_ds[cells[found]]].astype(int) - 1
        parent[parent >= np.arange(len(parent))] = -1
        return upstream_spans(parent)[order.argsort()]
