"""Makes a solid of a mesh: closes its small holes, tells bodies from cavities, and checks that it has an inside."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Flags, Floats, Ints
from pygslib_lite.errors import GslibError, counted
from pygslib_lite.meshes.rays import Triangles
from pygslib_lite.meshes.topology import Edges, area_vectors, components, flipped

#: A hole of at most this many edges is a missing triangle or two, and there is little choice of how to close it.
_SIMPLE_HOLE = 4
#: The most area, as a share of the closed solid's, in all holes and in those that are not simple.
_MOST_HOLE_AREA = 0.2
_MOST_COMPLEX_HOLE_AREA = 0.02
#: The most volume, as a share of the solid's, that may depend on how holes are closed, or lie inside out.
_MOST_DOUBT = 0.01
#: Folds of less than this share of the volume are rounding.
_NEGLIGIBLE = 1e-5
#: So many points of a shell are tried, to tell whether it lies in another.
_POINTS_OF_A_SHELL = 500


class NotClosedError(GslibError):
    """A mesh is too open to be a solid. It may still be a surface."""


class Solid(NamedTuple):
    """A closed mesh whose triangles face outwards, and what the user should know about how it was made."""

    triangles: Triangles
    volume: float
    notes: list[str]


class _Caps(NamedTuple):
    """The triangles that close a mesh's holes: a fan from the middle of each hole to its open edges."""

    middles: Floats  # (holes, 3): new vertices, which are numbered after the others
    triangles: Ints
    edge_counts: Ints  # for each hole
    areas: Floats  # for each hole; a crack has none
    warps: Floats  # for each hole, the root mean square distance of its vertices from their plane


def solid_of(vertices: Floats, triangles: Ints, patches: Ints) -> Solid:
    """The solid that a mesh encloses. Its triangles and their patches come from `oriented`."""
    centre = vertices.mean(axis=0)
    edges = Edges(triangles)
    caps = _caps(vertices, edges)
    shells = _shells(triangles, patches, caps, len(vertices))
    vertices = np.vstack([vertices, caps.middles])
    triangles = np.vstack([triangles, caps.triangles])
    corners = vertices[triangles]
    normals = area_vectors(corners)
    volumes = np.bincount(shells, np.sum((corners[:, 0] - centre) * normals, axis=1) / 3).astype(float)

    notes = []
    area = np.linalg.norm(normals, axis=1).sum()
    if len(caps.triangles):
        own_area = np.linalg.norm(normals[: len(patches)], axis=1).sum()
        notes.append(_checked_holes(caps, own_area, np.abs(volumes).sum()))
    contradictions = np.flatnonzero((edges.balance() != 0) & (edges.uses > 1))
    if len(contradictions) and not notes:
        raise GslibError(
            f"its triangles disagree on the inside near {_place(vertices[edges.ends[contradictions[0], 0]])}"
        )

    is_cavity, unmarked = _cavities(corners, shells, volumes)
    if unmarked:
        notes.append(f"{counted(unmarked, 'shell')} inside another, and facing as it does, taken as a cavity")
    signed_volumes = np.where(is_cavity, -np.abs(volumes), np.abs(volumes))
    closed = Triangles(vertices[flipped(triangles, (signed_volumes * volumes < 0)[shells])])
    volume = float(signed_volumes.sum())

    repeated, inverted = closed.folds()
    if max(repeated, inverted) > _NEGLIGIBLE * volume:
        volume += inverted - repeated
        notes.append(_checked_folds(repeated, inverted, volume))
    if volume <= np.finfo(float).eps * area**1.5:
        raise NotClosedError("it encloses no volume")
    return Solid(closed, volume, notes)


def _place(point: Floats) -> str:
    """A point's coordinates, for a message."""
    return "(" + ", ".join(f"{coordinate:.9g}" for coordinate in point) + ")"


def _caps(vertices: Floats, edges: Edges) -> _Caps:
    """Close every hole. Open edges that share a vertex belong to one hole."""
    balance = edges.balance()
    against = np.where(balance[:, None] > 0, edges.ends[:, ::-1], edges.ends)
    rims = np.repeat(against, np.abs(balance), axis=0)
    _, holes, edge_counts = np.unique(
        components(len(vertices), rims)[rims[:, 0]], return_inverse=True, return_counts=True
    )
    middles = np.zeros((len(edge_counts), 3))
    np.add.at(middles, holes, vertices[rims[:, 0]] / edge_counts[holes, None])

    spokes = vertices[rims] - middles[holes, None]
    normals = np.zeros_like(middles)
    np.add.at(normals, holes, np.cross(spokes[:, 0], spokes[:, 1]) / 2)
    scatter = np.zeros((len(middles), 3, 3))
    np.add.at(scatter, holes, spokes[:, 0, :, None] * spokes[:, 0, None, :])
    warps = np.sqrt(np.abs(np.linalg.eigvalsh(scatter)[:, 0]) / edge_counts)
    triangles = np.column_stack([rims, len(vertices) + holes])
    return _Caps(middles, triangles, edge_counts, np.linalg.norm(normals, axis=1), warps)


def _checked_holes(caps: _Caps, area: float, volume: float) -> str:
    """The note on the holes that were closed, or an error if they leave the inside undefined."""
    closed_area = area + caps.areas.sum()
    share = caps.areas.sum() / closed_area
    complex_share = caps.areas[caps.edge_counts > _SIMPLE_HOLE].sum() / closed_area
    largest = _place(caps.middles[np.argmax(caps.areas)])
    holes = f"{counted(len(caps.triangles), 'open edge')} around {counted(len(caps.areas), 'hole')}"
    is_warped = caps.areas @ caps.warps > _MOST_DOUBT * volume
    if share > _MOST_HOLE_AREA or complex_share > _MOST_COMPLEX_HOLE_AREA or is_warped:
        raise NotClosedError(
            f"it is not a closed solid, so its inside is undefined: it has {holes}, the largest centred on {largest}; "
            "is it a surface, or was its file cut short?"
        )
    return f"{holes} ({100 * share:.2g}% of the area) were closed; the largest hole is at {largest}"


def _checked_folds(repeated: float, inverted: float, volume: float) -> str:
    """The note on a solid that crosses itself, or an error if much of it is inside out."""
    if inverted > _MOST_DOUBT * volume:
        raise GslibError(
            f"it intersects itself, so that {inverted / (volume + inverted):.0%} of what it encloses is inside out; "
            "repair it where its walls cross"
        )
    findings = []
    if repeated > _NEGLIGIBLE * volume:
        findings.append(f"{100 * repeated / volume:.3g}% of its volume is enclosed twice, and counts once")
    if inverted > _NEGLIGIBLE * volume:
        findings.append(f"{100 * inverted / volume:.3g}% of its volume is inside out, and is left out")
    return f"it intersects itself, or its shells overlap: {'; '.join(findings)}"


def _shells(triangles: Ints, patches: Ints, caps: _Caps, vertex_count: int) -> Ints:
    """The shell of each triangle, and then of each cap's. A shell is a closed patch, or open ones that touch."""
    # With vertices of its own, a patch has balanced edges if it is closed.
    _, own_vertices = np.unique((patches[:, None] * vertex_count + triangles).ravel(), return_inverse=True)
    edges = Edges(own_vertices.reshape(-1, 3))
    rim_sides = np.flatnonzero(edges.balance()[edges.of_side])

    # The items that are linked are the patches, and after them the vertices.
    first_vertex = int(patches.max()) + 1
    rims = np.column_stack([patches[rim_sides // 3], first_vertex + triangles.ravel()[rim_sides]])
    spokes = first_vertex + caps.triangles[:, [0, 2]]
    groups = components(first_vertex + vertex_count + len(caps.middles), np.vstack([rims, spokes]))
    return np.unique(groups[np.concatenate([patches, spokes[:, 1]])], return_inverse=True)[1]


def _cavities(corners: Floats, shells: Ints, volumes: Floats) -> tuple[Flags, int]:
    """Which shells lie within an odd number of others, and how many of those do not face as a cavity should."""
    members = np.split(np.argsort(shells, kind="stable"), np.cumsum(np.bincount(shells))[:-1])
    lows = np.array([corners[rows].min(axis=(0, 1)) for rows in members])
    highs = np.array([corners[rows].max(axis=(0, 1)) for rows in members])
    sizes = np.abs(volumes)
    depths = np.zeros(len(volumes), dtype=int)
    faces_as_host = np.zeros(len(volumes), dtype=bool)
    for host in np.argsort(-sizes):  # A shell's nearest host comes last.
        in_box = (lows >= lows[host]).all(axis=1) & (highs <= highs[host]).all(axis=1)
        guests = np.flatnonzero(in_box & (sizes < sizes[host]) & (sizes > _NEGLIGIBLE**2 * sizes[host]))
        if not len(guests):
            continue
        points = [_points_within(corners[members[guest]], volumes[guest]) for guest in guests]
        windings, _ = Triangles(corners[members[host]]).look_above(np.vstack(points))
        guest_of_point = np.repeat(np.arange(len(guests)), [len(some) for some in points])
        enclosed = guests[np.bincount(guest_of_point, windings == 0) == 0]
        depths[enclosed] += 1
        faces_as_host[enclosed] = volumes[enclosed] * volumes[host] > 0
    is_cavity = depths % 2 == 1
    return is_cavity, int(np.count_nonzero(is_cavity & faces_as_host))


def _points_within(corners: Floats, volume: float) -> Floats:
    """Points just inside a shell, near corners of its triangles. Points on it might lie on a wall that it shares."""
    chosen = corners[:: 1 + 3 * len(corners) // _POINTS_OF_A_SHELL]
    near_corners = 0.97 * chosen + 0.03 * chosen.mean(axis=1, keepdims=True)
    normals = area_vectors(chosen)
    lengths = np.sqrt(np.linalg.norm(normals, axis=1, keepdims=True))
    inwards = -np.sign(volume) * 1e-4 * normals / np.maximum(lengths, np.finfo(float).tiny)
    return (near_corners + inwards[:, None]).reshape(-1, 3)
