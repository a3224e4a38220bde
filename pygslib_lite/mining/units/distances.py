"""Hierarchical clustering from the distances of all pairs of samples, which are SciPy's condensed matrix."""

from __future__ import annotations

import numpy as np

from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.engine import loader
from pygslib_lite.engine.pacing import paced
from pygslib_lite.engine.threads import thread_count
from pygslib_lite.mining.units.adjacency import pieces
from pygslib_lite.mining.units.factors import Factors

_FAR_PENALTY = 1000.0  # It multiplies the distance of the pairs that are at least d_max apart.


def geostatistical_distances(factors: Factors) -> Floats:
    """The root of d' G⁻¹ d for every pair, with d the difference of its values and G its variogram matrix."""
    count = len(factors.xyz)
    distances = np.empty(count * (count - 1) // 2)
    row_starts = _row_starts(count)
    arguments = factors.arguments()
    operations_per_row = count * (50 + factors.values.shape[1] ** 3)
    for rows in paced(count - 1, operations_per_row, count):
        chunk = distances[row_starts[rows.start] : row_starts[rows.stop]]
        loader.fortran.clustering_api.unit_distances(*arguments, rows.start + 1, rows.stop, thread_count(), chunk)
    return distances


def penalize_far_pairs(distances: Floats, xyz: Floats, d_max: float) -> None:
    """Multiply, in place, the distances of the pairs that are at least `d_max` apart."""
    row_starts = _row_starts(len(xyz))
    for sample in range(len(xyz) - 1):
        separations = np.linalg.norm(xyz[sample + 1 :] - xyz[sample], axis=1)
        row = distances[row_starts[sample] : row_starts[sample + 1]]
        row[separations >= d_max] *= _FAR_PENALTY


def linked(distances: Floats, units: int, linkage_name: str) -> tuple[Ints, Floats]:
    """Each sample's cluster, and the linkage matrix."""
    from scipy.cluster.hierarchy import linkage

    merges = linkage(distances, linkage_name)

    # Cutting by the number of merges gives exactly that many units, even where heights tie.
    count = len(merges) + 1
    made = count - units
    children = merges[:made, :2].astype(int).ravel()
    parents = count + np.arange(made).repeat(2)
    piece_of_node = pieces(np.column_stack([children, parents]), count + made)
    return piece_of_node[:count], merges


def _row_starts(count: int) -> Ints:
    """Where each sample's distances to the later ones start."""
    return np.r_[0, np.cumsum(np.arange(count - 1, 0, -1))]
