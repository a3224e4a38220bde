"""Finding the holes of samples that have no hole column."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Ints
from pygslib_lite.base.memory import require_memory
from pygslib_lite.errors import GslibError, warn

_BYTES_PER_LINK = 32
#: Among fewer samples than this, most may well be alone.
_FEWEST_TO_JUDGE = 20


@aligned()
def infer_holes(xyz: ArrayLike, step: float) -> Ints:
    """Hole numbers, from 1, for data without a hole column.

    A hole is a chain of samples, each closer than `step` to the next. Choose a step a little over
    the composite length: holes that come closer than it are joined, and a longer gap splits one. There is a
    warning if most samples end up alone, since rules on holes would then count each as a hole.

    Args:
        xyz: (n, 2) or (n, 3) sample coordinates, none of them missing.
        step: The distance below which two samples are in one hole, in the units of the coordinates.

    Returns:
        (n,) hole numbers, in the order in which the holes first appear.

    >>> infer_holes([[0, 0, 0], [0, 0, 2], [50, 0, 0], [0, 0, 4]], step=2.5).tolist()
    [1, 1, 2, 1]
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    points = checks.coordinates("xyz", xyz)
    if np.isnan(points).any():
        raise GslibError("holes cannot be inferred for samples with a missing coordinate; drop those rows")
    # The tree links samples at exactly its radius too, so the radius is the last number below the step.
    radius = np.nextafter(checks.number("step", step, above=0), 0)
    tree = KDTree(points)
    link_count = float(tree.count_neighbors(tree, radius))
    require_memory("linking the samples with so long a step", _BYTES_PER_LINK * link_count)

    pairs = tree.query_pairs(radius, output_type="ndarray")
    links = coo_array((np.ones(len(pairs), dtype=bool), pairs.T), shape=(len(points), len(points)))
    _, chain_of_sample = connected_components(links, directed=False)
    alone = int(np.count_nonzero(np.bincount(chain_of_sample) == 1))
    if len(points) >= _FEWEST_TO_JUDGE and alone > len(points) / 2:
        usual_step = np.median(tree.query(points, k=[2])[0])
        warn(
            f"a step of {step:g} leaves {alone:,} of {len(points):,} samples each in a hole of its own; "
            f"a sample's nearest neighbour is typically {usual_step:.3g} away, so choose a step a little over that"
        )
    return chain_of_sample + 1
