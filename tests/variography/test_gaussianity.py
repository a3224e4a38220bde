"""The tests of the Gaussian hypothesis, and their figures."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import pdist
from scipy.special import ndtri
from scipy.stats import multivariate_normal, rankdata

import pygslib_lite as gs

MODEL = gs.Model([gs.Exponential(1, 30)])
LINES, LENGTH, REPEATS = 100, 40, 12
# Far enough apart to be independent.
XY = np.column_stack([np.tile(np.arange(LENGTH), LINES), 1000 * np.repeat(np.arange(LINES), LENGTH)])


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def field(random, reach):
    """An exponential field on the lines, without the package's simulators."""
    covariance = np.exp(-3 * np.abs(np.subtract.outer(*[np.arange(LENGTH)] * 2)) / reach)
    return (random.standard_normal((LINES, LENGTH)) @ np.linalg.cholesky(covariance).T).ravel()


def departures(make, **options):
    """Each test's mean departure over independent fields, in standard errors, as (tests, lags)."""
    random = np.random.default_rng(1)
    found = [gs.check_gaussianity(XY, np.exp(make(random)), lag=1, lag_count=4, **options) for _ in range(REPEATS)]
    gaps = [
        (f.ratio - np.sqrt(np.pi), f.first_quartile - f.theoretical, f.third_quartile - f.theoretical) for f in found
    ]
    gaps = np.array(gaps)[:, :, 0, 1:]
    return gaps.mean(axis=0) / gaps.std(axis=0, ddof=1) * np.sqrt(REPEATS)


def scattered(count=120):
    random = np.random.default_rng(2)
    return random.uniform(0, 50, (count, 2)), random.lognormal(size=count)


def gaussian_indicator(rho, p=0.25):
    return p - multivariate_normal(cov=[[1, rho], [rho, 1]]).cdf([ndtri(p)] * 2)


@pytest.mark.parametrize("model", [None, MODEL])
def test_a_gaussian_field_passes(model):
    # Student's t with 11 degrees of freedom passes 4 once in 500 times, and there are 12 of them.
    assert np.abs(departures(lambda random: field(random, 30), model=model)).max() < 4


def test_a_maximum_of_gaussian_fields_fails():
    ratio, first, third = departures(lambda random: np.maximum(4 * field(random, 5), 1 + field(random, 200)))
    assert ratio.min() > 8
    assert first.max() < -8
    assert third[-1] > 4


def test_against_plain_numpy():
    xy, grades = scattered()
    scores = ndtri((rankdata(grades) - 0.5) / len(grades))
    found = gs.check_gaussianity(xy, grades, lag=5, lag_count=4)
    ends = scores[np.transpose(np.triu_indices(len(xy), 1))]
    scatters = dict(zip((1, 3), found.scatter.items(), strict=True))
    for k in range(5):
        chosen = np.round(pdist(xy) / 5) == k
        steps = np.diff(ends[chosen])
        gamma = np.mean(steps**2) / 2
        assert found.pairs[0, k] == chosen.sum()
        assert_allclose(found.ratio[0, k], np.sqrt(gamma) / (np.abs(steps).mean() / 2), rtol=1e-6)
        assert_allclose(found.first_quartile[0, k], np.diff(ends[chosen] < ndtri(0.25)).mean() / 2)
        assert_allclose(found.third_quartile[0, k], np.diff(ends[chosen] < ndtri(0.75)).mean() / 2)
        assert_allclose(found.theoretical[0, k], gaussian_indicator(1 - gamma), atol=3e-5)
        if k in scatters:
            assert_allclose(scatters[k][0], pdist(xy)[chosen].mean())
            assert_allclose(np.sort(scatters[k][1].sum(axis=1)), np.sort(ends[chosen].sum(axis=1)), atol=1e-6)


def test_a_model_is_taken_along_each_direction():
    found = gs.check_gaussianity(
        *scattered(), [0, 90], lag=5, lag_count=2, model=gs.Model([gs.Exponential(1, (60, 15))])
    )
    rho = np.exp(-3 * found.distance / [[60], [15]])
    assert_allclose(found.theoretical, np.vectorize(gaussian_indicator)(rho), atol=3e-5)
    frame = found.to_frame()
    assert frame["azimuth"].tolist() == [0, 0, 0, 90, 90, 90]
    assert_array_equal(frame["third_quartile"], found.third_quartile.ravel())


def test_weights_move_the_quartiles_and_missing_values_are_left_out():
    line, grades = [[x, 0] for x in range(9)], [1, 8, 2, 7, 3, 6, 4, 5, np.nan]
    assert gs.check_gaussianity(line, grades, lag=1, lag_count=1).first_quartile[0, 1] == pytest.approx(3 / 14)
    weighted = gs.check_gaussianity(line, grades, weights=[5, *[1] * 8], lag=1, lag_count=1)
    assert weighted.first_quartile[0, 1] == pytest.approx(1 / 14)
    assert [pairs.shape for pairs in weighted.scatter.values()] == [(7, 2)]


def test_the_scatter_is_bounded_and_repeats():
    first, second = (gs.check_gaussianity(*scattered(1500)) for _ in range(2))
    assert [pairs.shape for pairs in first.scatter.values()] == [(2000, 2)] * 2
    assert_array_equal(list(first.scatter.values()), list(second.scatter.values()))
    assert_allclose(first.distance, gs.variogram(*scattered(1500)).distance)


def test_bad_input():
    xy, grades = scattered()
    with pytest.warns(gs.GslibWarning, match="are equal to 1;"):
        gs.check_gaussianity(xy, np.maximum(grades, 1))
    with pytest.raises(gs.GslibError, match="different values"):
        gs.check_gaussianity(xy, np.ones(len(xy)))
    with pytest.raises(gs.GslibError, match="one number for each sample"):
        gs.check_gaussianity(xy, xy)
    with pytest.raises(gs.GslibError, match="must be a Model"):
        gs.check_gaussianity(xy, grades, model="spherical")
    with pytest.raises(gs.GslibError, match="4 axes"):
        gs.plot_gaussianity(gs.check_gaussianity(xy, grades), ax=plt.gca())


def test_the_figure_shows_the_tests():
    found = gs.check_gaussianity(XY, field(np.random.default_rng(3), 30), lag=1, lag_count=4)
    (near, _), (ratio, quartiles) = gs.plot_gaussianity(found)
    assert_allclose(ratio.collections[0].get_offsets()[:, 1], found.ratio[0, 1:])
    assert_allclose(quartiles.collections[1].get_offsets()[:, 1], found.third_quartile[0, 1:])
    assert_allclose(quartiles.lines[0].get_ydata(), found.theoretical[0, 1:])
    inside = [line.get_path().contains_points(near.collections[0].get_offsets()).mean() for line in near.lines]
    assert_allclose(inside, [0.5, 0.95], atol=0.06)  # four standard errors of 1,000 independent pairs


def test_indicator_variograms_beside_models():
    xy, grades = scattered()
    indicators = gs.indicator_variograms(xy, np.column_stack([grades, grades + xy[:, 0]]), [0, 90])
    gaussian = gs.Model([gs.Exponential([[4, 1], [1, 1]], (60, 15))])
    maximum = gs.MaxGaussian([[0, 0], [1, 0]], [gaussian, gs.Model([gs.Spherical(np.eye(2), 90)])])
    panels = gs.plot_indicator_variograms(indicators, {"$a$": gaussian, "b": maximum})
    assert panels.shape == (3, 3)
    assert [text.get_text() for text in panels[0, 0].get_legend().get_texts()][2:] == [r"\$a\$", "b"]
    x, y = panels[0, 0].lines[1].get_data()
    assert_allclose(y[20], gaussian_indicator(np.exp(-3 * x[20] / 15)), atol=3e-5)
    x, y = panels[2, 2].lines[2].get_data()
    assert_allclose(y, maximum.indicator_variogram(np.outer(x, [0, 1, 0]), 0.75)[:, 0, 1], atol=1e-12)
    one = gs.indicator_variograms(xy, grades, [0])
    assert [len(panel.lines) for panel in gs.plot_indicator_variograms(one, MODEL).flat] == [1, 1, 1]
    with pytest.raises(gs.GslibError, match="2 variables"):
        gs.plot_indicator_variograms(one, maximum)
