"""The neighbour search against brute force."""

import numpy as np
import pytest
import reference

import pygslib_lite as gs
from pygslib_lite.engine.neighbours import Exclusion, Index
from pygslib_lite.targets import Targets


def compare(xyz, targets, search, rng, holes=None, own=None):
    index = Index(xyz, search, holes)
    exclusion = None if own is None else Exclusion(holes=own)
    for numbers, points in Targets(targets).chunks(index.axes, 1, 10**6):
        lists, counts = index.find(points, numbers, exclusion)
        for t in rng.choice(len(points), min(len(points), 50), replace=False):
            allowed = None if own is None else holes != own[numbers[t]]
            wanted = reference.neighbours(xyz, points[t], search, holes, allowed)
            assert sorted(lists[t, : counts[t]] - 1) == sorted(wanted)
            assert not lists[t, counts[t] :].any()


@pytest.mark.parametrize("seed", range(12))
def test_random_rules(engine, seed):
    rng = np.random.default_rng(seed)
    n = [1, 17, 400, 3000][seed % 4]
    xyz = np.vstack([rng.uniform(0, 200, (n, 3)), rng.normal(100, 2, (n // 2, 3))])
    holes = rng.integers(1, 12, len(xyz))
    search = reference.random_search(
        rng,
        max_data=int(rng.choice([1, 8, 32, 150])),
        max_per_octant=[None, None, 2][seed % 3],
        max_per_hole=3 if seed % 5 == 4 else None,
    )
    grid = gs.Grid((16, 12, 9), origin=(-60, 20, 70), spacing=(20, 9, 6))
    compare(xyz, grid, search, rng, holes)
    compare(xyz, rng.uniform(-50, 250, (700, 3)), search, rng, holes, own=rng.integers(1, 12, 700))


@pytest.mark.parametrize("angles", [(0, 0, 0), (90, 0, 0), (33, -21, 8)])
@pytest.mark.parametrize("quota", [None, 2])
@pytest.mark.parametrize("shift", [0, 7_000_000])
def test_ties_go_in_file_order_and_the_boundary_counts(engine, angles, quota, shift):
    rng = np.random.default_rng(1)
    xyz = rng.permutation(gs.Grid((9, 9, 9), origin=(shift, shift, 0)).coordinates())
    for search in (gs.Search(3, angles, max_data=n, max_per_octant=quota) for n in (11, 200)):
        compare(xyz, xyz[:40] + rng.choice([0, 0.5], (40, 3)), search, rng)


def test_far_targets_and_an_endless_radius(engine):
    rng = np.random.default_rng(2)
    xyz = rng.normal(0, 1, (5000, 3))
    for quota in (None, 1):
        search = gs.Search(1e21, max_data=10, max_per_octant=quota)
        compare(xyz, gs.Grid((4, 3, 2), origin=(30, 0, 0), spacing=9), search, rng)


def test_targets_come_along_an_unbroken_curve():
    chunks = Targets(gs.Grid((16, 16, 16))).chunks(np.eye(3), 1, 1000)
    points = np.vstack([points for _, points in chunks])
    assert len(np.unique(points, axis=0)) == 16**3
    assert (np.abs(np.diff(points, axis=0)).sum(axis=1) == 1).all()
