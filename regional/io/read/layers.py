"""Compute the weights that average soil layers over the top metre."""

import re
from collections.abc import Sequence

import numpy as np
import xarray as xr

from ...core.arrays import Array

ROOT_ZONE = 100.0  # cm
_CENTIMETRES = {"m": 100.0, "cm": 1.0, "mm": 0.1}
_DEPTHS = re.compile(r"(?:(\d+)\s*(?:cm)?[-_.]+)?(\d+)\s*cm")


def _within_root_zone(edges: Array) -> Array:
    thickness = np.ptp(edges, axis=1)
    inside = np.ptp(np.minimum(edges, ROOT_ZONE), axis=1)
    return inside if inside.any() else thickness


def weights_from_names(names: Sequence[str]) -> Array | None:
    """Return layer weights from names such as SoilGrids' `clay_5-15cm_mean.tif`.

    The result is None unless each name states its own depths.
    """
    found = [_DEPTHS.search(name) for name in names]
    depths = [(float(match[1] or match[2]), float(match[2])) for match in found if match]
    if len(set(depths)) < len(names):
        return None
    edges = np.array(depths)
    return _within_root_zone(edges if np.ptp(edges, axis=1).all() else _around(edges[:, 1]))


def _around(depths: Array) -> Array:
    """Return the layer that each point depth represents, reaching halfway to its neighbours."""
    rising = np.sort(depths)
    cuts = np.concatenate(
        [[0], (rising[1:] + rising[:-1]) / 2, [1.5 * rising[-1] - rising[-2] / 2]]
    )
    return np.stack([cuts[:-1], cuts[1:]], 1)[depths.argsort().argsort()]


def layer_weights(depth: xr.DataArray, bounds: xr.Variable | None) -> Array:
    """Weight layers by their thickness, taken from bounds, labels or mid-depths.

    The weights are equal if no depths are stated.
    """
    if depth.dtype.kind not in "iuf":
        named = weights_from_names([str(label) for label in depth.values])
        return np.ones(depth.size) if named is None else named
    scale = _CENTIMETRES.get(str(depth.attrs.get("units")))
    if scale is None:
        return np.ones(depth.size)
    if bounds is not None:
        return _within_root_zone(np.abs(bounds.values) * scale)
    return _within_root_zone(_around(np.abs(depth.values) * scale))
