"""The max-Gaussian model: its closed forms, transform, file and fit, and experimental indicator variograms."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import pygslib_lite as gs
from pygslib_lite.base.bivariate_normal import bivariate_cdf
from pygslib_lite.simulation.max_gaussian.fit_data import LagTable, Separations
from pygslib_lite.simulation.max_gaussian.fit_objective import Objective
from pygslib_lite.simulation.max_gaussian.fit_parameters import ParameterSpace
from pygslib_lite.simulation.max_gaussian.fitting import misfit
from pygslib_lite.simulation.max_gaussian.model import MaxScores
from pygslib_lite.variography.theoretical import along

QUARTILES = (0.25, 0.5, 0.75)
AXES = [(0, 0), (90, 0), (0, 90)]
DISTANCES = np.outer([20, 4, 10], np.r_[0.25, 0.5, 1:16])
# Prado (2009): copper and arsenic.
SOURCE = gs.MaxGaussian(
    [[0, 0], [2, 6]],
    [
        gs.Model(
            [gs.Spherical([[50, 20], [20, 10]], (20, 5, 10)), gs.Spherical([[150, 108], [108, 90]], (75, 10, 50))]
        ),
        gs.Model([gs.Spherical([[10, 0.7], [0.7, 1]], (500, 110, 300))]),
    ],
)
LOWEST = gs.MaxGaussian(
    [[0, 0], [-0.5, 0.3]],
    [
        gs.Model([gs.Nugget([[1, -0.3], [-0.3, 0.5]]), gs.Spherical([[3, -1.5], [-1.5, 2]], (60, 20, 25))]),
        gs.Model([gs.Spherical([[1, 0.4], [0.4, 0.6]], (280, 50, 120))]),
    ],
    minimum=True,
)
SINGLE = gs.MaxGaussian([0, 1], [gs.Model([gs.Spherical(9, 25)]), gs.Model([gs.Spherical(1, 200)])])
BOTH = pytest.mark.parametrize("model", [SOURCE, LOWEST], ids=["maximum", "minimum"])


def exact(model, directions=AXES, distances=DISTANCES):
    return {
        p: gs.ExperimentalVariogram(
            directions,
            distances,
            [model.indicator_variogram(along(*way, h), p) for way, h in zip(directions, distances, strict=True)],
        )
        for p in QUARTILES
    }


def worst(model, known, *where):
    return max(np.abs(found.value - known[p].value).max() for p, found in exact(model, *where).items())


def test_the_bivariate_cdf_is_scipys():
    for h, k, rho in itertools.product([-3, -0.4, 0, 1.2], [-1.2, 0, 0.4, 5], [-0.999, -0.5, 0, 0.7, 0.999]):
        expected = stats.multivariate_normal([0, 0], [[1, rho], [rho, 1]]).cdf([h, k])
        assert bivariate_cdf(h, k, rho) == pytest.approx(expected, abs=1e-9)


def test_the_bivariate_cdf_at_full_correlation():
    h, k = np.meshgrid(*[[-40, -1.5, -1e-200, 0, 0.3, 1.5, 40]] * 2)
    np.testing.assert_allclose(bivariate_cdf(h, k, 1.0), special.ndtr(np.minimum(h, k)), atol=1e-15)
    np.testing.assert_allclose(bivariate_cdf(h, k, -1.0), np.maximum(special.ndtr(h) - special.ndtr(-k), 0), atol=1e-15)


@BOTH
def test_closed_forms_match_monte_carlo(model):
    rng, lag, n = np.random.default_rng(1), [[2, 15, 3]], 300_000
    fields = []
    for means, own in zip(model.means, model.models, strict=True):
        far = own.sill - own.variogram(lag)[0]
        fields.append(rng.multivariate_normal(np.tile(means, 2), np.block([[own.sill, far], [far, own.sill]]), n))
    y = (np.min if model.minimum else np.max)(fields, axis=0).reshape(n, 2, 2)
    error = 0.5 / np.sqrt(n)  # at most, for a share; half of it for half a product of differences
    for p in QUARTILES:
        below = 1.0 * (y < model.quantile(p))
        steps = below[:, 0] - below[:, 1]
        np.testing.assert_allclose(below[:, 0].mean(axis=0), p, atol=4 * error)
        np.testing.assert_allclose(model.indicator_variogram(lag, p)[0], steps.T @ steps / (2 * n), atol=2 * error)


def test_one_field_is_the_gaussian_model():
    own, lags = gs.Model([gs.Nugget(1), gs.Exponential(3, 40)]), [[0, 0], [3, 4], [30, 0], [np.nan, 0]]
    for minimum, p in itertools.product([False, True], [0.1, 0.5]):
        model = gs.MaxGaussian([5], [own], minimum=minimum)
        assert model.quantile(p) == pytest.approx(stats.norm(5, 2).ppf(p))
        expected = gs.gaussian_indicator_variogram(own, p, lags)
        np.testing.assert_allclose(model.indicator_variogram(lags, p), expected, atol=1e-14)


def test_quantiles_invert_the_cdf_far_into_the_tails():
    rng, p = np.random.default_rng(2), np.array([1e-250, 1e-12, 0.01, 0.5, 0.99, 1 - 1e-12, np.nan])
    for minimum in [False, True] * 15:
        models = [gs.Model([gs.Nugget(s)]) for s in 10 ** rng.uniform(-4, 4, 3)]
        model = gs.MaxGaussian(rng.normal(0, 5, 3), models, minimum=minimum)
        np.testing.assert_allclose(model.cdf(model.quantile(p)), p, rtol=1e-8)


def test_it_is_a_frozen_value():
    means = np.array([0.0, 1.0])
    twin = gs.MaxGaussian(means, list(SINGLE.models))
    means[0] = 7
    assert twin == SINGLE != gs.MaxGaussian([0, 1], SINGLE.models, minimum=True)
    assert hash(twin) == hash(SINGLE)
    assert twin.means.shape == (2, 1)
    assert not twin.means.flags.writeable


@BOTH
def test_the_transform_follows_the_cdf_and_comes_back(model):
    rng = np.random.default_rng(3)
    grades, weights, xyz = rng.lognormal(size=(200, 2)).round(1) + 0.1, rng.uniform(1, 3, 200), rng.random((200, 2))
    grades[::7, 1] = np.nan
    limits, tails = [(0, 50), (0, 90)], [("hyperbolic", 1.5), "linear"]
    found = model.transform(grades, weights=weights, xyz=xyz, limits=limits, upper_tail=tails)
    normals = [
        gs.NormalScores(grades[:, v], weights=weights, xyz=xyz, limits=limits[v], upper_tail=tails[v]) for v in (0, 1)
    ]
    np.testing.assert_allclose(model.cdf(found.scores).T, [special.ndtr(n.scores) for n in normals], atol=1e-12)
    np.testing.assert_array_equal(found.inverse(found.scores), grades)
    np.testing.assert_array_equal(MaxScores._of(model, normals).scores, found.scores)
    scores = rng.uniform(-5, 5, (30, 40, 2))
    back = found.inverse(model.quantile(special.ndtr(scores)))
    for v, normal in enumerate(normals):
        np.testing.assert_allclose(back[..., v], normal.inverse(scores[..., v]), rtol=1e-6)
    np.testing.assert_allclose(found.inverse([[-1e6, -1e6], [1e6, 1e6]]), [[0, 0], [50, 90]], atol=1e-12)


def test_one_variable_takes_plain_arrays():
    found = SINGLE.transform([3.0, np.nan, 1.0, 8.0], limits=(0, 20), upper_tail=("power", 0.5))
    np.testing.assert_allclose(SINGLE.cdf(found.scores), [1 / 2, np.nan, 1 / 6, 5 / 6])
    assert found.inverse(np.full((2, 3), found.scores[0])).tolist() == [[3.0] * 3] * 2
    assert found.inverse(found.scores[3]) == 8
    with pytest.warns(gs.GslibWarning, match="-999"):
        found.inverse([-999.0])


@pytest.mark.parametrize("model", [SOURCE, LOWEST, SINGLE, SINGLE.models[0]])
def test_files_keep_every_digit(model, tmp_path):
    gs.write_model(tmp_path / "model.toml", model)
    assert gs.read_model(tmp_path / "model.toml") == model


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", "version = 3", "upgrade"),
        ("means = [2.0, 6.0]", "means = [2.0]", "field 2: means"),
        ("minimum = false", 'minimum = "no"', "True or False"),
        ("minimum", "minimun", "unknown key"),
    ],
)
def test_a_bad_file_is_explained(old, new, message, tmp_path):
    gs.write_model(path := tmp_path / "model.toml", SOURCE)
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(gs.GslibError, match=message):
        gs.read_model(path)


def test_experimental_indicator_variograms_match_plain_numpy():
    rng = np.random.default_rng(4)
    values, weights = rng.lognormal(size=(300, 2)), rng.uniform(1, 9, 300)
    values[rng.random(300) < 0.3, 1] = np.nan
    xyz, frame = np.outer(np.arange(300), [0, 1]), pd.DataFrame(values, columns=["Cu", "As"])
    found = gs.indicator_variograms(xyz, frame, [0], weights=weights, lag=1, lag_count=3)
    assert tuple(found) == QUARTILES
    for p, result in found.items():
        coded = np.full(values.shape, np.nan)
        for v in (0, 1):
            order = np.argsort(values[:, v])[: np.count_nonzero(~np.isnan(values[:, v]))]
            coded[order, v] = np.cumsum(weights[order]) - weights[order] / 2 <= p * weights[order].sum()
        known = ~np.isnan(coded)
        shares = [np.average(coded[known[:, v], v], weights=weights[known[:, v]]) for v in (0, 1)]
        steps = (coded[2:] - coded[:-2]) * np.sqrt([share * (1 - share) for share in shares]) / np.nanstd(coded, axis=0)
        np.testing.assert_allclose(result.value[0, 2], np.nanmean(steps[:, :, None] * steps[:, None], axis=0) / 2)
        assert result.names == ("Cu", "As")


def test_clustered_samples_keep_the_declustered_sill():
    values = np.random.default_rng(6).permutation(np.r_[np.linspace(0, 1, 1000), np.linspace(1, 2, 4000)])
    xy, weights = np.outer(np.arange(5000), [0, 1]), np.where(values < 1, 4, 1)
    for p, found in gs.indicator_variograms(xy, values, weights=weights, lag=1, lag_count=10).items():
        # 50,000 independent pairs, of which at least 9,000 differ: an error of 1%.
        assert np.nanmean(found.value) == pytest.approx(p * (1 - p), rel=0.04)


def test_ties_across_a_quantile_are_reported():
    with pytest.warns(gs.GslibWarning, match="40 values equal the 0.25 quantile.*40%"):
        gs.indicator_variograms(np.outer(np.arange(100), [0, 1]), np.maximum(np.arange(100), 39))


@BOTH
def test_the_fit_recovers_a_known_model(model):
    known = exact(model)
    fitted, gaussian = gs.fit_max_gaussian(known), gs.fit_max_gaussian(known, fields=1)
    assert fitted.minimum == model.minimum
    assert worst(fitted, known) < 0.01 < worst(gaussian, known)
    assert misfit(fitted, known) < misfit(gaussian, known) / 10
    assert misfit(model, known) < 1e-12
    variances = np.array([own.sill.diagonal() for own in fitted.models])
    np.testing.assert_allclose(variances[0], 1)
    assert (variances.max(axis=0) <= 400.001 * variances.min(axis=0)).all()
    assert all(own.sill[0, 1] ** 2 <= 0.9605 * own.sill.diagonal().prod() for own in fitted.models)


@pytest.mark.parametrize("seed", range(2))
def test_noise_does_not_give_a_degenerate_field(seed):
    truth = gs.MaxGaussian([0], [gs.Model([gs.Nugget(0.25), gs.Exponential(0.75, 80)])])
    xy = np.random.default_rng(seed).uniform(0, 300, (400, 2))
    values = gs.maxsim(None, None, xy, truth, seed=seed, lines=300).values[0]
    assert_plain(gs.fit_max_gaussian(gs.indicator_variograms(xy, values, lag=8, lag_count=12)), reach=96)


def test_real_data_do_not_give_a_degenerate_field(public):
    data = public("muestras.dat").to_numpy()
    xyz = data[:, :3]
    directions = [gs.Direction(0, tolerance=90, dip_tolerance=20), gs.Direction(0, 90, dip_tolerance=20)]
    weights = gs.decluster(xyz, data[:, 3], sizes=50).weights
    found = gs.indicator_variograms(xyz, data[:, 3:5], directions, weights=weights, lag=12, lag_count=10)
    assert_plain(gs.fit_max_gaussian(found), reach=120)


def assert_plain(model, reach):
    assert model._standard_deviations.min() > 0.25
    for own in model.models:
        assert (np.atleast_2d(own.structures[0].sill / own.sill).diagonal() > 0.03).all()
        assert max(max(part.ranges) for part in own.structures[1:]) < 5 * reach


@pytest.mark.parametrize(
    ("means", "structures", "message"),
    [
        ([0, 0.2], [gs.Spherical(1, 60), gs.Spherical(1e-4, 250)], "nearly constant"),
        ([0], [gs.Spherical(1, 5000)], "lags end at 300"),
        ([[0, 0]], [gs.Spherical([[1, 0.999], [0.999, 1]], 100)], "correlation is at its limit"),
    ],
)
def test_a_fit_on_a_limit_is_reported(means, structures, message):
    known = exact(gs.MaxGaussian(means, [gs.Model([own]) for own in structures]), AXES[:1], DISTANCES[:1])
    with pytest.warns(gs.GslibWarning, match=message):
        gs.fit_max_gaussian(known, fields=len(means), structures=[gs.Spherical], minimum=False)


def test_the_fit_follows_the_angles_and_repeats():
    own = gs.Model([gs.Nugget(0.2), gs.Exponential(0.8, (120, 30), 45)])
    known = exact(gs.MaxGaussian([0], [own]), [(45, 0), (135, 0)], DISTANCES[:2])
    options = {"fields": 1, "structures": [gs.Nugget, gs.Exponential]}
    fitted = gs.fit_max_gaussian(known, angles=45, **options)
    assert fitted == gs.fit_max_gaussian(known, angles=45, **options)
    assert fitted.models[0].structures[0].sill == pytest.approx(0.2, abs=1e-4)
    assert fitted.models[0].structures[1].ranges == pytest.approx((120, 30, 30), rel=1e-3)
    with pytest.warns(gs.GslibWarning, match="set angles="):
        gs.fit_max_gaussian(known, **options)


@pytest.mark.parametrize("minimum", [False, True])
def test_the_fits_residuals_and_jacobian(minimum):
    rng = np.random.default_rng(5)
    directions = [gs.Direction(tolerance=90, dip_tolerance=10), (30, 0), (0, 90)]
    known = {
        p: gs.ExperimentalVariogram(directions, [5, 20, 50], rng.uniform(0, 0.2, (3, 3, 3, 3))) for p in (0.2, 0.6)
    }
    table = LagTable(known)
    space = ParameterSpace(table, Separations(table, (20, 0, 0)), [[0, 1, 2], [3], [0]])
    objective = Objective(space, minimum=minimum)
    parameters = space.start(5)

    def central_differences(function, step):
        moves = step * np.eye(len(parameters))
        return np.transpose([function(parameters + move)[0] - function(parameters - move)[0] for move in moves]) / (
            2 * step
        )

    residuals, jacobian = objective.residuals(parameters)
    assert np.linalg.norm(residuals) == pytest.approx(misfit(space.model(parameters, minimum=minimum), known), rel=1e-5)
    np.testing.assert_allclose(
        jacobian, central_differences(objective.residuals, 1e-3), atol=1e-3 * np.abs(jacobian).max()
    )
    _, prior_jacobian = space.prior_residuals(parameters)
    np.testing.assert_allclose(prior_jacobian, central_differences(space.prior_residuals, 1e-6), rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gs.MaxGaussian([0, 1], SOURCE.models), "a column for each variable"),
        (lambda: gs.MaxGaussian([0, np.nan], SINGLE.models), "missing"),
        (lambda: gs.MaxGaussian([0], [gs.Model([gs.Power(1, 1)])]), "power structure"),
        (lambda: gs.MaxGaussian([0, 1], [SINGLE.models[0], SOURCE.models[0]]), "field 2 has 2 variables"),
        (lambda: SOURCE.cdf([1, 2, 3]), "last axis"),
        (lambda: SOURCE.quantile(1), "between 0 and 1"),
        (lambda: SOURCE.transform([1, 2, 3]), "a column for each variable"),
        (lambda: SOURCE.transform(np.eye(2), limits=[(0, 1)] * 3), "once for each variable"),
        (lambda: SOURCE.transform(np.eye(2)).inverse([1, 2, 3]), "last axis"),
        (lambda: gs.indicator_variograms(np.eye(3), [1, 2, 3], probabilities=[25]), "between 0 and 1"),
        (lambda: gs.fit_max_gaussian({2.5: exact(SINGLE)[0.5]}), "not cutoffs"),
        (lambda: gs.fit_max_gaussian({0.5: gs.ExperimentalVariogram(None, [1, 2], [0.6, 1])}), "not standardized"),
        (lambda: gs.fit_max_gaussian({0.5: gs.ExperimentalVariogram(None, [1], [np.nan])}), "no lag"),
        (lambda: gs.fit_max_gaussian(exact(SINGLE), structures=[gs.Power]), "gs.Spherical"),
        (lambda: gs.fit_max_gaussian(exact(SINGLE), structures=[[gs.Spherical]] * 3), "fields is 2"),
    ],
)
def test_bad_input_is_explained(call, message):
    with pytest.raises(gs.GslibError, match=message):
        call()
