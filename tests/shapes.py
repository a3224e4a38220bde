"""Solids and surfaces whose volumes are known, as arrays of vertices and triangles."""

import itertools

import numpy as np

import pygslib_lite as gs

UTM = np.array([512_345.678, 7_654_321.987, 3_000.0])
BOX_FACES = np.array([[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]])


def box(low, high):
    vertices = np.array(list(itertools.product(*zip(low, high, strict=True))), dtype=float)
    return vertices, np.vstack([BOX_FACES[:, [0, 1, 2]], BOX_FACES[:, [0, 2, 3]]])


def joined(*meshes):
    firsts = np.cumsum([0, *(len(vertices) for vertices, _ in meshes)])
    triangles = [faces + first for (_, faces), first in zip(meshes, firsts, strict=False)]
    return np.vstack([vertices for vertices, _ in meshes]), np.vstack(triangles)


def inside_out(mesh):
    return mesh[0], mesh[1][:, ::-1]


def lump(subdivisions=3):
    """A body with lobes and overhangs, within 50 of the origin."""
    import trimesh

    ball = trimesh.creation.icosphere(subdivisions)
    x, y, z = ball.vertices.T
    radii = 30 + 9 * np.sin(5 * x + 1) * np.cos(4 * y) + 6 * np.sin(6 * z + 2 * x)
    return np.array(ball.vertices * radii[:, None]), np.array(ball.faces)


def surface(height, low=-100, high=100, count=2):
    """The mesh of z = height(x, y) over a square."""
    x, y = np.meshgrid(*[np.linspace(low, high, count)] * 2)
    first = np.arange(count**2).reshape(count, count)[:-1, :-1].reshape(-1, 1)
    triangles = np.vstack([np.add(first, [0, 1, count + 1]), np.add(first, [0, count + 1, count])])
    return gs.Mesh(np.column_stack([x.ravel(), y.ravel(), height(x, y).ravel()]), triangles)


def turn(xyz, azimuth, about=(0, 0, 0)):
    """Points turned clockwise about a vertical."""
    offsets = np.asarray(xyz, dtype=float) - about
    plan = (offsets[:, 0] + 1j * offsets[:, 1]) * np.exp(-1j * np.radians(azimuth))
    return np.column_stack([plan.real, plan.imag, offsets[:, 2]]) + about
