"""How a mesh's triangles join: welding its vertices, dropping repeats, and making neighbours face the same way."""

from __future__ import annotations

import numpy as np

from pygslib_lite.base.arrays import Flags, Floats, Ints

#: Vertices of open edges are one vertex if they are within this share of the mesh's size.
_CRACK = 1e-6


class Edges:
    """The edges of some triangles. Side 3 t + k of the triangles runs from corner k of triangle t to the next corner.

    Attributes:
        ends: The two vertices of each edge, the lower number first, as (edges, 2).
        of_side: The edge of each side.
        direction: For each side, 1 if it runs as its edge does, and else -1.
        uses: The number of sides on each edge. It is 2 throughout a simple closed mesh.
    """

    def __init__(self, triangles: Ints) -> None:
        starts = triangles.ravel()
        stops = np.roll(triangles, -1, axis=1).ravel()
        base = int(triangles.max(initial=0)) + 1
        keys = np.minimum(starts, stops) * base + np.maximum(starts, stops)
        distinct, self.of_side, self.uses = np.unique(keys, return_inverse=True, return_counts=True)
        self.ends = np.column_stack(np.divmod(distinct, base))
        self.direction = np.sign(stops - starts)

    def paired_sides(self) -> Ints:
        """The two sides of each edge that has just two, as (n, 2)."""
        sides = np.flatnonzero(self.uses[self.of_side] == 2)
        return sides[np.argsort(self.of_side[sides], kind="stable")].reshape(-1, 2)

    def balance(self) -> Ints:
        """For each edge, the sides that run along it less those that run against it. It is 0 in a closed mesh."""
        return np.bincount(self.of_side, self.direction).astype(int)


def components(count: int, links: Ints) -> Ints:
    """The number of the group of each of `count` items, where (n, 2) links join items into groups."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(len(links), dtype=bool), (links[:, 0], links[:, 1])), shape=(count, count))
    return connected_components(graph, directed=False)[1].astype(np.int64)


def area_vectors(corners: Floats) -> Floats:
    """The normal of each triangle, with the triangle's area as its length."""
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2


def distinct_rows(rows: Floats | Ints) -> tuple[Ints, Ints]:
    """The first row of each kind, in their order, and which of those each row equals."""
    order = np.lexsort(rows.T)
    is_new = np.ones(len(rows), dtype=bool)
    is_new[1:] = (rows[order[1:]] != rows[order[:-1]]).any(axis=1)
    first_equal = np.empty(len(rows), dtype=np.int64)
    first_equal[order] = order[is_new][np.cumsum(is_new) - 1]
    return np.unique(first_equal, return_inverse=True)


def welded(vertices: Floats, triangles: Ints) -> tuple[Floats, Ints]:
    """The mesh with one vertex at each location, no unused vertex, and no triangle that has a vertex twice."""
    used, corners = np.unique(triangles.ravel(), return_inverse=True)
    firsts, kinds = distinct_rows(vertices[used])
    vertices = vertices[used[firsts]]
    triangles = _without_collapsed(kinds[corners].reshape(-1, 3))

    edges = Edges(triangles)
    loose = np.unique(edges.ends[edges.uses == 1])
    if not len(loose):
        return vertices, triangles
    from scipy.spatial import KDTree

    tolerance = _CRACK * np.ptp(vertices, axis=0).max()
    pairs = KDTree(vertices[loose]).query_pairs(tolerance, output_type="ndarray")
    if not len(pairs):
        return vertices, triangles
    _, firsts, kinds = np.unique(components(len(vertices), loose[pairs]), return_index=True, return_inverse=True)
    return vertices[firsts], _without_collapsed(kinds[triangles])


def _without_collapsed(triangles: Ints) -> Ints:
    """The triangles that have three different vertices."""
    return triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]


def without_repeats(triangles: Ints) -> Ints:
    """Each triangle once, or not at all if its copies are a wall between two bodies or a fin of no thickness.

    A sheet of repeated triangles is such a wall if the mesh has fewer open edges without it.
    """
    firsts, kinds = distinct_rows(np.sort(triangles, axis=1))
    single = triangles[firsts]
    repeated = np.flatnonzero(np.bincount(kinds) > 1)
    if not len(repeated):
        return single
    edges = Edges(single)
    neighbours = edges.paired_sides() // 3
    sheets = components(len(single), neighbours[np.isin(neighbours, repeated).all(axis=1)])

    # Taking a sheet away changes the edges on which it has an odd number of sides, which are its rim.
    sides = np.column_stack([np.repeat(sheets[repeated], 3), edges.of_side.reshape(-1, 3)[repeated].ravel()])
    side_firsts, side_kinds = distinct_rows(sides)
    rim_sheets, rim_edges = sides[side_firsts[np.bincount(side_kinds) % 2 == 1]].T
    rim_uses = edges.uses[rim_edges]
    closed_by_removal = np.bincount(rim_sheets, (rim_uses % 2 == 1) & (rim_uses > 1), len(single))
    opened_by_removal = np.bincount(rim_sheets, rim_uses % 2 == 0, len(single))
    is_wall = closed_by_removal > opened_by_removal
    return single[~is_wall[sheets]]


def oriented(vertices: Floats, triangles: Ints) -> tuple[Ints, Ints]:
    """The triangles facing as their neighbours do, and the patch of each. A patch faces as most of its area did.

    A patch is the triangles that are joined by edges with just two sides.
    """
    count = len(triangles)
    edges = Edges(triangles)
    sides = edges.paired_sides()
    first, second = (sides // 3).T
    # Item t is triangle t as it is, and item count + t is the same flipped. Links join the items that agree.
    disagree = edges.direction[sides[:, 0]] == edges.direction[sides[:, 1]]
    from_unflipped = np.column_stack([first, second + count * disagree])
    from_flipped = np.column_stack([first + count, second + count * ~disagree])
    groups = components(2 * count, np.vstack([from_unflipped, from_flipped]))
    as_given = groups[:count]
    as_flipped = groups[count:]

    areas = np.linalg.norm(area_vectors(vertices[triangles]), axis=1)
    support = np.bincount(as_given, areas, 2 * count)
    outvoted = support[as_flipped] > support[as_given]
    loses_tie = (support[as_flipped] == support[as_given]) & (as_flipped < as_given)
    _, patches = np.unique(np.minimum(as_given, as_flipped), return_inverse=True)
    return flipped(triangles, outvoted | loses_tie), patches


def flipped(triangles: Ints, which: Flags) -> Ints:
    """The triangles, with the flagged ones facing the other way."""
    return np.where(which[:, None], triangles[:, ::-1], triangles)
