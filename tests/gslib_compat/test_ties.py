"""GSLIB's choice among tied neighbours, against a plain program that follows its steps for every target."""

import numpy as np
import pytest
from helpers import CASES, copy_case, edit, table
from numpy.testing import assert_allclose

import pygslib_lite as gs
from pygslib_lite.engine.neighbours import Exclusion, Index
from pygslib_lite.gslib_compat.single_precision import gslib_rotation
from pygslib_lite.gslib_compat.ties import GslibIndex, gslib_indexer, listing_order
from pygslib_lite.targets import Targets

single = np.float32


def quickersort(keys):
    """The order that Scowen's algorithm leaves, in its plain recursive form."""
    items = [(key, position) for position, key in enumerate(keys.tolist())]
    segments = [(0, len(items) - 1)]
    while segments:
        first, last = segments.pop()
        if last - first == 1 and items[first][0] > items[last][0]:
            items[first], items[last] = items[last], items[first]
        if last - first < 2:
            continue
        middle = (first + last) // 2
        items[first], items[middle] = items[middle], items[first]
        pivot = items[first][0]
        low, split = first + 1, last
        while (left := next((i for i in range(low, split + 1) if items[i][0] > pivot), None)) is not None:
            right = next((i for i in range(split, left, -1) if items[i][0] < pivot), None)
            if right is None:
                split = left - 1
                break
            items[left], items[right] = items[right], items[left]
            low, split = left + 1, right - 1
        items[first], items[split] = items[split], items[first]
        segments += [(first, split - 1), (split + 1, last)]
    return np.array([position for _, position in items], dtype=int)


def sorted_candidates(xyz, grid, search, target):
    """The rows in the ellipsoid, nearest first, as GSLIB orders them."""
    listed = listing_order(xyz, grid)
    dx, dy, dz = (target - xyz[listed].astype(single)).astype(float).T
    keys = sum((a * dx + b * dy + c * dz) ** 2 for a, b, c in gslib_rotation(search.angles, search.radii))
    inside = keys.astype(single) <= single(search.radii[0]) * single(search.radii[0])
    return listed[inside][quickersort(keys.astype(single)[inside])]


def octant(dx, dy, dz):
    if dx <= 0 and dy > 0:
        return 0, dz >= 0
    if dx > 0 and dy >= 0:
        return 1, dz >= 0
    return (2 if dx < 0 and dy <= 0 else 3), dz >= 0


def gslib_neighbours(xyz, grid, search, target, left_out=()):
    octants = []
    taken = []
    for row in sorted_candidates(xyz, grid, search, target):
        octants.append(octant(*(xyz[row].astype(single) - target)))
        if octants.count(octants[-1]) <= (search.max_per_octant or len(xyz)) and row not in left_out:
            taken.append(row)
    return sorted(taken[: search.max_data])


def square_pattern(rng):
    """Vertical holes on a square pattern in a random order, the holes' numbers, and a grid that suits the pattern."""
    step = rng.choice([25.0, 12.5, 10.1, 0.3])
    corner = rng.choice([0.0, -40.0, 1000.7]) * step / 25
    cells = np.stack(np.meshgrid(range(6), range(5), range(4), indexing="ij"), axis=-1).reshape(-1, 3)
    cells = rng.permutation(cells)
    xyz = np.round(corner + cells * [step, step, step / 2], 3)
    grid = gs.Grid((9, 7, 3), origin=[corner + step / 2] * 3, spacing=(step / 2, step / 2, step / 4))
    return xyz, cells[:, 0] * 5 + cells[:, 1] + 1, grid, step


def some_search(rng, step):
    radii = step * np.array([[2, 2, 2], [3, 2, 1], [2.5, 2.5, 0.5], [4, 0.5, 1], [1e9, 1e9, 1e9]])[rng.integers(5)]
    angles = [(0, 0, 0), (45, 0, 0), (90, 0, 0), (30, -10, 5), (315, 45, 0)][rng.integers(5)]
    return gs.Search(
        radii, angles, max_data=int(rng.integers(1, 30)), max_per_octant=[None, None, 1, 3][rng.integers(4)]
    )


def nodes(grid):
    """The nodes as GSLIB computes them."""
    indices = np.column_stack(np.unravel_index(range(grid.size), grid.shape, order="F")).astype(single)
    return np.array(grid.origin, dtype=single) + indices * np.array(grid.spacing, dtype=single)


def rows_of(neighbours):
    return [sorted((found[:count] - 1).tolist()) for found, count in zip(*neighbours, strict=True)]


def test_the_plain_sort_and_listing_give_gslib_s_known_orders():
    assert (quickersort(np.array([2, 1, 2, 3, 1, 2, 1, 3, 2])) + 1).tolist() == [2, 5, 7, 3, 1, 6, 9, 4, 8]
    xyz = table(CASES / "ties" / "kt3d-block" / "data.dat")[:, 1:4]
    grid = gs.Grid((16, 12, 3), (6.25, 6.25, 10), (12.5, 12.5, 20))
    rows = sorted_candidates(xyz, grid, gs.Search((90, 90, 60)), np.array(grid.origin, dtype=single))
    assert (rows[:8] + 1).tolist() == [131, 132, 114, 203, 204, 113, 130, 281]


@pytest.mark.parametrize("seed", range(12))
def test_every_node_gets_gslib_s_neighbours(seed):
    rng = np.random.default_rng(seed)
    xyz, _, grid, step = square_pattern(rng)
    search = some_search(rng, step)
    index = gslib_indexer(xyz, grid, Targets(grid))(xyz, search, None)
    assert isinstance(index, GslibIndex)

    wanted = [gslib_neighbours(xyz, grid, search, target) for target in nodes(grid)]
    assert rows_of(index.find(grid.coordinates())) == wanted


@pytest.mark.parametrize("seed", range(12, 18))
def test_cross_validation_gets_gslib_s_neighbours(seed):
    rng = np.random.default_rng(seed)
    xyz, holes, grid, step = square_pattern(rng)
    search = some_search(rng, step)
    index = gslib_indexer(xyz, grid, Targets(xyz))(xyz, search, holes)
    found = index.find(xyz, np.arange(len(xyz)), Exclusion(1e-6, holes, fills_octants=True))
    wanted = [
        gslib_neighbours(xyz, grid, search, point.astype(single), np.flatnonzero(holes == hole))
        for point, hole in zip(xyz, holes, strict=True)
    ]
    assert rows_of(found) == wanted


@pytest.mark.parametrize("seed", range(6))
def test_kb2d_keeps_the_later_of_two_tied_samples(seed):
    rng = np.random.default_rng(seed)
    xyz, _, grid, step = square_pattern(rng)
    xyz = xyz[xyz[:, 2] == xyz[0, 2]] * [1, 1, 0]
    grid = gs.Grid(grid.shape[:2], grid.origin[:2], grid.spacing[:2])
    search = gs.Search(step * rng.choice([1, 2.5, 50]), max_data=int(rng.integers(1, 12)))
    index = gslib_indexer(xyz, grid, Targets(grid), kb2d=True)(xyz, search, None)

    wanted = []
    for target in nodes(grid)[:, :2]:
        kept = []
        for row, (dx, dy) in enumerate(xyz[:, :2].astype(single) - target):
            key = dx * dx + dy * dy
            is_full = len(kept) == search.max_data
            if key <= single(search.radii[0]) ** 2 and not (is_full and key > kept[-1][0]):
                kept = sorted([*kept[: search.max_data - 1], (key, row)])
        wanted.append(sorted(row for _, row in kept))
    assert rows_of(index.find(grid.coordinates())) == wanted


def test_irregular_drilling_needs_no_replay():
    xyz = np.random.default_rng(1).uniform(0, 100, (500, 3))
    grid = gs.Grid((10, 10, 10), (5, 5, 5), 10)
    search = gs.Search((60, 40, 20), (30, -10, 0), max_data=16)
    index = gslib_indexer(xyz, grid, Targets(grid))(xyz, search, None)
    assert rows_of(index.find(grid.coordinates())) == rows_of(Index(xyz, search).find(grid.coordinates()))
    assert "_listing" not in vars(index)


def test_the_python_function_keeps_its_exact_search_and_so_does_a_par_run_at_utm(work):
    copy_case("ties/kt3d-block", work)
    data = gs.read_geoeas("data.dat")
    xyz = data.iloc[:, 1:4].to_numpy()
    model = gs.Model([gs.Nugget(300), gs.Exponential(800, (120, 70, 30), (60, 0, 0))])
    grid = gs.Grid((16, 12, 3), (6.25, 6.25, 10), (12.5, 12.5, 20))
    search = gs.Search((90, 90, 60), min_data=2, max_data=12)
    exact = gs.krige(xyz, data.iloc[:, 4], grid, model, search, discretization=(4, 3, 2)).estimate

    gs.run("kt3d", "kt3d.par")
    assert np.mean(np.abs(table("kt3d.out")[:, 0] - exact) > 0.01) > 0.05

    data[data.columns[2]] += 7_000_000
    gs.write_geoeas("data.dat", data)
    edit("kt3d.par", {11: "12 7000006.25 12.5"})
    gs.run("kt3d", "kt3d.par")
    assert_allclose(table("kt3d.out")[:, 0], exact, rtol=1e-7)


def test_a_duplicate_keeps_its_place_in_gslib_s_list():
    rng = np.random.default_rng(3)
    xyz, _, grid, step = square_pattern(rng)
    search = gs.Search(3 * step, max_data=5)
    records = np.vstack([xyz, xyz[:1]])
    found = rows_of(gslib_indexer(records, grid, Targets(grid))(xyz, search, None).find(grid.coordinates()))
    compared = 0
    for point, rows in zip(nodes(grid), found, strict=True):
        wanted = gslib_neighbours(records, grid, search, point)
        if not {0, len(xyz)} & set(wanted):
            assert rows == wanted
            compared += 1
    assert compared > 100
