"""Drill-hole labels."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._checks import Ints
from .errors import GslibError

NO_HOLES = (
    "needs the hole of each sample: pass holes=; if the data have no hole column, "
    "infer_holes(xyz, step) finds them as chains of samples"
)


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

    points = _checks.coordinates("xyz", xyz)
    if np.isnan(points).any():
        raise GslibError("holes cannot be inferred for samples with a missing coordinate; drop those rows")
    reach = np.nextafter(_checks.number("step", step, above=0), 0)
    tree = KDTree(points)
    _checks.require_memory("linking the samples with so long a step", 32 * float(tree.count_neighbors(tree, reach)))
    pairs = tree.query_pairs(reach, output_type="ndarray")
    links = coo_array((np.ones(len(pairs), dtype=bool), pairs.T), shape=(len(points),) * 2)
    return connected_components(links, directed=False)[1] + 1


def hole_codes(holes: Any, length: int) -> Ints:
    """Numbers from 1 for labels of any kind; 0 where a label is missing."""
    labels = np.asarray(holes)
    if labels.shape != (length,):
        raise GslibError(f"holes must have one label for each sample: the shape ({length},), not {labels.shape}")
    if labels.dtype.kind in "iufb":
        known = ~np.isnan(labels)
    else:
        labels = labels.astype(str)
        known = ~np.isin(labels, ["", "nan", "None", "<NA>"])
    codes = np.zeros(length, dtype=np.int32)
    codes[known] = np.unique(labels[known], return_inverse=True)[1] + 1
    return codes
