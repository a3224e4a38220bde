"""Sub-blocks against fractions, and angles against known normals."""

import numpy as np
import pytest
from shapes import UTM, box, lump, surface, turn

import pygslib_lite as gs
from pygslib_lite.base.rotation import principal_axes

GRID = gs.Grid((8, 9, 10), (-42, -44, -45), (12, 11, 10))


def deposit(azimuth=0, shift=0):
    """Two overlapping solids, a topography and their grid, all turned and moved together."""
    vertices, triangles = lump(2)
    ground = surface(lambda x, y: 20 + 0.2 * x + 3 * np.sin(y / 9), count=12)
    arrays = [(vertices, triangles), (0.7 * vertices + (14, 9, -6), triangles), (ground.vertices, ground.triangles)]
    first, second, ground = (gs.Mesh(turn(xyz, azimuth, GRID.origin) + shift, faces) for xyz, faces in arrays)
    return gs.Grid(GRID.shape, np.add(GRID.origin, shift), GRID.spacing, azimuth=azimuth), [second, first], ground


def test_tonnes_and_metal_agree_with_fractions_within_the_stated_error():
    grid, solids, ground = deposit()
    volumes = gs.block_fractions(grid, solids, topography=ground) * np.prod(grid.spacing)
    cut = gs.sub_blocks(grid, solids, (4, 3, 5), topography=ground)
    grades = np.random.default_rng(0).lognormal(size=grid.size)
    for domain in (0, 1):
        own = cut.domain == domain
        assert cut.volume[own].sum() == pytest.approx(volumes[domain].sum() + cut.volume_error[domain])
        assert cut.volume[own] @ grades[cut.block[own]] == pytest.approx(volumes[domain] @ grades, rel=0.02)
        above = cut.volume[own & (grades[cut.block] > 1)].sum() - volumes[domain, grades > 1].sum()
        assert abs(above) <= cut.volume_error_bound[domain] < 0.08 * volumes[domain].sum()
    assert solids[0].contains(cut.xyz[cut.domain == 0]).mean() > 0.95


def test_merged_boxes_are_the_cells_of_a_finer_grid_once_each():
    grid, solids, _ = deposit()
    cut = gs.sub_blocks(grid, [solids[1], None], (2, 2, 2))
    fine = grid._refined((2, 2, 2))
    inside = np.all(np.abs(fine.coordinates()[:, None] - cut.xyz) < cut.size / 2, axis=2)
    assert (inside.sum(axis=1) == 1).all()
    assert np.array_equal(cut.domain[inside.argmax(axis=1)] == 0, solids[1].fractions(fine, rays=16) >= 0.5)


def test_a_deposit_and_its_grid_turned_together_give_the_same_sub_blocks():
    grid, solids, ground = deposit()
    plain = gs.sub_blocks(grid, solids, topography=ground)
    grid, solids, ground = deposit(azimuth=123.4, shift=UTM)
    rotated = gs.sub_blocks(grid, solids, topography=ground)
    assert np.array_equal(rotated.size, plain.size)
    np.testing.assert_allclose(rotated.xyz - UTM, turn(plain.xyz, 123.4, GRID.origin), atol=1e-6)


def test_cells_merge_into_one_box_where_they_can():
    cut = gs.sub_blocks(gs.Grid((2, 1, 1), (4, 4, 4), 8), [gs.Mesh(*box((2, 0, 4), (12, 6, 8)))])
    assert cut.to_frame().to_numpy().tolist() == [[5, 3, 6, 6, 6, 4, 0, 0], [10, 3, 6, 4, 6, 4, 1, 0]]
    assert cut.volume_error_bound.tolist() == [0]


def test_a_vein_that_is_thinner_than_the_cells_is_reported():
    vein = gs.Mesh(*box((0, 0, 1), (8, 8, 1.5)), "vein")
    with pytest.warns(gs.GslibWarning, match="volume of vein by -100"):
        assert gs.sub_blocks(gs.Grid((1, 1, 1), (4, 4, 4), 8), [vein]).volume_error.tolist() == [-32]


@pytest.mark.parametrize("azimuth", [None, 0, 215])
def test_the_third_axis_is_the_normal_of_a_fold(azimuth):
    fold = surface(lambda x, y: 30 * np.cos(x / 40) + 0.2 * y, count=60)
    x, y = np.random.default_rng(3).uniform(-80, 80, (2, 50))
    normals = np.column_stack([0.75 * np.sin(x / 40), np.full(50, -0.2), np.ones(50)])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    points = np.column_stack([x, y, 30 * np.cos(x / 40) + 0.2 * y]) + 8 * normals
    angles = gs.surface_angles(fold, points, azimuth=azimuth)
    third_axes = np.array([principal_axes(each)[2] for each in angles])
    assert np.sum(third_axes * normals, axis=1).min() > np.cos(np.radians(3))
    assert (angles[:, 2] == 0).all() if azimuth is None else (angles[:, 0] == azimuth).all()


def test_smoothing_takes_out_ripples_and_the_walls_of_a_vein_agree():
    rippled = surface(lambda x, y: 0.5 * np.sin(x) - 0.1 * y, count=150)
    dips = gs.surface_angles(rippled, [[0, 0, 0], [9, 5, 0], [np.nan, 0, 0]], radius=40)[:, 1]
    assert dips == pytest.approx([-5.7, -5.7, np.nan], abs=2.5, nan_ok=True)
    vein = gs.Mesh(*box((-0.1, -50, -50), (0.1, 50, 50)))
    assert gs.surface_angles(vein, [[0, 0, 0]], azimuth=0, radius=9).ravel() % 180 == pytest.approx([0, 0, 90])
