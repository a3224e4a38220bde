"""The domain of points, by the solids that hold them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.labels import Labels, label_of
from pygslib_lite.errors import GslibError
from pygslib_lite.meshes.mesh import Mesh

#: The number of the solid of a point that lies in none.
NO_SOLID = -1


@aligned(points="xyz")
def flag_domains(xyz: ArrayLike, solids: Mapping[Any, Mesh]) -> Labels:
    """The domain of each point: that of the first solid that holds it. `composite` does this for drill holes.

    Args:
        xyz: (n, 3) coordinates.
        solids: A mapping from the labels of the domains to their meshes.

    Returns:
        (n,) labels as text, with "" for a point that lies in no solid.

    >>> corner = Mesh([[0, 0, 0], [6, 0, 0], [0, 6, 0], [0, 0, 6]], [[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]])
    >>> flag_domains([[1, 1, 1], [3, 3, 3]], {"ore": corner}).tolist()
    ['ore', '']
    """
    by_label = checked_solids(solids)
    # NO_SOLID is -1, which picks the appended entry.
    return np.array([*by_label, ""])[solid_numbers(checks.coordinates("xyz", xyz), by_label)]


def checked_solids(solids: Any) -> dict[str, Mesh]:
    """The user's mapping from domains to meshes, with its labels as text."""
    if not isinstance(solids, Mapping) or not all(isinstance(mesh, Mesh) for mesh in solids.values()):
        raise GslibError('solids must map domains to meshes, as in {"ore": gs.read_mesh("ore.stl")}')
    by_label = {label_of(label): mesh for label, mesh in solids.items()}
    if len(by_label) < len(solids) or "" in by_label:
        raise GslibError("each solid needs a label of its own")
    return by_label


def solid_numbers(xyz: Floats, solids: Mapping[str, Mesh]) -> Ints:
    """The position of the first solid that holds each point, or NO_SOLID."""
    numbers = np.full(len(xyz), NO_SOLID)
    for number, mesh in enumerate(solids.values()):
        free = np.flatnonzero(numbers == NO_SOLID)
        numbers[free[mesh.contains(xyz[free])]] = number
    return numbers
