import itertools
import runpy

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from scipy.special import log_softmax, logsumexp, softmax
from scipy.stats import multivariate_normal

import pygslib_lite as gs
from pygslib_lite.base import progress
from pygslib_lite.mining.units import mixture
from pygslib_lite.mining.units.mixture_calibration import calibrated
from pygslib_lite.mining.units.mixture_chains import MEANS, NUGGET, POTTS_STRENGTH, RANGE, VOTERS, Chains, Layout
from pygslib_lite.mining.units.mixture_scores import Draw, chosen, left_out_scores
from pygslib_lite.mining.units.mixture_search import Patches

BENCHMARK = runpy.run_path(str(ROOT / "benchmarks" / "mixture.py"))


def correlations(points, reach, nugget=0.0):
    lags = np.linalg.norm(points[:, None] - points, axis=2)
    return (1 - nugget) * np.exp(-3 * lags / reach) + nugget * np.eye(len(points))


def deposit(seed, means, count=200, side=300, reach=150):
    generator = np.random.default_rng(seed)
    xyz = generator.uniform(0, side, (count, 2))
    true = len(means) * np.argsort(np.argsort(xyz[:, 0] + 60 * np.sin(xyz[:, 1] / 50))) // count
    fields = np.linalg.cholesky(0.1 * correlations(xyz, reach)) @ generator.normal(size=(count, len(means)))
    return xyz, np.array(means)[true] + fields[np.arange(count), true], true


def small_layout(count, variables, missing=0.0, covariates=0):
    generator = np.random.default_rng(count)
    values = generator.normal(size=(count, variables))
    values[:, 1:][generator.random((count, variables - 1)) < missing] = np.nan
    points = generator.uniform(0, 10, (count, 3))
    values = (values - np.nanmean(values, 0)) / np.nanstd(values, 0)
    return Layout(points, values, generator.normal(size=(count, covariates)))


def field_of(layout, own):
    """A unit's (samples, variables) means, and its matrix of sills."""
    p = layout.variables
    slopes = own[MEANS + p : -p * p].reshape(-1, p)
    return own[MEANS : MEANS + p] + layout.covariates @ slopes, own[-p * p :].reshape(p, p)


def exact_log_density(layout, own, members):
    if not members.any():
        return 0.0
    means, sills = field_of(layout, own)
    matrix = np.kron(correlations(layout.points[members], own[RANGE], own[NUGGET]), sills)
    return multivariate_normal.logpdf((layout.values - means)[members].ravel(), cov=matrix)


def run(chains, steps, temperature=1.0, exact=True):
    generator = np.random.default_rng(1)
    patches = Patches(chains.layout, generator)
    choices = patches.choices(generator, len(chains.labels), steps, 0, 1)
    traces = chains.run(patches.divisions, choices, np.full(steps, temperature), exact=exact)
    return [np.concatenate(arrays, axis=1) for arrays in zip(*traces, strict=True)]


def started(layout, units, chains=1):
    generator = np.random.default_rng(2)
    return Chains.starting(layout, generator.integers(units, size=(chains, len(layout.points))), units, generator)


def plain_densities(layout, labels, parameters):
    of_labels = 0.0
    of_values = 0.0
    for i, earlier in enumerate(layout.earlier):
        earlier = earlier[earlier >= 0]
        own = parameters[labels[i]]
        means, sills = field_of(layout, own)
        votes = np.linalg.norm(layout.points[earlier[:VOTERS]] - layout.points[i], axis=1) ** -2.0
        shares = np.bincount(labels[earlier[:VOTERS]], votes / (votes.sum() or 1), len(parameters))
        of_labels += log_softmax(own[POTTS_STRENGTH] * shares)[labels[i]]
        known = np.flatnonzero(~np.isnan(layout.values[i]))
        errors = []
        standard_deviations = []
        for v in known:
            near = earlier[(labels[earlier] == labels[i]) & ~np.isnan(layout.values[earlier, v])][:6]
            matrix = correlations(layout.points[[i, *near]], own[RANGE], own[NUGGET])
            weights = np.linalg.solve(matrix[1:, 1:], matrix[0, 1:])
            residuals = layout.values[:, v] - means[:, v]
            errors.append(residuals[i] - weights @ residuals[near])
            standard_deviations.append(np.sqrt(1 - weights @ matrix[0, 1:]))
        covariance = sills[np.ix_(known, known)] * np.outer(standard_deviations, standard_deviations)
        of_values += multivariate_normal.logpdf(errors, cov=covariance)
    return of_labels, of_values


def plain_contrast(layout, labels, units):
    frame = pd.DataFrame(layout.values)
    within = ((frame - frame.groupby(labels).transform("mean")) ** 2).mean()
    sizes = np.log(np.bincount(labels, minlength=units) + 1).sum()
    return layout.size_weight * sizes - layout.variance_weight / 2 * frame.count() @ np.log(within + 1e-6)


@pytest.mark.parametrize("covariates", [0, 2])
def test_densities_kept_through_the_moves_are_those_of_plain_numpy(engine, covariates):
    layout = small_layout(60, 3, missing=0.3, covariates=covariates)
    labels, parameters, densities = (array[0, -1] for array in run(started(layout, 3), 9, exact=False))
    expected = *plain_densities(layout, labels - 1, parameters), plain_contrast(layout, labels - 1, 3)
    assert densities == pytest.approx(expected, rel=1e-9)


def test_the_likelihood_of_few_samples_is_the_exact_gaussian_one():
    layout = small_layout(7, 2, covariates=1)
    labels, parameters, densities = (array[0, -1] for array in run(started(layout, 2), 3, temperature=0.0))
    expected = sum(exact_log_density(layout, own, labels == unit) for unit, own in enumerate(parameters, 1))
    assert densities[1] == pytest.approx(expected, rel=1e-9)


def test_the_leave_one_out_score_of_few_samples_comes_from_exact_conditional_densities(engine):
    layout = small_layout(7, 2, covariates=1)
    labels, parameters, _ = (array[0, -1] for array in run(started(layout, 2), 3, temperature=0.0))
    densities = np.empty((7, 2))
    support = np.empty((7, 2))
    for i, unit in np.ndindex(7, 2):
        itself = np.arange(7) == i
        others = (labels == unit + 1) & ~itself
        joint = exact_log_density(layout, parameters[unit], others | itself)
        densities[i, unit] = joint - exact_log_density(layout, parameters[unit], others)
        squares = ((layout.points - layout.points[i]) ** 2).sum(axis=1)
        support[i, unit] = (1 / squares[others]).sum() / (1 / squares[~itself]).sum()
    strengths = np.linspace(0, 20, 2001)[:, None, None]
    highest = logsumexp(log_softmax(strengths * support, axis=2) + densities, axis=2).sum(axis=1).max()
    penalty = 2 * (np.log(7) + 5)  # A second variable and a covariate add 3 coefficients and 2 sills to a unit.
    scores = left_out_scores(layout, [Draw(labels, parameters)], np.array([1, 10]))
    assert scores.sum() == pytest.approx(highest - penalty - 7 * np.log(10), abs=0.02)


def test_a_near_tie_is_within_one_standard_error_of_the_best():
    noise = np.tile([1.0, -1.0], 50)  # Its sum has a standard error of 10.
    shared = np.arange(100.0)  # What all the scores share adds nothing to the error of their differences.
    choice = chosen({1: shared + noise - 0.11, 2: shared + noise - 0.09, 3: shared, 4: shared - 0.01})
    assert (choice.best, choice.near_ties) == (3, (2,))
    assert choice.errors == pytest.approx({1: 10, 2: 10, 3: 0, 4: 0}, abs=1e-9)


def test_calibration_marginalizes_missing_values_and_leaves_an_empty_unit_empty():
    layout = small_layout(40, 2, missing=0.3)
    labels = (layout.values[:, 0] > 0.5).astype(int)
    frame = pd.DataFrame(layout.values)
    means = frame.groupby(labels).mean().to_numpy()
    scaled = np.nan_to_num(layout.values - means[labels]) / np.sqrt(frame.count().to_numpy())
    found = calibrated(layout, np.eye(3)[labels])
    for i, values in enumerate(layout.values):
        known = ~np.isnan(values)
        covariance = 2 * scaled[:, known].T @ scaled[:, known]
        densities = [multivariate_normal.pdf(values[known], mean[known], covariance) for mean in means]
        voters = np.argsort(np.linalg.norm(layout.points - layout.points[i], axis=1))[1:13]
        odds = np.bincount(labels) * np.exp(np.bincount(labels[voters], minlength=2) / 12) * densities
        assert found[i, :2] == pytest.approx((np.eye(2)[labels[i]] + odds / odds.sum()) / 2, abs=1e-5)
    assert not found[:, 2].any()


def test_chains_draw_from_the_posterior():
    """Against every division of five samples, with the parameters integrated out by draws from their priors."""
    layout = small_layout(5, 1)
    generator = np.random.default_rng(3)
    draws = 40_000
    reach = layout.usual_range * generator.lognormal(0, 0.8, (draws, 1, 1))
    nugget = 1 / (1 + np.exp(-generator.normal(-2, 1.5, (draws, 1, 1))))
    sill = layout.scatter / generator.chisquare(3, (draws, 1, 1))
    matrices = sill * correlations(layout.points, reach, nugget) + 9  # the mean's prior variance
    evidence = {}
    for members in itertools.product([False, True], repeat=5):
        rows = np.flatnonzero(members)
        matrix = matrices[:, rows][:, :, rows]
        z = layout.values[rows]
        evidence[members] = np.mean(
            np.exp(-(z.T @ np.linalg.solve(matrix, z)).ravel() / 2) / np.linalg.det(matrix) ** 0.5
        )
    divisions = np.array(list(evidence), dtype=int)
    strengths = np.linspace(0.01, 19.99, 1000)[:, None, None]
    logs = []
    for labels in divisions:
        shares = [
            np.bincount(labels[near], votes, 2)
            for near, votes in zip(layout.earlier[:, :VOTERS], layout.votes, strict=True)
        ]
        priors = softmax(strengths * shares, axis=2)[:, range(5), labels].prod(axis=1)
        both = evidence[tuple(labels == 0)] * evidence[tuple(labels == 1)]
        logs.append(np.log(priors.mean() * both) + plain_contrast(layout, labels, 2))
    expected = softmax(logs) @ (divisions[:, 1:] == divisions[:, :1])
    labels = run(started(layout, 2, chains=16), 2500)[0][:, 100:]
    found = (labels[..., 1:] == labels[..., :1]).mean(axis=1)
    assert (np.abs(found.mean(axis=0) - expected) < 4 * found.std(axis=0) / 16**0.5 + 0.005).all()


def test_well_separated_units_are_found_in_order(engine):
    xyz, values, true = deposit(0, [5, 1, 3], count=120)
    found = gs.mixture_units(xyz, values, units=3, seed=1, iterations=30)
    assert np.mean(found.labels == np.array([2, 0, 1])[true]) >= 0.98
    assert np.array_equal(found.labels, found.probabilities.argmax(axis=1))
    assert found.probabilities.sum(axis=1) == pytest.approx(1)
    assert found.probabilities.max(axis=1).mean() > 0.99
    assert found.mean_samples.shape == found.variance_samples.shape == found.range_samples.shape == (60, 3)
    assert found.coefficients.shape == (3, 0)
    assert found.means == pytest.approx(found.mean_samples.mean(axis=0))
    assert (np.abs(found.means - [1, 3, 5]) < 4 * found.mean_samples.std(axis=0)).all()


def test_threads_and_the_size_of_the_chunks_change_nothing(engine, monkeypatch):
    xyz, values, _ = deposit(1, [1, 1.7], count=60)
    first = gs.mixture_units(xyz, values, units=2, iterations=16, seed=4)
    gs.set_threads(1)
    monkeypatch.setattr("pygslib_lite.engine.pacing._CHUNK_SECONDS", 0)
    second = gs.mixture_units(xyz, values, units=2, iterations=16, seed=first.seed)
    assert np.array_equal(first.probabilities, second.probabilities)
    assert np.array_equal(first.mean_samples, second.mean_samples)
    assert first.scores == second.scores


def test_close_means_are_mostly_right_and_about_as_sure_as_right():
    """The first two seeds of the documented table."""
    right = []
    confidence = []
    for boundary, seed in itertools.product(BENCHMARK["BOUNDARIES"], BENCHMARK["SEEDS"][:2]):
        xyz, values, true = BENCHMARK["deposit"](seed, boundary, BENCHMARK["CLOSE"])
        found = gs.mixture_units(xyz, values, units=3, seed=seed)
        right.append(np.mean(found.labels == true))
        confidence.append(found.probabilities.max(axis=1).mean())
    assert np.mean(right) > 0.85
    assert np.mean(confidence) == pytest.approx(np.mean(right), abs=0.05)


def test_both_scores_find_the_number_of_units_and_progress_only_advances():
    xyz, values, _ = deposit(2, [1, 3, 5])
    shares = []
    token = progress.watcher.set(lambda done, total: shares.append(done / total))
    found = gs.mixture_units(xyz, values, units=range(1, 5), seed=1, iterations=40)
    progress.watcher.reset(token)
    assert list(found.bics) == list(found.scores) == [1, 2, 3, 4]
    assert found.scores[3] == max(found.scores.values())
    assert not {1, 2, 3} & set(found.near_ties)
    assert found.bic == found.bics[3] == min(found.bics.values())
    assert found.bic == gs.mixture_units(xyz, values, units=3, seed=1, iterations=40).bic
    assert shares == sorted(shares)
    assert shares[-1] == 1


def test_one_field_gives_back_its_parameters_in_the_frame_of_the_anisotropy():
    xyz, values, _ = deposit(3, [7], count=600, reach=40)
    found = gs.mixture_units(xyz * [4, 1] + [5e5, 7e6], 1e3 * values, units=1, seed=1, ranges=(4, 1), angles=90)
    assert found.ranges == pytest.approx(160, rel=0.35)
    assert found.variances == pytest.approx(1e5, rel=0.3)
    for draws, true in (found.range_samples, 160), (found.variance_samples, 1e5):
        spread = np.log(draws).std()
        assert 0.05 < spread < 0.3
        assert abs(np.log(draws / true).mean()) < 3 * spread
    assert found.nuggets < 0.2
    assert found.gelman_rubin < 1.1
    # The deviation of the generalised least-squares mean under the true model.
    deviation = 1e3 * np.linalg.inv(0.1 * correlations(xyz, 40)).sum() ** -0.5
    assert found.mean_samples.std() == pytest.approx(deviation, rel=0.3)


def test_several_variables_with_gaps_and_rows_that_cannot_be_used():
    xyz, cu, true = deposit(4, [1, 3])
    table = pd.DataFrame({"cu": cu, "as": 50 - 10 * cu + np.random.default_rng(0).normal(size=200)})
    table.loc[:60, "cu"] = table.loc[60:120, "as"] = np.nan
    xyz[7], xyz[151] = np.nan, xyz[150]
    table.loc[151], true[151] = table.loc[150], true[150]
    with pytest.warns(gs.GslibWarning, match="missing coordinate|duplicate"):
        found = gs.mixture_units(xyz, table, units=2, seed=1, iterations=40)
    assert np.flatnonzero(found.labels < 0).tolist() == [7, 60]
    assert np.isnan(found.probabilities[[7, 60]]).all()
    assert np.mean(found.labels == true) >= 0.98
    assert found.means == pytest.approx(np.array([[1, 40], [3, 20]]), rel=0.35)
    assert found.variances.shape == found.gelman_rubin.shape == found.mean_samples.shape[1:] == (2, 2)
    assert list(found.to_frame()) == ["x", "y", "unit", "probability_0", "probability_1"]


def test_the_coefficients_of_one_field_are_those_of_generalized_least_squares():
    generator = np.random.default_rng(6)
    xyz = generator.uniform(0, 300, (200, 2))
    matrix = correlations(xyz, 60, nugget=0.1)
    sills = np.array([[1, 6], [6, 100]])
    fields = np.linalg.cholesky(matrix) @ generator.normal(size=(200, 2)) @ np.linalg.cholesky(sills).T
    covariates = np.c_[1000 + xyz[:, 0], 0.01 * xyz[:, 0] + generator.normal(size=200)]
    values = covariates @ [[0.02, -0.1], [3, 5]] + fields
    found = gs.mixture_units(xyz, values, units=1, seed=1, covariates=covariates)

    design = np.c_[np.ones(200), covariates - covariates.mean(axis=0)]
    inverse = np.linalg.inv(design.T @ np.linalg.solve(matrix, design))
    expected = inverse @ design.T @ np.linalg.solve(matrix, values)
    errors = np.sqrt(np.outer(np.diag(inverse), np.diag(sills)))
    assert (np.abs(np.vstack([found.means, found.coefficients[0]]) - expected) < 0.5 * errors).all()
    assert found.coefficient_samples.std(axis=0)[0] == pytest.approx(errors[1:], rel=0.35)


def test_a_covariate_uncovers_units_that_its_trend_hides():
    xyz, values, true = deposit(7, [1, 3])
    depth = xyz[:, 0].copy()
    slopes = np.array([-0.015, -0.025])
    values += slopes[true] * (depth - depth.mean())
    depth[3] = np.nan
    with pytest.warns(gs.GslibWarning, match="missing covariate leaves 1 sample without a unit: record 4"):
        found = gs.mixture_units(xyz, values, units=2, seed=1, iterations=60, covariates=depth)
    assert np.flatnonzero(found.labels < 0).tolist() == [3]
    assert np.mean(found.labels == true) > 0.97
    assert (np.abs(found.coefficients[:, 0] - slopes) < 3 * found.coefficient_samples.std(axis=0)[:, 0]).all()
    assert found.coefficient_samples.std(axis=0).max() < 0.003


def test_units_that_are_scattered_at_random_are_still_found():
    generator = np.random.default_rng(5)
    true = generator.integers(2, size=150)
    found = gs.mixture_units(
        generator.random((150, 3)), 8 * true + generator.normal(size=150), units=2, seed=1, iterations=40
    )
    assert np.array_equal(found.labels, true)


def test_label_switching_is_undone():
    xyz, values, true = deposit(5, [1, 4, 7], count=90)
    layout = Layout(np.c_[xyz, np.zeros(90)], ((values - values.mean()) / values.std())[:, None])
    generator = np.random.default_rng(0)
    pool = Chains.starting(layout, np.array([true, (true + 1) % 3, 2 - true]), 3, generator)
    found = mixture._sampled(pool, Patches(layout, generator), 20, generator)
    assert found.frequencies[range(90), true].min() > 0.9
    assert (np.diff(found.parameters[..., MEANS]) > 0).all()


def test_gelman_rubin_sees_chains_that_disagree_or_drift():
    draws = np.random.default_rng(0).normal(size=(4, 2000))
    assert mixture._gelman_rubin(draws) == pytest.approx(1, abs=0.005)
    assert mixture._gelman_rubin(draws + np.c_[[1, 1, -1, -1]]) == pytest.approx((1 + 8 / 7) ** 0.5, abs=0.04)
    assert mixture._gelman_rubin(draws[:1] + np.linspace(0, 4, 2000)) > 1.3


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"units": 0}, "units must be at least 1"),
        ({"units": []}, "sequence of numbers"),
        ({"units": [2, 2.5]}, "whole number"),
        ({"units": 33}, "limit of 32"),
        ({"units": 5}, "12 samples cannot give 5 units"),
        ({"chains": 0}, "chains"),
        ({"iterations": 3}, "iterations must be at least 8"),
        ({"ranges": (10, 0)}, "above 0"),
        ({"values": np.ones(12)}, "variable 1 does not vary"),
        ({"values": np.c_[np.arange(12), np.full(12, np.nan)]}, "variable 2 does not vary"),
        ({"values": np.ones((12, 33))}, "variables is 33"),
        ({"values": np.arange(5)}, "a row for each"),
        ({"covariates": np.arange(5)}, "covariates.*a row for each"),
        ({"covariates": np.ones(12)}, "covariate 1 does not vary"),
        ({"covariates": np.full(12, np.nan)}, "no sample has both a value and all the covariates"),
        ({"covariates": np.eye(12)[:, :9]}, "covariates is 9"),
        ({"covariates": np.eye(12)[:, [0, 1, 0]]}, "covariate 3 is constant, or a linear function of those before"),
        ({"covariates": 5 - np.arange(12)}, "variable 1 is a linear function of the covariates"),
    ],
)
def test_bad_input(change, message):
    arguments = {"xyz": [[x, 0] for x in range(12)], "values": np.arange(12), "units": 2}
    with pytest.raises(gs.GslibError, match=message):
        gs.mixture_units(**arguments | change)
