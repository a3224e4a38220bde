"""The Gibbs sampler, gs.maxsim and its program."""

from pathlib import Path

import numpy as np
import pytest
import reference
from helpers import ROOT, table
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import pygslib_lite as gs
from pygslib_lite.simulation.max_gaussian.gibbs import Sampler
from pygslib_lite.simulation.whitening import whitening


def sills(cu, cross, arsenic):
    return [[cu, cross], [cross, arsenic]]


ROUGH = gs.Model([gs.Spherical(sills(50, 20, 10), (20, 5, 10)), gs.Spherical(sills(150, 108, 90), (75, 10, 50))])
SMOOTH = gs.Model([gs.Spherical(sills(10, 0.7, 1), (500, 110, 300))])
SOURCE = gs.MaxGaussian([[0, 0], [2, 6]], [ROUGH, SMOOTH])
SINGLE = [gs.Model([gs.Spherical(4, 10)]), gs.Model([gs.Nugget(0.1), gs.Exponential(0.9, 40)])]


def bench(count, seed=0):
    return np.random.default_rng(seed).uniform(0, (200, 400), (count, 2))


def matrix(model, xyz, present):
    full = reference.covariance(model, xyz[:, None] - xyz).transpose(0, 2, 1, 3).reshape(present.size, -1)
    return full[np.ix_(present.ravel(), present.ravel())]


@pytest.mark.parametrize("minimum", [False, True])
def test_unconditional_indicator_variograms_match_the_closed_form(minimum):
    model = gs.MaxGaussian(SOURCE.means, SOURCE.models, minimum=minimum)
    grid, steps = gs.Grid((40, 40), spacing=(2, 8)), [(1, 0), (4, 0), (20, 0), (0, 1), (0, 5), (0, 20)]
    fields = gs.maxsim(None, None, grid, model, realizations=150, seed=2, lines=300).values.reshape(-1, 40, 40, 2)
    for p in (0.25, 0.5, 0.75):
        below = (fields < model.quantile(p)).astype(float)
        for i, j in steps:
            change = below[:, j:, i:] - below[:, : 40 - j, : 40 - i]
            found = np.einsum("kyxu,kyxv->kuv", change, change) / (2 * change[0, ..., 0].size)
            wanted = model.indicator_variogram([[2 * i, 8 * j, 0]], p)[0]
            assert (np.abs(found.mean(axis=0) - wanted) < 4 * stats.sem(found)).all()


def by_rejection(xyz, maxima, means, models, draws=200_000):
    """For each assignment of the maxima: its equalities exactly, and its inequalities by rejection."""
    present, rng, kept = ~np.isnan(maxima), np.random.default_rng(1), []
    y, matrices = maxima[present], [matrix(model, xyz, present) for model in models]
    for tops in np.ndindex(*[len(models)] * len(y)):
        weight, fields = 1.0, []
        for k, c in enumerate(matrices):
            mean, own = means[k][np.nonzero(present)[1]], np.array(tops) == k
            t = rng.multivariate_normal(mean, c, draws // 10)
            if own.any():
                weight *= stats.multivariate_normal(mean[own], c[np.ix_(own, own)]).pdf(y[own])
                t += (y[own] - t[:, own]) @ np.linalg.solve(c[np.ix_(own, own)], c[own])
                t[:, own] = y[own]
            fields.append(t)
        fields = np.stack(fields, axis=-1)
        kept.append((fields[(fields.max(axis=-1) <= y).all(axis=1)], weight))
    return np.concatenate([t for t, _ in kept]), np.concatenate([np.full(len(t), w) for t, w in kept])


SITES = np.array([[0, 0, 0], [2, 3, 0], [1, 9, 0], [4, 20, 0.0]])


@pytest.mark.parametrize("exact_up_to", [0, 100], ids=["sparse", "exact"])
@pytest.mark.parametrize(
    ("maxima", "means", "models"),
    [
        ([[3, 6.5], [4, np.nan], [np.nan, 8]], SOURCE.means, SOURCE.models),
        ([[1], [2.5], [0.5], [1.5]], np.array([[0], [1], [-1.0]]), [*SINGLE, SINGLE[0]]),
    ],
    ids=["heterotopic", "three fields"],
)
def test_the_sampler_s_moments_match_rejection(maxima, means, models, exact_up_to):
    maxima = np.array(maxima, dtype=float)
    xyz = SITES[: len(maxima)]
    drawn = Sampler(xyz, maxima, means, models, exact_up_to).draw(3, range(3000), 100)
    assert_array_equal(drawn.max(axis=2), np.tile(maxima[~np.isnan(maxima)], (3000, 1)))
    other, weights = by_rejection(xyz, maxima, means, models)
    effective = weights.sum() ** 2 / np.sum(weights**2)
    for statistic in (lambda t: t, np.square, lambda t: t[:, 1:] * t[:, :-1], lambda t: t == t.max(2, keepdims=True)):
        wanted, found = np.average(statistic(other), axis=0, weights=weights), statistic(drawn)
        spread = np.sqrt(np.average((statistic(other) - wanted) ** 2, axis=0, weights=weights))
        assert (np.abs(found.mean(axis=0) - wanted) < 4 * spread * np.sqrt(1 / 3000 + 1 / effective) + 1e-3).all()


def test_far_tails(engine):
    """The second field is 40 deviations below its mean, so it is all but always the maximum or just under it."""
    unit = gs.Model([gs.Nugget(1.0)])
    drawn = Sampler(SITES[:1], np.array([[0.0]]), np.array([[39.0], [40.0]]), [unit, unit]).draw(1, range(1000), 2)
    under = drawn[:, 0, 1][drawn[:, 0, 1] < 0]
    assert len(under) == pytest.approx(1000 * 39 / 79, abs=64)
    assert under.mean() == pytest.approx(stats.truncnorm(-np.inf, -40).mean() + 40, abs=4 / 40 / np.sqrt(490))
    above = Sampler(SITES[:1], np.array([[60.0]]), np.array([[0.0], [1.0]]), [unit, unit]).draw(1, range(9), 2)
    assert (above[:, 0, 1] == 60).all()


def test_the_sparse_matrix_whitens():
    xyz, present = np.c_[bench(400), np.zeros(400)], np.random.default_rng(1).random((400, 2)) < (1, 0.6)
    numbers = np.where(present, np.cumsum(present).reshape(400, 2), 0)
    for model in SOURCE.models:
        w = whitening(model._covariance(), xyz, numbers, exact_up_to=0).toarray()
        product = w @ matrix(model, xyz, present) @ w.T
        assert_allclose(product.diagonal(), 1)
        assert -np.linalg.slogdet(product)[1] / 2 < 0.01 * len(w)  # the Kullback-Leibler divergence


@pytest.mark.parametrize("minimum", [False, True])
def test_realizations_honour_heterotopic_data_and_do_not_depend_on_their_number(minimum, engine):
    model, grid = gs.MaxGaussian(SOURCE.means, SOURCE.models, minimum=minimum), gs.Grid((12, 12), spacing=15)
    y = gs.maxsim(None, None, grid, model, seed=1, lines=50).values[0, ::5].copy()
    y[::3, 0] = y[1::3, 1] = np.nan
    few, many = (
        gs.maxsim(grid.coordinates()[::5, :2], y, grid, model, gs.Search(99), realizations=n, seed=2, lines=50)
        for n in (2, 11)
    )
    assert_allclose(many.values[:, ::5] + 0 * y, np.broadcast_to(y, (11, *y.shape)), atol=1e-9)
    assert_array_equal(few.values, many.values[:2])
    assert many.mixing.gelman_rubin.max() < 1.1
    assert_allclose(many.mixing.share.sum(axis=0), 1)


@pytest.mark.filterwarnings("ignore:the Gibbs sampler has not mixed")
def test_the_accuracy_plot_lies_on_the_diagonal():
    points, true, drawn = bench(305 + 250), [], []
    for k, truth in enumerate(gs.maxsim(None, None, points, SOURCE, realizations=10, seed=5).values):
        options = {"realizations": 16, "seed": k + 10, "lines": 150, "sweeps": 100}
        drawn.append(gs.maxsim(points[:305], truth[:305], points[305:], SOURCE, **options).values)
        true.append(truth[305:])
    ranks = (np.concatenate(drawn, axis=1) < np.concatenate(true)).sum(axis=0)
    # With 16 realizations the 17 ranks are equally likely.
    gaps = [np.mean(np.abs(ranks - 8) <= half, axis=0) - (2 * half + 1) / 17 for half in range(8)]
    assert np.abs(gaps).max() < 0.04


def test_from_grades_to_grades():
    model, xyz = gs.MaxGaussian([0, 1], SINGLE), bench(60) / 4
    grades = np.exp(gs.maxsim(None, None, xyz, model, seed=1).values[0])
    found = gs.maxsim(xyz, grades, np.r_[xyz, xyz + 3], model, realizations=3, seed=2, grades=True).values
    assert_allclose(found[:, :60], np.tile(grades, (3, 1)), rtol=1e-7)
    assert grades.min() * (1 - 1e-9) <= found.min() < found.max() <= grades.max() * (1 + 1e-9)


def test_too_few_sweeps_and_wrong_units_are_warned_of():
    xyz = bench(200)
    y = gs.maxsim(None, None, xyz, SOURCE, seed=1).values[0]
    with pytest.warns(gs.GslibWarning, match="not mixed after 6 sweeps"):
        gs.maxsim(xyz, y, [[0, 0]], SOURCE, sweeps=6, seed=1)
    with pytest.warns(gs.GslibWarning, match="1 value beyond what the model allows"):
        gs.maxsim(xyz[:2], [[1, 6], [-999, 6]], [[0, 0]], SOURCE, seed=1)


def test_the_program_gives_the_function_s_realizations(work):
    data = gs.read_geoeas(ROOT / "parfiles/deposit.dat").iloc[::12]
    gs.write_geoeas("few.dat", data)
    model = gs.MaxGaussian([0, 1], SINGLE)
    gs.write_model("model.toml", model)
    Path("maxsim.par").write_text(
        f"START\nfew.dat\n1\n2 3 4 5 0\n-1 1e21\n1\n{data['cu'].min()} {data['cu'].max()}\n1 1\n1 1\nout\n18\n"
        "4 50 100\n3 50 100\n1 60 120\n2 1 1\n7\n100\n16\n0\n99 99 99\n0 0 0\n0\n0\nmodel.toml\n"
    )
    assert "Gelman-Rubin 1.0" in gs.run("maxsim", "maxsim.par")
    fine, search = gs.Grid((8, 3, 1), (25, 50, 60), (50, 100, 120)), gs.Search(99, max_data=16)
    options = {"realizations": 18, "seed": 7, "lines": 100, "grades": True}
    wanted = gs.maxsim(data[["x", "y", "z"]], data["cu"], fine, model, search, **options).values
    assert_allclose(table("out")[:, 0], wanted.reshape(-1, 2).mean(axis=1), rtol=1e-6)
    gs.write_model("model.toml", SOURCE)
    with pytest.raises(gs.GslibError, match="of 2 variables, not 1"):
        gs.run("maxsim", "maxsim.par")


@pytest.mark.filterwarnings("ignore:the Gibbs sampler has not mixed")
@pytest.mark.filterwarnings("ignore:the side is undecided", "ignore:the Gaussian model is enough")
@pytest.mark.parametrize("fields", [1, 2])
def test_the_program_fits_and_saves_a_model(fields, work):
    data = gs.read_geoeas(ROOT / "parfiles/deposit.dat").iloc[::3]
    gs.write_geoeas("some.dat", data)
    Path("maxsim.par").write_text(
        "START\nsome.dat\n1\n2 3 4 5 0\n-1 1e21\n1\n0 5\n1 1\n1 1\nout\n2\n8 25 50\n6 25 50\n1 60 9\n1 1 1\n7\n100\n"
        f"16\n0\n99 99 99\n0 0 0\n20\n{fields}\nfitted.toml\n0 0 0\n8\n15\n7.5\n1\n0 90 999 0 90 999\n"
    )
    gs.run("maxsim", "maxsim.par")
    samples = data[["x", "y", "z"]], data[["cu"]]
    if fields == 2:
        wanted = gs.fit_max_gaussian_likelihood(*samples, angles=0, check=False)
    else:
        direction = gs.Direction(0, tolerance=90, bandwidth=999, dip_tolerance=90, vertical_bandwidth=999)
        wanted = gs.fit_max_gaussian(gs.indicator_variograms(*samples, [direction], lag=15, lag_count=8), fields=1)
    lags = np.outer([5, 20, 80], [1, 0, 0])
    assert_allclose(*(m.indicator_variogram(lags, 0.25) for m in (gs.read_model("fitted.toml"), wanted)), atol=1e-4)
    assert 0.3 < table("out").mean() < 0.6


def test_duplicates_are_averaged_as_grades():
    xy, model = [[0, 0], [0, 0], [50, 50], [90, 9]], gs.MaxGaussian([0, 1], SINGLE)
    with pytest.warns(gs.GslibWarning, match="were averaged"):
        assert gs.maxsim(xy, [1, 9, 2, 3], [[0, 0]], model, grades=True, seed=1).values.item() == pytest.approx(5)
