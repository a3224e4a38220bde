"""sisim, lusim, gtsim, pfsim and sgsim's secondaries, against plain solves and closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm

import pygslib_lite as gs

XY = np.array([[3.0, 1.0], [-2.0, 4.0], [1.0, -5.0], [-4.0, -2.0], [6.0, 5.0]])
MODEL = gs.Model([gs.Exponential(1, 20)])
TRIALS = 1000
#: One node to simulate at (0, 0), and one that is masked.
GRID = gs.Grid((2, 1), spacing=100)
FIRST = [True, False]


def covariance(a, b):
    return np.exp(-3 * np.linalg.norm(np.array(a)[:, None] - b, axis=2) / 20)


MATRIX = covariance(XY, XY)
TO_NODE = covariance(XY, [[0, 0]])[:, 0]
WEIGHTS = np.linalg.solve(MATRIX, TO_NODE)


def assert_moments(draws, mean, variance):
    """Within four standard errors."""
    assert abs(draws.mean() - mean) < 4 * np.sqrt(variance / len(draws))
    assert abs(draws.var() / variance - 1) < 4 * np.sqrt(2 / len(draws))


def assert_shares(draws, codes, wanted):
    shares = np.mean(draws[:, None] == codes, axis=0)
    assert (np.abs(shares - wanted) < 4 * np.sqrt(wanted * (1 - wanted) / len(draws))).all(), (shares, wanted)


def first_node(values, **options):
    options |= {"realizations": 4000, "seed": 1, "shared_path": True, "mask": FIRST}
    return gs.sgsim(XY, values, GRID, MODEL, **options).values[:, 0]


def test_a_local_mean_is_simple_kriging_of_the_residuals():
    values = np.array([1.0, -0.5, 0.3, 2.0, 0.0])
    means = np.array([2.0, -1.0, 1.0, 3.0, 0.5])
    draws = first_node(values, local_mean=(means, [-0.7, 9]))
    assert_moments(draws, -0.7 + WEIGHTS @ (values - means), 1 - WEIGHTS @ TO_NODE)


def test_an_external_drift_has_the_variance_of_its_kriging():
    values = np.array([1.0, -0.5, 0.3, 2.0, 0.0])
    drift = np.column_stack([np.ones(5), [2.0, -1.0, 1.0, 3.0, 0.5]])
    right = np.r_[TO_NODE, 1, 6]
    solution = np.linalg.solve(np.block([[MATRIX, drift], [drift.T, np.zeros((2, 2))]]), right)
    draws = first_node(values, external_drift=(drift[:, 1], [6, 0]))
    assert_moments(draws, solution[:5] @ values, 1 - solution @ right)


def test_a_collocated_secondary_is_one_more_datum_under_the_markov_model():
    values = np.array([1.0, -0.5, 0.3, 2.0, 0.0])
    matrix = np.block([[MATRIX, -0.8 * TO_NODE[:, None]], [-0.8 * TO_NODE, np.ones(1)]])
    right = np.r_[TO_NODE, -0.8]
    weights = np.linalg.solve(matrix, right)
    draws = first_node(values, collocated=([1.5, 0], -0.8))
    assert_moments(draws, weights @ np.r_[values, 1.5], 1 - weights @ right)


def test_a_datum_on_a_node_is_kept_and_a_missing_secondary_masks():
    result = gs.sgsim([[0, 0]], [1.25], gs.Grid((3, 1)), MODEL, local_mean=([0.5], [-1, 0, np.nan]), seed=1)
    assert result.values[0, 0] == 1.25
    assert np.isnan(result.values[0]).tolist() == [False, False, True]


def test_categories_are_drawn_with_their_kriged_probabilities():
    codes = np.array([-1, 0, 7])
    rock = np.array([-1, 0, 7, -1, -1])
    proportions = np.array([0.2, 0.5, 0.3])
    options = {"categorical": True, "proportions": proportions, "realizations": TRIALS, "seed": 2, "mask": FIRST}
    draws = gs.sisim(XY, rock, GRID, codes, MODEL, **options).values[:, 0]
    assert_shares(draws, codes, proportions + WEIGHTS @ ((rock[:, None] == codes) - proportions))


def test_local_proportions_are_taken_off_each_datum_at_its_own_node():
    grid = gs.Grid((2, 1), spacing=4)
    local = np.array([[0.5, 0.5], [0.98, 0.02]])
    own = local[(XY[:, 0] > 2).astype(int)]
    rock = np.array([1, 2, 2, 1, 1])
    options = {"categorical": True, "local_proportions": local, "realizations": TRIALS, "seed": 3, "mask": FIRST}
    draws = gs.sisim(XY, rock, grid, [1, 2], MODEL, **options).values[:, 0]
    assert_shares(draws, [1, 2], local[0] + WEIGHTS @ ((rock[:, None] == [1, 2]) - own))


def test_a_grade_keeps_its_declustered_histogram_and_its_samples():
    rng = np.random.default_rng(4)
    grid = gs.Grid((60, 60))
    nodes = rng.choice(grid.size, 300, replace=False)
    grades = rng.lognormal(size=300)
    weights = np.where(grades > 1, 1, 3)
    thresholds = np.quantile(grades, [0.3, 0.6])
    arguments = (grid.coordinates()[nodes, :2], grades, grid, thresholds, gs.Model([gs.Nugget(1)]), gs.Search(2))
    result = gs.sisim(*arguments, weights=weights, realizations=3, seed=5).values
    assert_array_equal(result[:, nodes], np.tile(grades, (3, 1)))
    for cutoff in (0.3, 0.7, 2, 4):
        # The error is that of 9,900 independent nodes, plus the weight of one sample.
        share = np.mean(np.delete(result, nodes, axis=1) <= cutoff)
        assert share == pytest.approx(np.average(grades <= cutoff, weights=weights), abs=0.025)
    assert_array_equal(gs.sisim(*arguments, weights=weights, seed=5).values[0], result[0])


def test_sisim_reproduces_an_indicator_variogram():
    model = gs.Model([gs.Exponential(0.24, 9)])
    options = {"categorical": True, "proportions": [0.4, 0.6], "realizations": 4, "seed": 6}
    cube = gs.sisim(None, None, gs.Grid((80, 80)), [1, 0], model, gs.Search(12, max_data=16), **options).values
    cube = cube.reshape(4, 80, 80)
    for lag in (1, 3, 8):
        wanted = 0.24 * (1 - np.exp(-lag / 3))
        assert np.mean((cube[..., lag:] - cube[..., :-lag]) ** 2) / 2 == pytest.approx(wanted, rel=0.1)


def test_lusim_has_the_mean_and_the_error_covariances_of_simple_kriging():
    values = np.array([1.0, -0.5, 0.3, 2.0, 0.0])
    targets = np.array([[0.0, 0.0], [1.0, 1.0], [3.0, 1.0], [0.0, 0.0]])
    draws = gs.lusim(XY, values, targets, MODEL, mean=0.4, realizations=4000, seed=7).values
    weights = np.linalg.solve(MATRIX, covariance(XY, targets[:2]))
    errors = covariance(targets[:2], targets[:2]) - covariance(targets[:2], XY) @ weights
    difference = np.array([1, -1])
    assert_moments(draws[:, 0], 0.4 + weights[:, 0] @ (values - 0.4), errors[0, 0])
    assert_moments(draws[:, :2] @ difference, (values - 0.4) @ weights @ difference, difference @ errors @ difference)
    assert_array_equal(draws[:, 2], 1.0)
    assert_array_equal(draws[:, 3], draws[:, 0])


def test_gtsim_cuts_at_the_normal_quantiles_of_local_proportions():
    scores = norm.ppf([[0.1, 0.1, 0.5, 0.5], [0.65, 0.95, np.nan, 0.999]])
    local = [[0.2, 0.4, 0.4], [0, 0.9, 0.1], [0.6, 0.4, 0], [np.nan] * 3]
    assert_array_equal(gs.gtsim(scores, [5, 3, 9], local), [[5, 3, 5, np.nan], [9, 9, np.nan, np.nan]])


def test_pfsim_reads_each_distribution_at_the_field_s_probability():
    scores = norm.ppf([0.1, 0.45, 0.9, 0.5])
    cdfs = [[0.2, 0.7]] * 3 + [[np.nan] * 2]
    drawn = gs.pfsim(scores, probability=cdfs, thresholds=[1, 2], limits=(0, 5))
    assert_allclose(drawn, [0.5, 1.5, 4, np.nan])
    assert gs.pfsim(scores, probability=[0.2, 0.6, 0.2], thresholds=[4, 5, 6], categorical=True).tolist() == [
        4,
        5,
        6,
        5,
    ]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: gs.sisim(XY, [1, 2, 3, 1, 1], GRID, [1, 2], MODEL, categorical=True), "not among the categories: 3"),
        (lambda: gs.sisim(None, None, GRID, [1, 2], MODEL, categorical=True), "needs proportions"),
        (lambda: gs.sisim(None, None, GRID, [1, 2], MODEL, proportions=[0.6, 0.4]), "say categorical=True"),
        (lambda: gs.sisim(None, None, GRID, [1, 2], MODEL, proportions=[0.4, 0.6]), "needs its limits"),
        (lambda: gs.gtsim([0.0], [1, 2], [40, 60]), "from 0 to 1"),
        (lambda: gs.gtsim([0.0], [1, 2], [0.4, 0.4]), "sum to 1"),
        (lambda: gs.pfsim([0.0], mean=[1]), "either mean and variance"),
        (lambda: gs.sgsim(None, None, GRID, MODEL, mean=None, collocated=([0, 0], 0.5)), "combined with mean"),
        (lambda: gs.sgsim(None, None, GRID, gs.Model([gs.Nugget(4)]), collocated=([0, 0], 0.5)), "sill of 1"),
        (lambda: gs.sgsim([[1, 1]], [0], GRID, MODEL, local_mean=([np.nan], [0, 0])), "missing at 1 sample"),
    ],
)
def test_bad_input_names_its_cause(call, words):
    with pytest.raises(gs.GslibError, match=words):
        call()
