"""gs.fit_max_gaussian_likelihood, and the likelihood under it."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import pygslib_lite as gs
from pygslib_lite.base.bivariate_normal import bivariate_cdf
from pygslib_lite.mining import max_gaussian_fit
from pygslib_lite.simulation.max_gaussian.likelihood import Likelihood
from pygslib_lite.simulation.max_gaussian.likelihood_pairs import choose_pairs
from pygslib_lite.simulation.max_gaussian.likelihood_parameters import Frame, Layout

ROUGH = gs.Model([gs.Spherical(50, 20), gs.Spherical(150, 75)])
SMOOTH = gs.Model([gs.Nugget(0.1), gs.Spherical(9.9, 500)])
fit = partial(gs.fit_max_gaussian_likelihood, check=False)


def sampled(seed, minimum=False, count=400):
    xy = np.random.default_rng(seed).uniform(0, 400, (count, 2))
    source = gs.MaxGaussian([0, -2 if minimum else 2], [ROUGH, SMOOTH], minimum=minimum)
    return xy, np.exp(gs.maxsim(None, None, xy, source, seed=seed).values[0] / 10)


@pytest.fixture
def small():
    """Two variables with gaps, their pairs, and some parameters."""
    random = np.random.default_rng(1)
    xy = random.uniform(0, 100, (40, 2))
    scores = np.where(random.random((40, 2)) < 0.2, np.nan, random.normal(size=(40, 2)) / 2)
    pairs = choose_pairs(xy, ~np.isnan(scores))
    layout = Layout(2, pairs)
    return xy, scores, pairs, layout, layout.prior_mean + random.normal(size=len(layout.prior_mean)) / 2


@pytest.mark.parametrize("combination", ["maximum", "sum"])
def test_the_density_is_the_mixed_derivative_of_the_model_s_cdf(combination, small, engine):
    xy, scores, pairs, layout, parameters = small
    fields = layout.models(parameters, Frame((90, 0, 0), np.ones(2)), matrices=True)
    means = np.array([[0, 0], parameters[layout.means]])
    if combination == "sum":
        fields = [gs.Model([*fields[0].structures, *fields[1].structures])]
        means = means[:1]
    model = gs.MaxGaussian(means, fields)

    def copula(own, shifts):
        ends = list(own.variables)
        probabilities = stats.norm.cdf(scores[own.samples, ends]) + shifts
        values = np.column_stack([model.quantile(probabilities[:, [end]])[:, ends[end]] for end in (0, 1)])
        product = 1
        for field, mean in zip(fields, means, strict=True):
            stds = np.sqrt(field.sill.diagonal())[ends]
            covariance = (field.sill - field.variogram(xy[own.samples[:, 0]] - xy[own.samples[:, 1]]))[:, *ends]
            product = product * bivariate_cdf(*((values - mean[ends]) / stds).T, covariance / stds.prod())
        return product

    step = 1e-4
    for own, (logs, _) in zip(pairs, Likelihood(scores, pairs, layout).terms(combination, parameters), strict=True):
        corners = [a * b * copula(own, [a * step, b * step]) for a in (-1, 1) for b in (-1, 1)]
        assert_allclose(np.exp(logs), np.sum(corners, axis=0) / (2 * step) ** 2, rtol=1e-3, atol=1e-6)


@pytest.mark.parametrize("combination", ["maximum", "minimum", "sum"])
def test_the_derivatives_are_those_of_the_density(combination, small):
    _, scores, pairs, layout, parameters = small
    terms = partial(Likelihood(scores, pairs, layout).terms, combination)
    for position, step in enumerate(1e-6 * np.eye(len(parameters))):
        for (_, derivatives), (above, _), (below, _) in zip(
            terms(parameters), terms(parameters + step), terms(parameters - step), strict=True
        ):
            analytic = sum(derivative for where, derivative in derivatives if where == position)
            assert_allclose((above - below) / 2e-6, analytic, atol=1e-4, rtol=1e-4)


@pytest.mark.filterwarnings("ignore:the side is undecided")
def test_the_side_is_right():
    right = [fit(*sampled(seed, minimum=bool(seed % 2))).minimum == seed % 2 for seed in range(7000, 7020)]
    assert sum(right) >= 19


def test_three_variables_with_gaps_on_tilted_axes():
    angles = (40, -30, 0)
    rough = np.array([[1, 0.7, -0.5], [0.7, 1, -0.3], [-0.5, -0.3, 1]])
    smooth = 0.09 * (np.eye(3) + 1) / 2
    fields = [
        gs.Model([gs.Nugget(sill / 10), gs.Spherical(0.9 * sill, ranges, angles)])
        for sill, ranges in [(rough, (60, 30, 15)), (smooth, (240, 120, 60))]
    ]
    source = gs.MaxGaussian([[0, 0, 0], [0.2, 0.2, 0.2]], fields)
    random = np.random.default_rng(2)
    xyz = random.uniform(0, 150, (2000, 3))
    grades = pd.DataFrame(np.exp(gs.maxsim(None, None, xyz, source, seed=2).values[0]), columns=["cu", "as", "mo"])
    found = fit(xyz, grades.mask(random.random(grades.shape) < 0.3))

    assert not found.minimum
    assert found.models[0].names == ("cu", "as", "mo")
    major = np.array([np.sin(np.radians(40)), np.cos(np.radians(40)), -np.tan(np.radians(30))]) * np.cos(np.radians(30))
    lags = np.concatenate([np.outer([15, 40], major), np.diag([15, 15, 15])])
    for probability in (0.25, 0.75):
        # An indicator's sill is 0.19, and one field's own variograms miss the model's by about 0.01.
        wanted = source.indicator_variogram(lags, probability)
        assert_allclose(found.indicator_variogram(lags, probability), wanted, atol=0.03)


def test_short_composites_are_paired_with_other_holes_too():
    collars = np.random.default_rng(1).uniform(0, 500, (30, 2))
    xyz = np.column_stack([np.repeat(collars, 200, axis=0), np.tile(np.arange(200.0), 30)])
    (pairs,) = choose_pairs(xyz, np.ones((len(xyz), 1), dtype=bool))
    assert np.mean(pairs.squared_steps[:, 0] > 0) > 0.15


def test_units_and_origin_make_no_difference():
    xy, grades = sampled(1)
    here = fit(xy, grades, angles=0)
    there = fit(xy / 0.3048 + (500_000, 7_000_000), 1e4 * grades, angles=0)
    assert_allclose(there.means, here.means, atol=1e-6)
    assert_allclose(there.models[0].structures[1].ranges[0] * 0.3048, here.models[0].structures[1].ranges[0], rtol=1e-6)


def test_a_clear_maximum_passes_the_checks_without_a_warning():
    assert not gs.fit_max_gaussian_likelihood(*sampled(3, count=250)).minimum


def test_a_gaussian_field_is_said_to_be_one():
    xy = np.random.default_rng(4).uniform(0, 400, (300, 2))
    grades = np.exp(gs.tbsim(None, None, xy, ROUGH, seed=4).values[0] / 20)
    with pytest.warns(gs.GslibWarning) as caught:
        gs.fit_max_gaussian_likelihood(xy, grades)
    assert [str(warning.message)[:21] for warning in caught] == ["the side is undecided", "the Gaussian model is"]


@pytest.mark.filterwarnings("ignore:the Gaussian model is enough")
def test_a_biased_model_draws_a_warning(monkeypatch):
    # Ranges that reach no neighbour leave the weighted histogram as the prediction, and its mean is too high.
    short = gs.Model([gs.Nugget(0.5), gs.Spherical(0.5, 1)])
    monkeypatch.setattr(max_gaussian_fit, "_model", lambda *_, **__: gs.MaxGaussian([0, 0], [short, short]))
    xy = np.random.default_rng(5).uniform(0, 400, (200, 2))
    grades = np.random.default_rng(5).lognormal(0, 0.5, 200)
    with pytest.warns(gs.GslibWarning, match=r"the fitted model: variable 1 is biased.* is \+"):
        gs.fit_max_gaussian_likelihood(xy, grades, weights=1 + 1.5 * (grades > np.median(grades)), minimum=False)


@pytest.mark.filterwarnings("ignore:the Gibbs sampler has not mixed")
def test_a_forced_maximum_does_not_overestimate_gold(public):
    data = public("muestras.dat")
    xyz, grades = data.iloc[:, :3], data.iloc[:, 3:5]
    model = fit(xyz, grades, minimum=False)

    def simulate(xyz, kept, targets):
        options = {"realizations": 8, "seed": 1, "lines": 100, "sweeps": 100}
        return gs.maxsim(xyz, kept, targets, model, gs.Search(200, max_data=24), grades=True, **options)

    check = gs.jackknife(xyz, grades, simulate, holes=gs.infer_holes(xyz, 12.5), folds=5)
    assert abs(check.error[:, 1].mean() / check.true[:, 1].mean()) < 0.07


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"values": np.ones(400)}, "does not vary"),
        ({"values": np.where(np.arange(400) < 20, np.arange(400), np.nan)}, "needs 30 samples .* has 20"),
        ({"minimum": "yes"}, "True, False or None"),
        ({"weights": np.ones((400, 2))}, "one column, or one for each variable"),
    ],
)
def test_refusals(change, message):
    xy, grades = sampled(1)
    with pytest.raises(gs.GslibError, match=message):
        fit(**({"xyz": xy, "values": grades} | change))


@pytest.mark.parametrize("angles", [None, (20, 10, 0)])
@pytest.mark.parametrize("direction", [(1, 0, 0), (0, 0, 1)])
def test_samples_on_one_line(direction, angles):
    xyz = np.outer(np.arange(300.0), direction)
    grades = gs.tbsim(None, None, xyz, gs.Model([gs.Nugget(0.1), gs.Spherical(0.9, 10)]), seed=1).values[0]
    found = fit(xyz, grades, angles=angles, minimum=False)
    near, far = found.indicator_variogram(np.outer([1, 20], direction), 0.5)
    assert near < 0.15 < 0.2 < far


def test_grades_that_are_not_declared_draw_a_warning():
    xy, grades = sampled(1, minimum=True, count=150)
    model = fit(xy, grades, angles=0, minimum=True)
    simulate = partial(gs.maxsim, targets=[[0, 0]], model=model, seed=1, lines=10)
    with pytest.warns(gs.GslibWarning, match="if they are grades, pass grades=True"):
        simulate(xy, grades)
    simulate(xy, model.transform(grades).scores)
