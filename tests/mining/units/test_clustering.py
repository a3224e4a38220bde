"""cluster_units: its likelihood, its distance, and the units that it finds."""

import itertools
import runpy

import numpy as np
import pandas as pd
import pytest
import reference
from helpers import ROOT
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.cluster.hierarchy import fcluster, is_valid_linkage, linkage
from sklearn.metrics import adjusted_rand_score

import pygslib_lite as gs
from pygslib_lite.mining.units.adjacency import delaunay_edges, pieces
from pygslib_lite.mining.units.factors import Factors
from pygslib_lite.mining.units.merging import Merger
from pygslib_lite.mining.units.regrouping import regroupings
from pygslib_lite.mining.units.within import within_unit_model

SOURCE = runpy.run_path(str(ROOT / "benchmarks" / "clustering.py"))
LMC = gs.Model([gs.Nugget([[0.1, 0], [0, 30]]), gs.Exponential([[1, 6], [6, 70]], (200, 90, 50), (30, 10, 0))])


def samples(count, seed=0):
    xyz = np.random.default_rng(seed).uniform(0, 100, (count, 3))
    return xyz, gs.tbsim(None, None, xyz, LMC, seed=seed, lines=50).values[0]


@pytest.mark.parametrize("unit_means", [False, True])
def test_the_likelihood_of_few_samples_is_exact(engine, unit_means):
    xyz, values = samples(13)
    values = 3 * (values - values.mean(axis=0))
    factors = Factors.of(xyz, values, LMC._covariance(), values[:, :0], unit_means=unit_means)
    merger = Merger(factors, 2)
    to_values = np.linalg.lstsq(factors.values, values, rcond=None)[0]
    between_units = to_values.T @ factors.sills[-1] @ to_values
    assert between_units.any() == unit_means

    def exact(labels):
        total = 0
        for rows in (labels == unit for unit in set(labels)):
            matrix = (reference.covariance(LMC, xyz[rows, None] - xyz[rows]) + between_units).transpose(0, 2, 1, 3)
            total += stats.multivariate_normal(cov=matrix.reshape(2 * rows.sum(), -1)).logpdf(values[rows].ravel())
        return total

    apart = np.arange(13) % 3
    joined = np.minimum(apart, 1)
    wanted = exact(joined) - exact(apart)
    assert merger.terms(joined).sum() - merger.terms(apart).sum() == pytest.approx(wanted, abs=1e-3)


@pytest.mark.parametrize("method", ["ward", "complete", "average", "single"])
def test_the_distance_method_against_plain_numpy(method, engine):
    model = gs.Model([*LMC.structures, gs.Spherical([[1, -3], [-3, 20]], 40)])
    xyz, values = samples(150)
    i, j = np.triu_indices(150, 1)
    lags = xyz[i] - xyz[j]
    differences = values[i] - values[j]
    gamma = model.sill - reference.covariance(model, lags)
    squares = np.einsum("pv,pv->p", differences, np.linalg.solve(gamma, differences[..., None])[..., 0])
    wanted = linkage(np.sqrt(squares) * np.where(np.linalg.norm(lags, axis=1) >= 60, 1000, 1), method)
    found = gs.cluster_units(xyz, values, model, units=4, method="distance", linkage=method, d_max=60, subsamples=0)
    assert_allclose(found.merges, wanted, rtol=1e-7)
    assert adjusted_rand_score(found.labels, fcluster(wanted, 4, "maxclust")) == 1


def test_gower_s_coefficient_by_its_formula():
    xyz, values = samples(40)
    values[3:30:4, 0] = np.nan
    generator = np.random.default_rng(1)
    pyrite = generator.random(40) < 0.4
    rock = generator.choice(["skarn", "tuff", "dyke", None], 40)
    ranges = np.nanmax(values, axis=0) - np.nanmin(values, axis=0)
    distances = []
    for i, j in itertools.combinations(range(40), 2):
        similarities = list(1 - abs(values[i] - values[j]) / ranges)
        if pyrite[i] or pyrite[j]:
            similarities.append(pyrite[i] and pyrite[j])
        if rock[i] and rock[j]:
            similarities.append(rock[i] == rock[j])
        penalty = 1000 if np.linalg.norm(xyz[i] - xyz[j]) >= 90 else 1
        distances.append(penalty * np.sqrt(1 - np.nanmean(similarities)))
    frame = pd.DataFrame({"cu": values[:, 0], "rock": rock, "as": values[:, 1], "pyrite": pyrite})
    found = gs.cluster_units(xyz, frame, units=3, method="gower", d_max=90)
    assert_allclose(found.merges, linkage(distances, "ward"))
    assert found.model is None
    by_rock = gs.cluster_units(xyz, frame[["rock"]].fillna("dyke"), units=3, method="gower")
    assert adjusted_rand_score(by_rock.labels, frame["rock"].fillna("dyke")) == 1


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "gower"}, "no variable in common"),
        ({"method": "gower", "model": LMC}, "uses no variogram model"),
        ({"subsamples": -1}, "subsamples"),
        ({"d_max": 50}, "belong to"),
    ],
)
def test_bad_input(options, words):
    xyz, values = samples(12)
    values[[0, 1], [0, 1]] = np.nan
    with pytest.raises(gs.GslibError, match=words):
        gs.cluster_units(xyz, values, units=2, **options)


# The documented means are 0.90 and 0.66. One realization's standard deviation is 0.15, so each bound is within
# one standard error of them.
@pytest.mark.parametrize(("units", "seeds", "least"), [(2, 4, 0.85), (5, 7, 0.6)])
def test_the_source_s_test_with_a_fitted_model(units, seeds, least):
    scores = []
    for seed in SOURCE["SEEDS"][:seeds]:
        xyz, values, true = SOURCE["deposit"](seed, 400, units)
        found = gs.cluster_units(xyz, values, units=units, subsamples=0)
        edges = delaunay_edges(xyz)
        assert pieces(edges[np.equal(*found.labels[edges.T])], 400).max() == units - 1
        assert is_valid_linkage(found.merges)
        scores.append(adjusted_rand_score(true, found.labels))
    assert np.mean(scores) > least


def test_the_model_within_units_takes_no_contact_for_a_nugget():
    xy, values, true = SOURCE["deposit"](0, 800, 5)
    values += 3 * (true[:, None] % 2)
    nugget, spherical = within_unit_model(xy, values).structures
    assert np.trace(nugget.sill) < 0.02 * np.trace(spherical.sill)
    # Short lags fix the slope at the origin, to about 10%, and not the sill and the range apart.
    assert_allclose(np.diag(spherical.sill) / spherical.ranges[0], np.diag(SOURCE["SILLS"]) / 100, rtol=0.25)
    assert within_unit_model(xy, values + np.random.default_rng(0).normal(0, 2, values.shape)) is None


def test_regrouping_finds_the_best_connected_units_of_all(engine):
    generator = np.random.default_rng(2)
    pairs = delaunay_edges(generator.random((8, 2)) * [9, 1])
    gains = generator.normal(0, 3, len(pairs))
    sizes = generator.integers(1, 9, 8)
    size_prior = 2 * np.log1p(np.arange(sizes.sum() + 1))

    def score(labels):
        together = labels[pairs[:, 0]] == labels[pairs[:, 1]]
        if len(set(labels)) < 3 or pieces(pairs[together], 8).max() > 2:
            return -np.inf
        return gains[together].sum() + size_prior[np.bincount(labels, sizes).astype(int)].sum()

    best = max(
        score(np.array((0, second, *rest))) for second in (0, 1) for rest in itertools.product(range(3), repeat=6)
    )
    scores = [score(labels) for labels in regroupings(pairs, gains, sizes, size_prior, 3, generator)]
    assert scores[0] == pytest.approx(best)
    assert np.isfinite(scores).all()


def test_a_given_model_keeps_the_variance_between_units():
    # Under pure noise about one mean every division is as likely, so only the units' means can show the contact.
    generator = np.random.default_rng(0)
    xy = generator.uniform(0, 100, (100, 2))
    corner = xy.sum(axis=1) > 130
    values = generator.normal(size=100) + 9 * corner
    model = gs.Model([gs.Nugget(0.999), gs.Spherical(0.001, 1)])
    assert_array_equal(gs.cluster_units(xy, values, model, units=2, subsamples=0).labels, corner)


def test_subsamples_agree_on_plain_units_and_not_on_noise():
    generator = np.random.default_rng(0)
    xy = generator.uniform(0, 100, (200, 2))
    noise = generator.normal(size=(200, 12))
    assert gs.cluster_units(xy, noise + 9 * (xy[:, :1] > 40), units=2, method="gower").agreement == 1
    unsteady = gs.cluster_units(xy, noise, units=4, method="gower")
    assert unsteady.agreement < 0.4
    alone = gs.cluster_units(xy, noise, units=4, method="gower", subsamples=0)
    assert np.isnan(alone.agreement)
    assert_array_equal(alone.labels, unsteady.labels)


def test_threads_and_variants_find_the_same_plain_units(engine):
    xyz, values = samples(90)
    east = xyz[:, 0] > 60
    found = gs.cluster_units(xyz, values + np.outer(east, [9, -90]), LMC, units=2, subsamples=1)
    assert_array_equal(found.labels, east)
    assert found.agreement == 1


def test_categories_missing_values_and_a_fitted_model():
    xyz, values = samples(120)
    east = xyz[:, 0] > 60
    frame = pd.DataFrame({"cu": values[:, 0], "as": values[:, 1], "rock": np.where(east, "skarn", "tuff")})
    frame.iloc[5:40:3, 0] = np.nan
    frame.iloc[7, 2] = None
    frame.iloc[0] = None
    for model in (LMC, None):
        found = gs.cluster_units(xyz, frame, model, units=2, subsamples=0)
        assert found.labels[0] == -1
        assert np.mean(found.labels[1:] == east[1:]) > 0.9
    found = gs.cluster_units(xyz, frame[["rock"]].fillna("tuff"), units=2, subsamples=0)
    assert_array_equal(found.labels[8:], east[8:])


@pytest.mark.parametrize("count", [2, 3, 4, 7, 30])
def test_any_number_of_units_on_lines_planes_and_grids(count, checked):
    line = np.outer(np.arange(count), [1, 2, 3])
    for xyz in (line, gs.Grid((6, 5)).coordinates()[:count], gs.Grid((3, 3, 4)).coordinates()[:count]):
        for units in {1, 2, count}:
            found = gs.cluster_units(xyz + 7e6, samples(count)[1], LMC, units=units, subsamples=1)
            assert set(found.labels) == set(range(units))


def test_the_distance_method_refuses_beyond_its_limit():
    xy = np.random.default_rng(0).random((10_001, 2))
    with pytest.raises(gs.GslibError, match="up to 10,000 samples"):
        gs.cluster_units(xy, xy[:, 0], units=2, method="distance")
