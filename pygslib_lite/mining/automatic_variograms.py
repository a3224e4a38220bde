"""Experimental variograms whose directions and lags are chosen from the extent of the samples.

The automatic fits of a resource estimate and of a leach study start from these, and their reports plot them.
"""

from __future__ import annotations

from typing import Literal

import numpy as np

from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.errors import quietly
from pygslib_lite.variography.experimental import Direction, ExperimentalVariogram, variogram

LagLayout = Literal["omnidirectional", "directional", "horizontal"]

_MOST_SAMPLES = 8000  # More samples between the holes add time but no insight.
_LAG_COUNT = 12
_DOWN_HOLE_LAG_COUNT = 12
_VERTICAL = Direction(0, -90, dip_tolerance=30)


def automatic_variograms(
    xyz: Floats, values: Floats, holes: Ints | None, layout: LagLayout
) -> list[ExperimentalVariogram]:
    """The variogram between the holes and, for the nugget, the one along them. One without pairs is left out.

    Args:
        xyz: (n, 3) coordinates.
        values: (n,) or (n, variables) values, with NaN where missing.
        holes: (n,) hole numbers from 1, with 0 for a sample of no hole; or None.
        layout: With "omnidirectional" the lags reach a third of the diagonal of the samples' bounding box.
            "directional" has the same lags in four horizontal directions and the vertical. "horizontal" has the
            four directions alone, to a third of the diagonal in plan; where there are no holes, a vertical
            variogram with lags of its own stands in for the one along them.
    """
    has_value = ~np.isnan(values).reshape(len(values), -1).all(axis=1)
    rows = np.flatnonzero(has_value & ~np.isnan(xyz).any(axis=1))
    subset = np.sort(np.random.default_rng(0).permutation(rows)[:_MOST_SAMPLES])
    extent = np.ptp(xyz[rows], axis=0)
    directions, lag = _directions_and_lag(extent, layout)

    with quietly():
        found = [variogram(xyz[subset], values[subset], directions, lag=lag, lag_count=_LAG_COUNT)]
        if holes is not None and (holes[rows] > 0).any():
            found.append(_along_holes(xyz[rows], values[rows], holes[rows]))
        elif layout == "horizontal" and extent[2:].any():
            vertical_lag = extent[2] / 2 / _LAG_COUNT
            found.append(variogram(xyz[rows], values[rows], _VERTICAL, lag=vertical_lag, lag_count=_LAG_COUNT))
    return [part for part in found if part.pairs.any()]


def down_hole_variogram(xyz: Floats, values: Floats, holes: Ints | None) -> ExperimentalVariogram | None:
    """The variogram along the holes alone; None if no sample with a value is in a hole."""
    rows = ~np.isnan(values)
    if holes is None or not (holes[rows] > 0).any():
        return None
    with quietly():
        return _along_holes(xyz[rows], values[rows], holes[rows])


def _directions_and_lag(extent: Floats, layout: LagLayout) -> tuple[list[Direction] | None, float]:
    """The directions and the lag of the variogram between the holes."""
    if layout == "horizontal":
        lag = float(np.linalg.norm(extent[:2])) / 3 / _LAG_COUNT or 1.0
        return _horizontal_directions(vertical_bandwidth=lag), lag

    longest = float(np.linalg.norm(extent)) / 3 or 1.0
    lag = longest / _LAG_COUNT
    if layout == "omnidirectional":
        return None, lag
    directions = _horizontal_directions(vertical_bandwidth=longest / 6)
    if extent[2]:
        directions.append(_VERTICAL)
    return directions, lag


def _horizontal_directions(vertical_bandwidth: float) -> list[Direction]:
    """Four directions, 45 degrees apart."""
    return [Direction(azimuth, dip_tolerance=20, vertical_bandwidth=vertical_bandwidth) for azimuth in (0, 45, 90, 135)]


def _along_holes(xyz: Floats, values: Floats, holes: Ints) -> ExperimentalVariogram:
    """The down-hole variogram, whose lag is the length of the samples. Samples of no hole are left out."""
    in_a_hole = holes > 0
    lag = _sample_length(xyz[in_a_hole], holes[in_a_hole])
    return variogram(xyz[in_a_hole], values[in_a_hole], holes=holes[in_a_hole], lag=lag, lag_count=_DOWN_HOLE_LAG_COUNT)


def _sample_length(xyz: Floats, holes: Ints) -> float | None:
    """The median distance from a sample to the nearest other one of its hole; None if no hole has two."""
    from scipy.spatial import KDTree

    # A fourth coordinate puts the holes further apart than any two samples of one hole are.
    reach = float(np.linalg.norm(np.ptp(xyz, axis=0))) + 1
    points = np.column_stack([xyz, 2 * reach * holes])
    distances, _ = KDTree(points).query(points, k=[2], distance_upper_bound=reach)
    steps = distances[np.isfinite(distances) & (distances > 0)]
    return float(np.median(steps)) if len(steps) else None
