"""The blocks of a study, and the share of their volume that is nearest to each sample."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Flags, Floats, Ints
from pygslib_lite.base.labels import Labels
from pygslib_lite.base.rotation import turned
from pygslib_lite.engine.system import Support
from pygslib_lite.engine.threads import thread_count
from pygslib_lite.grid import Grid
from pygslib_lite.kriging.samples import same_places
from pygslib_lite.mining.drill_holes.length_units import METRES

_POINTS_PER_SAMPLE = 10
_FEWEST_POINTS = 50_000
#: The multiples of these three numbers, less their whole parts, fill a cube evenly and never repeat.
_EVEN_STEPS = np.sqrt([2.0, 3.0, 5.0]) % 1
_POINTS_AT_ONCE = 1 << 18


class Blocks(NamedTuple):
    """The blocks that lie in a domain, with a row for each domain that a block lies in, in the order of the grid."""

    grid: Grid
    support: Support
    cell: Ints  # the block's number in the grid
    domain: Labels
    fraction: Floats  # the share of the block's volume that is in the domain and below the topography
    mesh_share: Floats  # the same by the meshes alone, without any `fraction` that the plan gives
    density: Floats  # t/m3; NaN until it has been estimated
    within: Floats  # the share of that fraction that is reported, since it lies in the pit or stope
    length_unit: str = "m"

    @property
    def volume(self) -> Floats:
        """The volume of each row, in m3."""
        return math.prod(self.grid.spacing) * METRES[self.length_unit] ** 3 * self.fraction

    @property
    def tonnes(self) -> Floats:
        """The mass of each row."""
        return self.volume * self.density

    @property
    def reported_tonnes(self) -> Floats:
        """The mass of each row that counts in the resource."""
        return self.tonnes * self.within

    @property
    def centres(self) -> Floats:
        """(rows, 3) centres of the blocks."""
        return self.grid._centres(self.cell)

    def mask(self, label: str) -> Flags:
        """Which blocks of the grid lie in a domain, wholly or in part."""
        inside = np.zeros(self.grid.size, dtype=bool)
        inside[self.cell[self.domain == label]] = True
        return inside

    def largest_rows(self) -> Ints:
        """For each block that has rows, the one with the largest fraction."""
        order = np.lexsort((-self.fraction, self.cell))
        return order[np.diff(self.cell[order], prepend=-1) != 0]

    def on_grid(self, values: Floats) -> Floats:
        """A value for each row as one for each block of the grid: that of its largest domain, or NaN."""
        rows = self.largest_rows()
        result = np.full(self.grid.size, np.nan)
        result[self.cell[rows]] = values[rows]
        return result


def block_geometry(grid: Grid, cells: Any) -> dict[str, Any]:
    """The columns that say where some blocks are, and how large."""
    columns = {"block": cells}
    columns |= zip(("ix", "iy", "iz"), np.unravel_index(cells, grid.shape, order="F"), strict=True)
    columns |= zip("xyz", grid._centres(cells).T, strict=True)
    columns |= {f"d{axis}": np.full(len(cells), side) for axis, side in zip("xyz", grid.spacing, strict=True)}
    return columns


def nearest_domains(centres: Floats, xyz: Floats, domains: Labels, reach: float) -> Labels:
    """The domain of the sample nearest to each centre; "" if none is within `reach`."""
    from scipy.spatial import KDTree

    _, nearest = KDTree(xyz).query(centres, distance_upper_bound=reach, workers=thread_count())
    # Where the tree finds no sample it gives an index past the last, which picks the appended entry.
    return np.append(domains, "")[nearest]


def volume_shares(xyz: Floats, blocks: Blocks, rows: Flags) -> Floats:
    """The share of the volume of some rows that is nearest to each sample, scaled to a mean of 1.

    The volume is measured at points that are spread evenly through the blocks, many for each sample. The blocks'
    centres would not do: of the short composites in a tall block, only the one at its centre would have any weight.
    """
    from scipy.spatial import KDTree

    first_rows, place = same_places(xyz)
    tree = KDTree(xyz[first_rows], leafsize=32, compact_nodes=False, balanced_tree=False)
    cells = blocks.cell[rows]
    volume_so_far = np.cumsum(blocks.fraction[rows])
    point_count = max(_POINTS_PER_SAMPLE * len(xyz), _FEWEST_POINTS)
    counts = np.zeros(len(first_rows))
    for start in range(0, point_count, _POINTS_AT_ONCE):
        numbers = np.arange(start, min(start + _POINTS_AT_ONCE, point_count)) + 0.5
        row = np.searchsorted(volume_so_far, numbers / point_count * volume_so_far[-1])
        offsets = turned((np.outer(numbers, _EVEN_STEPS) % 1 - 0.5) * blocks.grid.spacing, blocks.grid.azimuth)
        _, nearest = tree.query(blocks.grid._centres(cells[row]) + offsets, workers=thread_count())
        counts += np.bincount(nearest, minlength=len(counts))
    shares = (counts / np.bincount(place))[place]
    return np.asarray(shares / shares.mean())
