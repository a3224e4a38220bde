"""The holes, meshes and blocks of a plan as triangles and lines, for the 3-D view that ../scene.js draws."""

from __future__ import annotations

import base64
from typing import Any, NamedTuple

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import to_hex, to_rgb

from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.cutoffs import at_or_above
from pygslib_lite.grid import Grid
from pygslib_lite.meshes.mesh import Mesh
from pygslib_lite.mining.estimation.resource import Resource
from pygslib_lite.plots.common import colouring
from pygslib_lite.report.page import three_figures
from pygslib_lite.report.resource.grades import domain_names
from pygslib_lite.report.resource.sections import Layer, layers_of
from pygslib_lite.report.resource.statement import cutoff_in_words

#: With more than these, a mesh or the blocks are drawn coarser, so that the page stays small and turns smoothly.
_MOST_TRIANGLES = 40_000
_MOST_FACES = 60_000
_MOST_SAMPLES = 50_000
_STEPS_IN_A_KEY = 5
#: Coordinates are stored as whole numbers up to this, along the longest side of the scene.
_RESOLUTION = 65_535
#: The corners of a unit cube's faces, by the axis that is normal to them. The face on the high side is one further.
_FACE_CORNERS = np.array(
    [
        [[0, 0, 0], [0, 1, 0], [0, 1, 1], [0, 0, 1]],
        [[0, 0, 0], [1, 0, 0], [1, 0, 1], [0, 0, 1]],
        [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]],
    ]
)


class _Shape(NamedTuple):
    """Points, lines, triangles or quadrilaterals that are switched on and off together."""

    name: str
    vertices: Floats
    corners: Ints  # (elements, 1 to 4)
    colours: Any  # (elements, 3) or (1, 3), from 0 to 1
    shown: bool = True
    opacity: float = 1.0
    key: tuple[tuple[str, str], ...] = ()  # the colours and their meanings


def scene_of(resource: Resource) -> dict[str, Any]:
    """The scene, ready for JSON."""
    geometry = resource.plan.geometry
    names = domain_names(resource)
    shapes = [_drilling(resource), *_blocks(resource)]
    colours = colouring.distinct(len(names))
    for label, solid in geometry.solids.items():
        shapes.append(_mesh(f"Solid {names[label]}", solid, colours[list(names).index(label)]))
    if geometry.within is not None:
        shapes.append(_mesh("Pit or stope", geometry.within, "firebrick")._replace(shown=False))
    if geometry.topography is not None:
        shapes.append(_mesh("Topography", geometry.topography, "tan")._replace(shown=False))

    vertices = np.concatenate([shape.vertices for shape in shapes])
    low = vertices.min(axis=0)
    step = (np.ptp(vertices, axis=0).max() or 1.0) / _RESOLUTION
    return {
        "step": step,
        "unit": resource.plan.study.blocks.length_unit,
        "shapes": [_encoded(shape, low, step) for shape in shapes],
    }


def _encoded(shape: _Shape, low: Floats, step: float) -> dict[str, Any]:
    """A shape with its arrays as little-endian whole numbers in base 64."""

    def packed(array: Any, dtype: str) -> str:
        return base64.b64encode(np.round(array).astype(dtype).tobytes()).decode()

    return shape._asdict() | {
        "vertices": packed((shape.vertices - low) / step, "<u2"),
        "corners": packed(shape.corners, "<u4"),
        "colours": packed(255 * np.asarray(shape.colours), "u1"),
        "sides": shape.corners.shape[1],
    }


def _drilling(resource: Resource) -> _Shape:
    """The paths of the holes or, without drill-hole tables, the samples."""
    grey = [to_rgb("0.2")]
    database = resource.plan.database
    if database is None:
        xyz = resource.composites[["x", "y", "z"]].to_numpy()
        xyz = xyz[:: len(xyz) // _MOST_SAMPLES + 1]
        return _Shape("Samples", xyz, np.arange(len(xyz))[:, None], grey)
    traces = database.traces.dropna(subset=["x", "y", "z"])
    holes = traces["hole"].to_numpy()
    starts = np.flatnonzero(holes[1:] == holes[:-1])
    return _Shape("Holes", traces[["x", "y", "z"]].to_numpy(), np.column_stack([starts, starts + 1]), grey)


def _mesh(name: str, mesh: Mesh, colour: Any) -> _Shape:
    """A translucent mesh. A large one has its vertices merged on ever coarser lattices."""
    vertices = mesh.vertices
    triangles = mesh.triangles
    lattice_step = mesh._size / 400
    while len(triangles) > _MOST_TRIANGLES:
        nodes = np.floor((mesh.vertices - mesh.bounds[0]) / lattice_step).astype(np.int64)
        node_numbers = np.ravel_multi_index(tuple(nodes.T), nodes.max(axis=0) + 1)
        _, kept, merged = np.unique(node_numbers, return_index=True, return_inverse=True)
        vertices = mesh.vertices[kept]
        triangles = merged[mesh.triangles]
        triangles = triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]
        lattice_step *= 1.4
    return _Shape(name, vertices, triangles, [to_rgb(colour)], opacity=0.22, key=((to_hex(colour), ""),))


def _blocks(resource: Resource) -> list[_Shape]:
    """The outer faces of the reported blocks at the cutoff, in the colours of each layer. The first is shown."""
    plan = resource.plan
    blocks = plan.study.blocks
    is_ore = at_or_above(resource.blocks[plan.cutoff_on].to_numpy(), plan.cutoff) & (blocks.reported_tonnes > 0)
    rows = np.flatnonzero(is_ore)
    if not len(rows):
        return []
    rows = rows[np.argsort(-blocks.fraction[rows], kind="stable")]
    indices = np.column_stack(np.unravel_index(blocks.cell[rows], blocks.grid.shape, order="F"))
    coarsening = 1
    while len((faces := _outer_faces(indices // coarsening))[0]) > _MOST_FACES:
        coarsening += 1
    owners, lattice_corners = faces
    vertices, corners = _shared_corners(blocks.grid, lattice_corners * coarsening)

    shapes: list[_Shape] = []
    coarser = f", {coarsening} times coarser" if coarsening > 1 else ""
    for layer in layers_of(resource, plan.cutoff_on):
        name = f"By {layer.name.lower()}" if shapes else f"Blocks {cutoff_in_words(plan)}{coarser}"
        colours = _colours(layer.scale, layer.values[rows[owners]])
        shapes.append(_Shape(name, vertices, corners, colours, shown=not shapes, key=_key(layer)))
    return shapes


def _outer_faces(indices: Ints) -> tuple[Ints, Ints]:
    """The faces of some cubes that no other hides: the position of each one's cube, and its (4, 3) lattice corners."""
    shape = indices.max(axis=0) + 3  # There is an empty cube on every side.
    occupied, cubes = np.unique(np.ravel_multi_index(tuple(indices.T + 1), shape), return_index=True)
    owners = []
    corners = []
    for axis, normal in enumerate(np.eye(3, dtype=int)):
        for side in (-1, 1):
            neighbours = np.ravel_multi_index(tuple((indices[cubes] + side * normal).T + 1), shape)
            exposed = cubes[~np.isin(neighbours, occupied)]
            owners.append(exposed)
            corners.append(indices[exposed, None] + _FACE_CORNERS[axis] + max(side, 0) * normal)
    return np.concatenate(owners), np.concatenate(corners)


def _shared_corners(grid: Grid, lattice_corners: Ints) -> tuple[Floats, Ints]:
    """The distinct corners of some faces as coordinates, and the four of each face."""
    flat = lattice_corners.reshape(-1, 3)
    numbers = np.ravel_multi_index(tuple(flat.T), flat.max(axis=0) + 1)
    _, distinct, corners = np.unique(numbers, return_index=True, return_inverse=True)
    return grid._to_world((flat[distinct] - 0.5) * grid.spacing), corners.reshape(-1, 4)


def _colours(scale: colouring.Scale, values: Floats) -> Floats:
    """The red, green and blue of each value."""
    return np.asarray(ScalarMappable(**scale.mapping()).to_rgba(scale.levels(values))[:, :3])


def _key(layer: Layer) -> tuple[tuple[str, str], ...]:
    """Some colours of a layer, each with its meaning."""
    scale = layer.scale
    if isinstance(scale, colouring.Categories):
        return tuple(zip(map(to_hex, scale.colours), scale.names, strict=True))
    assert isinstance(scale, colouring.Continuous)
    values = np.linspace(*scale.limits, _STEPS_IN_A_KEY)
    return tuple(zip(map(to_hex, _colours(scale, values).tolist()), map(three_figures, values), strict=True))
