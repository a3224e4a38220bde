"""Fractions of a million blocks and flags of a million points, beside manifold3d and trimesh: `python meshes.py`.

The solid is a lobed body of 61,250 triangles, at UTM coordinates. The peers get it about the origin.
"""

import time

import manifold3d
import numpy as np
import trimesh

import pygslib_lite as gs

UTM = np.array([512_345.0, 7_654_321.0, 3_000.0])
HALF_SIDES = np.array([1000.0, 750.0, 250.0])
CHECKED = 300


def lobed_body(count=175):
    """Rings of vertices from pole to pole, and the triangles between them."""
    longitude, colatitude = np.meshgrid(np.arange(count) * 2 * np.pi / count, np.linspace(0, np.pi, count + 2)[1:-1])
    rings = [np.sin(colatitude) * np.cos(longitude), np.sin(colatitude) * np.sin(longitude), np.cos(colatitude)]
    directions = np.vstack([np.column_stack([ring.ravel() for ring in rings]), [0, 0, 1], [0, 0, -1]])
    x, y, z = directions.T
    radii = 0.68 + 0.2 * np.sin(7 * x + 1) * np.cos(5 * y) + 0.11 * np.sin(9 * z + 3 * x)

    here = np.arange(count**2).reshape(count, count)
    east = np.roll(here, -1, axis=1)
    fans = [(np.full(count, count**2), here[0], east[0]), (np.full(count, count**2 + 1), east[-1], here[-1])]
    bands = [(here[:-1], here[1:], east[1:]), (here[:-1], east[1:], east[:-1])]
    triangles = np.vstack([np.stack(corners, axis=-1).reshape(-1, 3) for corners in fans + bands])
    return directions * radii[:, None] * HALF_SIDES, triangles


def timed(label, call):
    wall = time.perf_counter()
    cpu = time.process_time()
    result = call()
    print(f"{label}: {time.perf_counter() - wall:.2f} s, {time.process_time() - cpu:.2f} s of CPU")
    return result


def main():
    random = np.random.default_rng(1)
    vertices, triangles = lobed_body()
    gs.Mesh(vertices, triangles[:1])  # This loads SciPy, which is not timed.

    def solid():
        return gs.Mesh(vertices + UTM, triangles)

    exact = manifold3d.Manifold(manifold3d.Mesh64(vertices, triangles.astype(np.uint64)))
    for shape in [(100, 100, 100), (200, 200, 25), (1000, 1000, 1)]:
        spacing = 2 * HALF_SIDES / shape
        grid = gs.Grid(shape, UTM - HALF_SIDES + spacing / 2, spacing)
        fractions = timed(f"fractions of {shape} blocks", lambda grid=grid: solid().fractions(grid))
        crossed = random.choice(np.flatnonzero((fractions > 0) & (fractions < 1)), CHECKED, replace=False)
        block = manifold3d.Manifold.cube(spacing, True)
        volumes = [(exact ^ block.translate(centre)).volume() for centre in grid.coordinates()[crossed] - UTM]
        errors = np.abs(fractions[crossed] - np.array(volumes) / spacing.prod())
        print(f"  volume against manifold3d's: {fractions.sum() * spacing.prod() / exact.volume() - 1:+.1e}")
        print(f"  error in {CHECKED} crossed blocks: mean {errors.mean():.4f}, largest {errors.max():.4f}")

    points = random.uniform(-HALF_SIDES, HALF_SIDES, (1_000_000, 3))
    flags = timed("flags of a million points", lambda: solid().contains(points + UTM))
    theirs = timed(
        f"trimesh, {CHECKED} points", lambda: trimesh.Trimesh(vertices, triangles).contains(points[:CHECKED])
    )
    print(f"  {np.count_nonzero(theirs != flags[:CHECKED])} of them differ")


if __name__ == "__main__":
    main()
