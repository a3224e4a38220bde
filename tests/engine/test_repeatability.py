"""On one CPU variant, a result has the same bits whatever the threads, and whatever is computed beside it.

A vector loop may round differently from its scalar remainder, so these tests vary what decides which of the two an
item meets: the threads, the padding of a batch, and the item's neighbours in it. Each job is large enough for its
Fortran routine to start a second thread.
"""

import numpy as np
import pandas as pd
import pytest

import pygslib_lite as gs
from pygslib_lite.engine import loader

NESTED = gs.Model([gs.Nugget(0.1), gs.Spherical(0.5, (60, 40, 20), (30, 10, 0)), gs.Exponential(0.4, 90)])
MODELS = {
    "nested": NESTED,
    "cubic": gs.Model([gs.Nugget(0.1), gs.Cubic(0.9, 50)]),
    # Without a nugget, many of these systems go to the rank-revealing solver.
    "gaussian": gs.Model([gs.Gaussian(1, 300)]),
    # These two call the C library, whose vector and scalar functions round differently.
    "power": gs.Model([gs.Nugget(0.1), gs.Power(0.1, 1.3)]),
    "hole effect": gs.Model([gs.Nugget(0.3), gs.HoleEffect(0.7, 80)]),
}
KRIGING_OPTIONS = {
    "ordinary": {},
    "four drift functions": {"drift": ("x", "y", "z")},
    "three drift functions": {"drift": ("x", "y")},
    "blocks": {"discretization": (2, 2, 2), "block_size": (2, 2, 2)},
}
#: The radius finds from a few data to the maximum, so the systems of a batch need different padding.
SEARCH = gs.Search(24, min_data=6, max_data=21)
GRID = gs.Grid((15, 14, 10), spacing=7)


@pytest.fixture(autouse=True, params=loader.available())
def variant(request):
    """Run every test on each CPU variant."""
    before = loader.variant
    loader.select(request.param)
    yield
    loader.select(before)
    gs.set_threads(None)


def samples(count, seed=1):
    """The coordinates and the values of samples in a cube of side 100."""
    rng = np.random.default_rng(seed)
    xyz = rng.uniform(0, 100, (count, 3))
    return xyz, rng.normal(size=count) + xyz[:, 0] / 50


def assert_same_bits(found, expected):
    assert np.isfinite(expected).mean() > 0.5, "too little was computed for the comparison to mean anything"
    np.testing.assert_array_equal(found, expected, strict=True)


def assert_same_on_one_and_two_threads(job):
    """`job` takes no arguments, and returns a list of arrays."""
    gs.set_threads(1)
    on_one = job()
    gs.set_threads(2)
    on_two = job()
    for found, expected in zip(on_two, on_one, strict=True):
        assert_same_bits(found, expected)


def assert_same_alone_and_among_others(job, targets):
    """`job` takes some targets, and returns an array with a row for each."""
    gs.set_threads(1)
    together = job(targets)
    gs.set_threads(2)
    assert_same_bits(job(targets), together)
    assert_same_bits(job(targets[::3]), together[::3])
    chosen = np.flatnonzero(np.isfinite(together).reshape(len(targets), -1).all(axis=1))[:8]
    alone = [job(targets[[target]]) for target in chosen]
    assert_same_bits(np.concatenate(alone), together[chosen])


@pytest.mark.parametrize("options", KRIGING_OPTIONS)
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.filterwarnings("ignore::pygslib_lite.GslibWarning")
def test_kriging(model, options):
    xyz, values = samples(350)
    targets, _ = samples(700, seed=2)

    def krige(some):
        result = gs.krige(xyz, values, some, MODELS[model], SEARCH, **KRIGING_OPTIONS[options])
        return np.column_stack([result.estimate, result.variance])

    assert_same_alone_and_among_others(krige, targets)


@pytest.mark.parametrize("variables", [2, 3, 4])
@pytest.mark.parametrize("mean", [0, None])
@pytest.mark.filterwarnings("ignore::pygslib_lite.GslibWarning")
def test_heterotopic_cokriging(variables, mean):
    rng = np.random.default_rng(3)
    xyz, _ = samples(350)
    targets, _ = samples(600, seed=2)
    values = rng.normal(size=(len(xyz), variables))
    values[rng.random(values.shape) < 0.4] = np.nan
    mixing = rng.normal(size=(variables, variables))
    sills = mixing @ mixing.T
    model = gs.Model([gs.Nugget(0.2 * np.eye(variables)), gs.Spherical(sills, 60), gs.Exponential(0.3 * sills, 90)])

    def cokrige(some):
        result = gs.cokrige(xyz, values, some, model, SEARCH, mean=mean)
        return np.column_stack([result.estimate, result.covariance.reshape(len(some), -1)])

    assert_same_alone_and_among_others(cokrige, targets)


def test_a_search_with_quotas_and_the_description_of_its_neighbours():
    xyz, values = samples(400)
    holes = np.arange(len(xyz)) // 5
    targets, _ = samples(1100, seed=2)
    search = gs.Search(40, max_data=16, max_per_octant=3, max_per_hole=2)

    def estimate(some):
        table = gs.estimate_blocks(xyz, values, some, NESTED, search, holes=holes).to_frame()
        return table.select_dtypes("number").to_numpy(dtype=float)

    assert_same_alone_and_among_others(estimate, targets)


@pytest.mark.parametrize("model", MODELS)
def test_the_table_of_covariances(model):
    xyz, _ = samples(403)
    targets, _ = samples(60, seed=2)
    covariance = MODELS[model]._covariance()

    def table(some):
        return covariance.between(xyz, np.zeros(len(xyz), dtype=np.int32), some, 1)

    assert_same_alone_and_among_others(table, targets)


@pytest.mark.parametrize("shared_path", [False, True])
def test_sequential_simulation(shared_path):
    xyz, values = samples(60)

    def simulate(realizations):
        search = gs.Search(30, max_data=12)
        return gs.sgsim(xyz, values, GRID, NESTED, search, realizations=realizations, seed=1, shared_path=shared_path)

    # On a shared path, each thread advances its own realizations, in groups of eight.
    many = 19 if shared_path else 3
    assert_same_on_one_and_two_threads(lambda: [simulate(many).values])
    together = simulate(many).values
    assert_same_bits(simulate(1).values, together[:1])
    assert_same_bits(simulate(2).values, together[:2])


def test_turning_bands_on_a_grid():
    assert_same_on_one_and_two_threads(lambda: [gs.tbsim(None, None, GRID, NESTED, seed=1, lines=301).values])


def test_turning_bands_at_points():
    targets, _ = samples(2101)

    def simulate(some):
        return gs.tbsim(None, None, some, NESTED, seed=1, lines=101).values[0]

    assert_same_alone_and_among_others(simulate, targets)


def test_a_conditioned_realization_does_not_depend_on_how_many_are_kriged_with_it():
    xyz, values = samples(200)
    targets, _ = samples(300, seed=2)

    def simulate(realizations):
        return gs.tbsim(xyz, values, targets, NESTED, gs.Search(60), realizations=realizations, seed=1, lines=20).values

    together = simulate(11)
    assert_same_bits(simulate(2), together[:2])
    assert_same_bits(simulate(1), together[:1])


@pytest.mark.filterwarnings("ignore::pygslib_lite.GslibWarning")
def test_the_gibbs_sampler():
    xyz, values = samples(50)
    targets, _ = samples(10, seed=2)
    model = gs.MaxGaussian([0, 0.3], [NESTED, MODELS["cubic"]])

    def simulate(realizations):
        return gs.maxsim(xyz, values, targets, model, SEARCH, realizations=realizations, seed=1, lines=20, sweeps=8)

    # The chains of five realizations share one vector on one thread, and are split three and two on two threads.
    assert_same_on_one_and_two_threads(lambda: [simulate(5).values])
    assert_same_bits(simulate(1).values, simulate(5).values[:1])


def test_the_pairs_of_scattered_data_and_of_grids():
    xyz, values = samples(900)
    _, gridded = samples(GRID.size)

    def variograms():
        results = [
            gs.variogram(xyz, values, lag=5),
            gs.variogram_map(xyz[:, :2], values, lag=5),
            gs.grid_variogram(GRID, gridded),
        ]
        return [result.to_frame().select_dtypes("number").to_numpy(dtype=float) for result in results]

    assert_same_on_one_and_two_threads(variograms)


def test_the_summaries_of_local_distributions():
    probabilities = np.sort(np.random.default_rng(4).random((300, 5)), axis=1)

    def summarize(some):
        result = gs.summarize_distributions(some, [1, 2, 3, 5, 8], limits=(0, 20), steps=37)
        return np.column_stack([result.mean, result.variance])

    assert_same_alone_and_among_others(summarize, probabilities)


def clustering_arguments(count):
    """The leading arguments of the clustering routines: one exponential structure, and samples of two factors."""
    xyz, _ = samples(count)
    factors = np.random.default_rng(5).normal(size=(2, count))
    # The likelihood takes the last structure for the variance between units.
    exponentials = [2, 2]
    points = np.stack([xyz.T / 40, xyz.T / 1e6], axis=1)
    return exponentials, np.dstack([np.eye(3)] * 2), [0.0, 0.0], np.dstack([np.eye(2)] * 2), points, factors


def test_the_distances_of_clustering():
    count = 131
    arguments = clustering_arguments(count)

    def distances(threads):
        found = np.empty(count * (count - 1) // 2)
        loader.fortran.clustering_api.unit_distances(*arguments, 1, count - 1, threads, found)
        return found

    assert_same_bits(distances(2), distances(1))


def test_the_likelihood_terms_of_clustering():
    count = 2100
    arguments = clustering_arguments(count)
    numbers = np.arange(1, count + 1)
    earlier = np.maximum(numbers - np.arange(1, 10)[:, None], 0)
    labels = np.random.default_rng(6).integers(1, 3, count)

    def terms(threads):
        memory = np.zeros((2, 4, count), order="F")
        return loader.fortran.clustering_api.unit_terms(*arguments, earlier, memory, labels, numbers, labels, threads)

    assert_same_bits(terms(2), terms(1))


@pytest.mark.filterwarnings("ignore::pygslib_lite.GslibWarning")
def test_the_chains_of_a_mixture():
    xyz, values = samples(40)
    values[xyz[:, 0] > 50] += 2

    def fit():
        result = gs.mixture_units(xyz, values, units=2, seed=1, chains=2, iterations=20)
        return [result.to_frame().select_dtypes("number").to_numpy(dtype=float)]

    assert_same_on_one_and_two_threads(fit)


def test_the_text_of_a_table(tmp_path):
    xyz, values = samples(4201)
    table = pd.DataFrame({"x": xyz[:, 0], "value": values})
    for threads in (1, 2):
        gs.set_threads(threads)
        gs.write_geoeas(tmp_path / f"{threads}.dat", table, title="A table")
    assert (tmp_path / "2.dat").read_bytes() == (tmp_path / "1.dat").read_bytes()
