"""Meshes against closed forms, manifold3d and trimesh."""

import itertools
import os
from pathlib import Path

import manifold3d
import numpy as np
import pytest
import trimesh
from shapes import UTM, box, inside_out, joined, lump, surface, turn

import pygslib_lite as gs

GRID = gs.Grid((8, 8, 8), (-42, -42, -42), 12)
TEN = gs.Grid((10, 10, 10), (0.5, 0.5, 0.5))
CUBE = box((0, 0, 0), (10, 10, 10))


def manifold(vertices, triangles):
    return manifold3d.Manifold(manifold3d.Mesh64(np.array(vertices), np.array(triangles, dtype=np.uint64)))


def exact_fractions(body, grid):
    block = manifold3d.Manifold.cube(grid.spacing, True)
    volumes = [(body ^ block.translate(centre)).volume() for centre in grid.coordinates()]
    return np.array(volumes) / np.prod(grid.spacing)


@pytest.fixture(scope="module")
def lump_fractions():
    return exact_fractions(manifold(*lump()), GRID)


@pytest.mark.parametrize(("shift", "azimuth"), [(np.zeros(3), 0), (UTM, 0), (UTM, 37)])
def test_fractions_agree_with_manifold(engine, lump_fractions, shift, azimuth):
    vertices, triangles = lump()
    mesh = gs.Mesh(turn(vertices, azimuth, GRID.origin) + shift, triangles)
    grid = gs.Grid(GRID.shape, GRID.origin + shift, GRID.spacing, azimuth=azimuth)
    assert mesh.volume == pytest.approx(manifold(vertices, triangles).volume(), rel=1e-9)
    assert mesh.fractions(grid) == pytest.approx(lump_fractions, abs=0.025)
    assert mesh.fractions(grid).sum() == pytest.approx(lump_fractions.sum(), rel=1e-3)
    assert mesh.fractions(grid, rays=4096) == pytest.approx(lump_fractions, abs=1e-3)


def test_flags_agree_with_trimesh_at_utm_coordinates():
    vertices, triangles = lump()
    points = np.random.default_rng(1).uniform(-45, 45, (1000, 3))
    expected = trimesh.Trimesh(vertices, triangles).contains(points)
    assert np.array_equal(gs.Mesh(vertices + UTM, triangles).contains(points + UTM), expected)


def test_rays_through_vertices_and_edges_count_once(engine):
    ball = trimesh.creation.icosphere(3)
    mesh = gs.Mesh(50 * ball.vertices + UTM, ball.faces)
    plan = np.vstack([ball.vertices, ball.vertices[ball.edges_unique].mean(axis=1)]) * (50, 50, 0)
    assert mesh.contains(plan[np.hypot(*plan.T[:2]) < 49] + UTM).all()
    assert not mesh.contains(plan + UTM - (0, 0, 60)).any()


def test_a_point_on_a_shared_wall_is_in_one_solid():
    points = gs.Grid((10, 10, 10)).coordinates()
    octants = [gs.Mesh(*box(low, np.add(low, 5))) for low in itertools.product((0, 5), repeat=3)]
    assert (sum(octant.contains(points) for octant in octants) == 1).all()
    assert not octants[0].contains([[1, 1, np.nan], [1e14, 1, 1]]).any()


def some_flipped():
    vertices, triangles = CUBE
    return vertices, np.vstack([triangles[:5, ::-1], triangles[5:]])


def with_fin():
    return np.vstack([CUBE[0], [-5, -5, 5]]), np.vstack([CUBE[1], [[0, 1, 8], [1, 0, 8]]])


def cracked():
    corners = CUBE[0][CUBE[1]].reshape(-1, 3)
    return corners + np.random.default_rng(0).normal(0, 1e-9, corners.shape), np.arange(36).reshape(-1, 3)


CAVITY = inside_out(box((2, 2, 2), (8, 8, 8)))
SOUND = {
    "inside out": (inside_out(CUBE), 1000),
    "some flipped": (some_flipped(), 1000),
    "all twice": (joined(CUBE, CUBE), 1000),
    "two-sided": (joined(CUBE, inside_out(CUBE)), 1000),
    "one repeated": (joined(CUBE, (CUBE[0], CUBE[1][:1, ::-1])), 1000),
    "collapsed": (joined(CUBE, (CUBE[0], np.array([[0, 0, 1]]))), 1000),
    "fin": (with_fin(), 1000),
    "cracked": (cracked(), 1000),
    "two bodies": (joined(box((0, 0, 0), (2, 2, 2)), inside_out(box((5, 5, 5), (8, 8, 8)))), 35),
    "shared wall": (joined(box((0, 0, 0), (5, 5, 5)), box((0, 0, 5), (5, 5, 9))), 225),
    "wall cut two ways": (joined(box((0, 0, 0), (5, 5, 5)), inside_out(box((5, 0, 5), (0, 5, 9)))), 225),
    "shared edge": (joined(box((0, 0, 0), (5, 5, 5)), inside_out(box((5, 5, 0), (9, 9, 5)))), 205),
    "cavity": (joined(CUBE, CAVITY), 784),
    "island": (joined(CUBE, CAVITY, box((4, 4, 4), (6, 6, 6))), 792),
}
REPAIRED = {
    "missing triangle": ((CUBE[0], CUBE[1][:-1]), 1000, "3 open edges around 1 hole"),
    "unmarked cavity": (joined(CUBE, inside_out(CAVITY)), 784, "taken as a cavity"),
    "overlap": (joined(box((0, 0, 0), (6, 6, 6)), box((4, 4, 4), (10, 10, 10))), 424, "enclosed twice"),
}


def check_volume(mesh, volume, tolerance=1e-8):
    assert mesh.volume == pytest.approx(volume, rel=tolerance)
    assert mesh.fractions(TEN).sum() == pytest.approx(volume)
    assert mesh.contains(TEN.coordinates()).sum() == volume


@pytest.mark.parametrize("name", SOUND)
def test_an_untidy_solid_has_the_right_inside(name):
    arrays, volume = SOUND[name]
    check_volume(gs.Mesh(*arrays), volume)


@pytest.mark.parametrize("name", REPAIRED)
def test_a_repair_is_reported_once(name):
    arrays, volume, message = REPAIRED[name]
    with pytest.warns(gs.GslibWarning, match=message) as caught:
        check_volume(gs.Mesh(*arrays), volume, tolerance=1e-4)
    assert len(caught) == 1


def test_a_solid_without_an_inside_is_refused():
    vertices, triangles = lump()
    half = gs.Mesh(vertices, triangles[vertices[triangles[:, 0], 0] < 15], "half.obj")
    with pytest.raises(gs.GslibError, match=r"half\.obj: it is not a closed solid.*open edges"):
        half.contains([[0, 0, 0]])
    with pytest.raises(gs.GslibError, match="overhangs"):
        gs.block_fractions(GRID, within=half)
    with pytest.raises(gs.GslibError, match="not a closed solid"):
        surface(np.hypot, count=5).fractions(GRID)
    twisted = CUBE[0].copy()
    twisted[[5, 7], 2] = -5  # The roof passes through the floor.
    with pytest.raises(gs.GslibError, match=r"intersects itself, so that 20% .* inside out"):
        gs.Mesh(twisted, CUBE[1]).fractions(TEN)


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ((CUBE[0], CUBE[1] + 1), "has the vertex 8"),
        ((CUBE[0], []), "no triangles"),
        ((CUBE[0][:, :2], CUBE[1]), r"shape \(n, 3\)"),
        ((CUBE[0] * np.nan, CUBE[1]), "missing coordinate"),
    ],
)
def test_bad_arrays_are_refused(arrays, message):
    with pytest.raises(gs.GslibError, match=message):
        gs.Mesh(*arrays)


def test_a_mesh_that_is_elsewhere_is_named():
    far = gs.Mesh(CUBE[0] + UTM, CUBE[1], "far.stl")
    with pytest.warns(gs.GslibWarning, match=r"far\.stl misses the grid.*same units"):
        assert not gs.block_fractions(TEN, [gs.Mesh(*CUBE), far])[1].any()
    with pytest.warns(gs.GslibWarning, match=r"no block lies within far\.stl"):
        gs.block_fractions(TEN, [gs.Mesh(*CUBE)], within=far)
    with pytest.warns(gs.GslibWarning, match="does not cover 75% of the grid"):
        assert gs.block_fractions(TEN, topography=surface(lambda x, y: 0 * x + 2, high=5)).sum() == 800


def test_several_meshes_share_a_block_by_intervals(engine):
    block = gs.Grid((1, 1, 1), (5, 5, 5), 10)
    solids = [gs.Mesh(*box((0, 0, 0), (10, 10, 3))), gs.Mesh(*box((0, 0, 2), (10, 10, 5))), None]
    ground = surface(lambda x, y: 0 * x + 6)
    pit = surface(lambda x, y: 0 * x + 1, high=5)
    assert gs.block_fractions(block, solids).ravel() == pytest.approx([0.3, 0.2, 0.5])
    assert gs.block_fractions(block, solids, topography=ground).ravel() == pytest.approx([0.3, 0.2, 0.1])
    mined = gs.block_fractions(block, solids, topography=ground, within=pit)
    assert mined.ravel() == pytest.approx([0.05, 0.05, 0.025])


def test_combined_fractions_agree_with_manifold():
    first = lump(2)
    second = (first[0][:, [1, 2, 0]] + (11, 3, -4), first[1])
    stope = box((-21, -33, -29), (27, 15, 40))
    grid = gs.Grid((4, 4, 4), (-30, -30, -30), 20)
    ground = surface(lambda x, y: 0.5 * x)
    found = gs.block_fractions(grid, [gs.Mesh(*first), gs.Mesh(*second)], topography=ground, within=gs.Mesh(*stope))
    limit = manifold(*stope).trim_by_plane((0.5, 0, -1), 0)
    assert found[0] == pytest.approx(exact_fractions(manifold(*first) ^ limit, grid), abs=0.02)
    assert found[1] == pytest.approx(exact_fractions((manifold(*second) - manifold(*first)) ^ limit, grid), abs=0.02)


def test_the_height_of_a_surface_holds_up_to_its_rim():
    ground = surface(lambda x, y: 7 + 0.3 * x - 0.2 * y, count=11)
    x, y, _ = ground.vertices.T
    assert ground.height(ground.vertices) == pytest.approx(7 + 0.3 * x - 0.2 * y, abs=1e-5)
    assert ground.height([[3.3, 4.4], [101, 0], [np.nan, 0]]) == pytest.approx([7.11, np.nan, np.nan], nan_ok=True)


def test_segments_cross_once_at_edges_and_corners(engine):
    starts = [[5, 5, 20], [-10, -10, -10], [-5, 5, 5], [5, 5, 5], [20, 20, 20], [-5, 5, 5], [np.nan, 0, 0]]
    ends = [[5, 5, -20], [30, 30, 30], [5, -5, 5], [15, 5, 5], [30, 20, 20], [0, 5, 5], [5, 5, 5]]
    segments, shares = gs.Mesh(CUBE[0] + UTM, CUBE[1]).crossings(starts + UTM, ends + UTM)
    assert segments.tolist() == [0, 0, 1, 1, 3]
    assert shares == pytest.approx([0.25, 0.5, 0.25, 0.5, 0.5])
    segments, shares = surface(lambda x, y: 0 * x, count=3).crossings([[0, 0, 1]] * 2, [[0, 0, -3], [900, 0, -19]])
    assert segments.tolist() == [0, 1]
    assert shares == pytest.approx([0.25, 0.05])


def test_crossings_are_where_the_flags_change():
    mesh = gs.Mesh(*lump())
    starts, ends = np.random.default_rng(2).uniform(-50, 50, (2, 200, 3))
    segments, shares = mesh.crossings(starts, ends)
    assert len(segments) > 100
    for share in np.linspace(0.05, 1, 20):
        changed = mesh.contains(starts) != mesh.contains(starts + share * (ends - starts))
        assert np.array_equal(np.bincount(segments[shares < share], minlength=200) % 2 == 1, changed)


def test_babbitt_s_solid(public):
    mesh = gs.read_mesh(Path(os.environ["PYGSLIB_LITE_PUBLIC_DATA"], "babbitt", "Mpz.stl"))
    with pytest.warns(gs.GslibWarning, match="3 open edges"):
        assert mesh.volume == pytest.approx(62_625_407_563, abs=1)
    assert mesh.open_edges == 3
    grid = gs.Grid((80, 50, 45), (2288330, 415100, -970), (200, 200, 60))
    assert mesh.fractions(grid).sum() * 200 * 200 * 60 == pytest.approx(mesh.volume, rel=1e-4)
