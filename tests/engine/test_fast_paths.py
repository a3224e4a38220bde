"""The short cuts of the simulators, each against plain NumPy."""

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose, assert_array_equal

import pygslib_lite as gs
from pygslib_lite.engine import single
from pygslib_lite.engine.neighbours import Neighbours
from pygslib_lite.engine.system import Observations, Solution, System
from pygslib_lite.simulation.sequential.multiple_grids import search_along_path
from pygslib_lite.simulation.sequential.template import Template
from pygslib_lite.simulation.sequential.weights import advance
from pygslib_lite.transforms.tails import Polyline

ANGLES = (35, -20, 15)
UTM = np.array([500_000, 7_000_000, 0])


def in_single(model, xyz, targets, counts):
    """The flags and the solution when each target uses the first so many data, all of which have the value 1."""
    data = Observations(xyz, np.zeros(len(xyz), dtype=int), np.ones((len(xyz), 1)), np.empty((len(xyz), 0)))
    system = System(data, model._covariance(), np.empty((1, 0)))
    numbers = np.arange(1, len(xyz) + 1)
    neighbours = Neighbours.of(np.where(numbers <= np.c_[counts], numbers, 0))
    solution = Solution.empty(system, len(targets), len(xyz))
    return single.solve(system, np.asarray(targets, dtype=float), neighbours, solution, 2), solution


@pytest.mark.parametrize("kind", [gs.Spherical, gs.Exponential, gs.Gaussian, gs.Cubic])
@pytest.mark.parametrize("second_ranges", [(60, 30, 15), (20, 50, 9)], ids=["one anisotropy", "two"])
@pytest.mark.parametrize("unit", [1, 1e-12])
def test_single_precision_weights(kind, second_ranges, unit, engine):
    structures = [kind(0.5 * unit, (20, 10, 5), ANGLES), gs.Spherical(unit, second_ranges, ANGLES)]
    model = gs.Model([gs.Nugget(0.1 * unit), *structures])
    random = np.random.default_rng(1)
    xyz = UTM + random.uniform(0, 20, (33, 3))
    targets = UTM + random.uniform(0, 20, (34, 3))
    solved, found = in_single(model, xyz, targets, counts=np.arange(34))
    assert solved.all()
    matrix = reference.covariance(model, xyz[:, None] - xyz)[..., 0, 0]
    for count, target in enumerate(targets):
        covariances = reference.covariance(model, xyz[:count] - target)[..., 0, 0]
        weights = np.linalg.solve(matrix[:count, :count], covariances)
        assert_allclose(found.weights[count, 0], np.pad(weights, (0, 33 - count)), atol=1e-5)
        assert_allclose(found.estimates[count, 0, 0], weights.sum(), atol=1e-5)
        assert_allclose(found.errors[count, 0, 0], model.sill - weights @ covariances, rtol=1e-5)


@pytest.mark.parametrize(
    ("structures", "xyz"),
    [
        ([gs.Gaussian(1, 100)], [[5, 0, 0], [6, 0, 0], [7, 0, 0]]),  # nearly singular
        ([gs.Nugget(0.5), gs.Spherical(0.5, 10)], [[5, 0, 0], [0, 0, 0]]),  # a datum on the target
        ([gs.Nugget(0.5), gs.Spherical(0.5, 0.01)], [[0.005, 0, 0], [0.005, 8e-6, 0]]),  # within the nugget's reach
        ([gs.Spherical(0.5, 1e4), gs.Spherical(0.5, 1)], [[5000, 0, 0], [5000.3, 0, 0]]),  # too few digits
    ],
)
def test_single_precision_leaves_what_it_cannot_solve(structures, xyz, engine):
    solved, _ = in_single(gs.Model(structures), np.array(xyz, dtype=float), [[0, 0, 0]], [len(xyz)])
    assert not solved.any()


@pytest.mark.parametrize("structures", [[gs.Nugget(0.1), gs.Exponential(0.9, 30)], [gs.Nugget(0.002), gs.Cubic(1, 60)]])
def test_conditioning_adds_the_kriged_differences(structures):
    random = np.random.default_rng(2)
    xyz = random.uniform(0, 50, (200, 2))
    model = gs.Model(structures)
    search = gs.Search(40, max_data=12)
    values = gs.tbsim(None, None, xyz, model, seed=1).values[0]
    points = np.concatenate([xyz, random.uniform(0, 50, (300, 2))])
    unconditional = gs.tbsim(None, None, points, model, seed=2).values[0]
    wanted = unconditional + gs.krige(xyz, values - unconditional[:200], points, model, search, mean=0).estimate
    found = gs.tbsim(xyz, values, points, model, search, seed=2).values[0]
    assert_allclose(found, wanted, atol=1e-4)
    assert_allclose(found[:200], values, atol=1e-9)


@pytest.mark.parametrize("per_octant", [None, 1])
@pytest.mark.parametrize("data_count", [1, 40, 1500])
@pytest.mark.parametrize("shape", [(9, 8, 4), (20, 14, 1)])
def test_data_and_nodes_compete_by_distance(shape, data_count, per_octant, checked):
    random = np.random.default_rng(3)
    grid = gs.Grid(shape, origin=UTM, spacing=(2, 3, 1))
    xyz = UTM + random.uniform(-0.1, 1.1, (data_count, 3)) * (np.array(shape) - 1) * grid.spacing
    search = gs.Search((9, 7, 4), ANGLES, max_data=6, max_per_octant=per_octant)
    template = Template.nearest_first(grid, search)
    path = random.permutation(grid.size).astype(np.int32)
    known = np.zeros(grid.size, dtype=bool)
    nodes_alone, with_data = (
        np.concatenate([chunk.sources for chunk in search_along_path(template, search, data).chunks(path, known, 2)])
        for data in (xyz[:0], xyz)
    )
    points = np.concatenate([grid.coordinates(), xyz])
    for node, nodes, found in zip(path, nodes_alone, with_data, strict=True):
        data = grid.size + np.array(reference.neighbours(xyz, points[node], search), dtype=int)
        candidates = np.concatenate([data, nodes[nodes > 0] - 1])
        distances = reference.scaled(points[candidates] - points[node], search.angles, search.radii).round(6)
        assert set(found[found > 0] - 1) == set(candidates[np.argsort(distances, kind="stable")[:6]])


@pytest.mark.parametrize("realizations", [1, 2, 11])
def test_weights_are_applied_in_the_order_of_the_path(realizations, engine):
    random = np.random.default_rng(4)
    path = random.permutation(2600).astype(np.int32)
    earlier = (random.random((len(path), 7)) * np.arange(len(path))[:, None]).astype(int)
    counts = np.minimum(np.arange(len(path)), random.integers(8, size=len(path)))
    sources = np.where(np.arange(7) < counts[:, None], path[earlier] + 1, 0).astype(np.int32)
    weights = random.random(sources.shape) / 5
    base = random.normal(size=(len(path), realizations))
    wanted = np.zeros_like(base)
    for node, own_sources, own_weights, own_base, count in zip(path, sources, weights, base, counts, strict=True):
        wanted[node] = own_base + own_weights[:count] @ wanted[own_sources[:count] - 1]
    found = np.full(base.shape, 99.0)
    advance(found, path, sources, weights, base, 2)
    assert_allclose(found, wanted, atol=1e-12)


def test_a_large_shared_path_is_the_same_with_its_draws_in_the_background():
    random = np.random.default_rng(5)
    job = random.uniform(0, 360, (50, 2)), random.normal(size=50), gs.Grid((370, 360)), gs.Model([gs.Spherical(1, 20)])
    results = []
    for threads in (1, 4):
        gs.set_threads(threads)
        results.append(gs.sgsim(*job, gs.Search(10, max_data=6), realizations=3, seed=1, shared_path=True).values)
    gs.set_threads(None)
    assert_array_equal(*results)


def test_a_polyline_with_crowded_knots(engine):
    random = np.random.default_rng(6)
    x = np.sort(random.lognormal(0, 4, 300))
    y = np.cumsum(random.random(300))
    positions = np.concatenate([x, random.lognormal(0, 5, 3000), [np.nan, -np.inf, np.inf]])
    heights, knots = Polyline(x, y).at(positions)
    assert_array_equal(heights[:300], y)
    assert_allclose(heights, np.interp(positions, x, y), rtol=1e-12)
    assert_array_equal(knots[:-3], np.searchsorted(x, positions[:-3]).clip(max=299))


@pytest.mark.parametrize("dtype", [np.float32, float])
def test_a_large_back_transform_in_threads(dtype):
    normal = gs.NormalScores(np.arange(50.0) ** 2)
    scores = np.random.default_rng(7).normal(size=(2**20 + 5, 3)).astype(dtype).T[:, ::-1]
    wanted = np.interp(scores, normal.scores, np.arange(50.0) ** 2)
    assert np.abs(normal.inverse(scores) - wanted).max() < 1e-9


def test_a_back_transform_in_place():
    normal = gs.NormalScores(np.arange(50.0) ** 2)
    scores = np.random.default_rng(8).normal(size=(2**20, 3)).T
    wanted = normal.inverse(scores)
    assert normal.inverse(scores, out=scores) is scores
    assert_array_equal(scores, wanted)
    with pytest.raises(gs.GslibError, match="overlaps"):
        normal.inverse(scores, out=scores[::-1])
    with pytest.raises(gs.GslibError, match=r"float64, with the scores' shape \(2,\)"):
        normal.inverse([0, 1], out=np.zeros(2, dtype=int))
