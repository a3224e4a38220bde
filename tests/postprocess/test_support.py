"""The discrete Gaussian model and uniform conditioning, against the lognormal closed forms and on a spike of zeros."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import eval_hermitenorm, factorial
from scipy.stats import norm

import pygslib_lite as gs

MODEL = gs.Model([gs.Nugget(0.2), gs.Spherical(0.8, (100, 60, 30), 30)])
BLOCK = (10, 10, 5)
KEPT = 1 - gs.gammabar(MODEL, BLOCK)
CUTOFFS = np.array([0.2, 0.5, 1, 2, 4])
SCORES = np.linspace(-6, 7, 20_001)
WEIGHTS = norm.pdf(SCORES)
SPIKED = np.maximum(np.random.default_rng(1).lognormal(size=3000) - 0.86, 0)  # 44% of these are 0.


def lognormal(scores, s, mean=1.5):
    return mean * np.exp(s * scores - s**2 / 2)


def closed_form(mean, s):
    reduced = np.log(CUTOFFS / mean) / s
    return norm.sf(reduced + s / 2), mean * norm.sf(reduced - s / 2)


def coefficient(share_of_variance, s):
    return np.sqrt(np.log1p(share_of_variance * np.expm1(s**2))) / s


@pytest.mark.parametrize("s", [0.5, 1, 1.5])
def test_lognormal_blocks(s):
    found = gs.change_of_support(lognormal(SCORES, s), MODEL, BLOCK, CUTOFFS, weights=WEIGHTS)
    r = coefficient(KEPT, s)
    assert_allclose(found.r, r, rtol=1e-4)
    assert_allclose([found.tonnage, found.metal], closed_form(1.5, r * s), rtol=5e-4)


def test_r_solves_the_hermite_series_of_a_spike():
    ordered = np.sort(SPIKED)
    steps = norm.ppf(np.arange(1, len(ordered)) / len(ordered))
    orders = np.arange(1, 100)
    terms = eval_hermitenorm(orders[:, None] - 1, steps) @ (np.diff(ordered) * norm.pdf(steps))
    r = gs.change_of_support(SPIKED, MODEL, BLOCK, 0).r
    assert_allclose(np.sum(terms**2 / factorial(orders) * r ** (2 * orders)), KEPT * SPIKED.var(), rtol=1e-4)


@pytest.mark.parametrize("size", [0.01, 10, 500])
@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_a_spike_keeps_its_mean_and_its_order(size, unit):
    cutoffs = unit * np.linspace(0, 8, 200)
    found = gs.change_of_support(unit * SPIKED, gs.Model([gs.Spherical(3, 50)]), (size, size), cutoffs)
    assert_allclose([found.tonnage[0], found.metal[0]], [1, unit * SPIKED.mean()], rtol=1e-5)
    assert (np.diff(found.tonnage) <= 0).all()
    assert (np.diff(found.metal) <= 1e-12 * unit).all()
    has_ore = found.tonnage > 1e-9
    assert (found.grade >= cutoffs)[has_ore].all()
    # Selecting blocks can never earn more than selecting samples.
    earnings = np.maximum(unit * SPIKED - cutoffs[:, None], 0).mean(axis=1)
    assert (found.metal - cutoffs * found.tonnage <= earnings + 1e-4 * unit).all()


def test_the_limits_of_support():
    points = gs.change_of_support(SPIKED, gs.Model([gs.Spherical(1, 1e12)]), BLOCK, CUTOFFS)
    assert_allclose(points.tonnage, (CUTOFFS[:, None] <= SPIKED).mean(axis=1), atol=2e-3)
    noise = gs.change_of_support([0, 2, np.nan], gs.Model([gs.Nugget(1)]), BLOCK, [1.1, 0.9])
    assert_allclose([noise.r, *noise.tonnage, *noise.metal], [0, 0, 1, 0, 1], atol=1e-6)
    assert_allclose(gs.change_of_support([2, 2], MODEL, BLOCK, [2, 3]).to_frame()["metal"], [2, 0])


def lognormal_panels(estimates):
    values = lognormal(SCORES, 1)
    variance = 0.3 * 1.5**2 * np.expm1(1)
    found = gs.uniform_conditioning(values, MODEL, BLOCK, CUTOFFS, estimates, weights=WEIGHTS, panel_variance=variance)
    return found, np.sqrt(coefficient(KEPT, 1) ** 2 - coefficient(0.3, 1) ** 2)


def test_lognormal_panels():
    estimates = np.array([0.4, 1.5, 5])
    found, s = lognormal_panels(estimates)
    assert_allclose(found.panel_r, coefficient(0.3, 1), rtol=1e-4)
    assert_allclose([found.tonnage, found.metal], closed_form(estimates[:, None], s), rtol=2e-3, atol=1e-7)
    assert_array_equal(found.to_frame()["metal_0.5"], found.metal[:, 1])


def test_localized_blocks_get_the_lognormal_slices_by_rank():
    found, s = lognormal_panels([0.4, 5, np.nan])
    kriged = [3, 9, 1, np.nan, 2, 8, 0, 7, 7]
    grades = gs.localized_uniform_conditioning(found, kriged, panel_of_block=[0, 1, 0, 0, 0, 1, 0, 2, np.nan])
    quarters = 0.4 * 4 * np.diff(norm.cdf(norm.ppf(np.linspace(0, 1, 5)) - s))
    halves = 5 * 2 * np.diff(norm.cdf(norm.ppf([0, 0.5, 1]) - s))
    assert_allclose(grades[[6, 2, 4, 0, 5, 1]], [*quarters, *halves], rtol=5e-4)
    assert np.isnan(grades[[3, 7, 8]]).all()


def test_panels_of_any_grade_keep_their_metal():
    estimates = np.array([-0.02, -1e-17, 0, 1e-9, 0.01, 1, 20, 2 * SPIKED.max()])
    cutoffs = np.linspace(0, 5, 30)
    found = gs.uniform_conditioning(SPIKED, MODEL, BLOCK, cutoffs, estimates, panel_variance=0.3 * SPIKED.var())
    assert_allclose(found.tonnage[:, 0], 1)
    assert_allclose(found.metal[:, 0], estimates, atol=1e-12)
    assert (np.diff(found.tonnage, axis=1) <= 1e-12).all()
    assert (np.diff(found.tonnage, axis=0) >= -1e-12).all()
    panel = np.repeat(np.arange(8), 10)
    grades = gs.localized_uniform_conditioning(found, np.arange(80), panel_of_block=panel).reshape(8, 10)
    assert_allclose(grades.mean(axis=1), estimates, atol=1e-12)
    assert (np.diff(grades, axis=1) >= -1e-12).all()
    assert grades[2:].min() >= 0


@pytest.mark.parametrize("azimuth", [0, 40])
def test_blocks_find_their_panels_on_grids(azimuth):
    panel_grid = gs.Grid((4, 3, 2), (15, 10, 5), (30, 20, 10), azimuth=azimuth)
    block_grid = panel_grid._refined((3, 2, 2))
    job = (np.random.default_rng(2).uniform(-50, 150, (300, 3)), SPIKED[:300])
    panels = gs.krige(*job, panel_grid, MODEL, discretization=(3, 3, 2))
    found = gs.uniform_conditioning(job[1], MODEL, BLOCK, 0, panels, panel_variance=0.5)
    with pytest.warns(gs.GslibWarning, match="negative"):
        blocks = gs.krige(*job, block_grid, MODEL)
    grades = gs.localized_uniform_conditioning(found, blocks)
    assert_allclose(gs.reblock(grades, (3, 2, 2), grid=block_grid).values[0], panels.estimate)
    with pytest.raises(gs.GslibError, match="block_size was"):
        gs.localized_uniform_conditioning(found, panels)
    shifted = gs.Grid(block_grid.shape, (0, 0, 0), BLOCK)
    with pytest.raises(gs.GslibError, match="must divide the panels"):
        gs.localized_uniform_conditioning(found, gs.krige([[0, 0, 0]], [1], shifted, MODEL))


def test_bad_input():
    with pytest.raises(gs.GslibError, match="power structure"):
        gs.change_of_support(SPIKED, gs.Model([gs.Power(1, 1)]), BLOCK, 0)
    with pytest.raises(gs.GslibError, match="two or three sides"):
        gs.change_of_support(SPIKED, MODEL, 10, 0)
    with pytest.raises(gs.GslibError, match="above the blocks'"):
        gs.uniform_conditioning(SPIKED, MODEL, BLOCK, 0, SPIKED)
    with pytest.warns(gs.GslibWarning, match="declustering weights"):
        found = gs.uniform_conditioning(SPIKED, MODEL, BLOCK, 0, [4, 5])
    with pytest.raises(gs.GslibError, match="give panel_of_block"):
        gs.localized_uniform_conditioning(found, [1, 2])
    with pytest.raises(gs.GslibError, match="among the 2 panels"):
        gs.localized_uniform_conditioning(found, [1, 2], panel_of_block=[1, 2])


def test_the_plot_draws_shares_of_the_tonnes():
    found = gs.change_of_support(SPIKED, MODEL, BLOCK, [2, 1])
    ax = gs.plot_change_of_support(
        found, {"Kriged": [-0.01, 1.5, 3, np.nan]}, tonnes=[1, 1, 2, 9], ax=Figure().subplots()
    )
    assert_allclose([line.get_ydata() for line in ax.lines], [found.tonnage[::-1], [0.75, 0.5]])
    assert_allclose(ax.figure.axes[1].lines[1].get_ydata(), [2.5, 3])
    ax.figure.draw_without_rendering()
