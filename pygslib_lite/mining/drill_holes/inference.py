"""Finding the holes of samples that have no hole column."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Ints
from pygslib_lite.base.memory import require_memory
from pygslib_lite.errors import GslibError


def infer_holes(xyz: ArrayLike, step: float) -> Ints:
    """Hole numbers, from 1, for data without a hole column.

    A hole is a chain of samples, each closer than `step` to the next. Choose a step a little over
    the composite length: holes that come closer than it are joined, and a longer gap splits one.

    >>> infer_holes([[0, 0, 0], [0, 0, 2], [50, 0, 0], [0, 0, 4]], step=2.5).tolist()
    [1, 1, 2, 1]
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    points = checks.coordinates("xyz", xyz)
    if np.isnan(points).any():
        raise GslibError("holes cannot be inferred for samples with a missing coordinate; drop those rows")
    reach = np.nextafter(checks.number("step", step, above=0), 0)
    tree = KDTree(points)
    require_memory("linking the samples with so long a step", 32 * float(tree.count_neighbors(tree, reach)))
    pairs = tree.query_pairs(reach, output_type="ndarray")
    links = coo_array((np.ones(len(pairs), dtype=bool), pairs.T), shape=(len(points),) * 2)
    return connected_components(links, directed=False)[1] + 1
