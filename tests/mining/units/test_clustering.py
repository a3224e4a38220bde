"""cluster_units: its likelihood, its distance, and the units that it finds."""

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

SOURCE = runpy.run_path(str(ROOT / "benchmarks" / "clustering.py"))
LMC = gs.Model([gs.Nugget([[0.1, 0], [0, 30]]), gs.Exponential([[1, 6], [6, 70]], (200, 90, 50), (30, 10, 0))])


def samples(count, seed=0):
    xyz = np.random.default_rng(seed).uniform(0, 100, (count, 3))
    return xyz, gs.tbsim(None, None, xyz, LMC, seed=seed, lines=50).values[0]


def test_the_likelihood_of_few_samples_is_exact(engine):
    xyz, values = samples(13)
    values -= values.mean(axis=0)
    merger = Merger(Factors.of(xyz, values, LMC._covariance(), values[:, :0]), 2)

    def exact(labels):
        total = 0
        for rows in (labels == unit for unit in set(labels)):
            matrix = reference.covariance(LMC, xyz[rows, None] - xyz[rows]).transpose(0, 2, 1, 3)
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
    found = gs.cluster_units(xyz, values, model, units=4, method="distance", linkage=method, d_max=60)
    assert_allclose(found.merges, wanted, rtol=1e-7)
    assert adjusted_rand_score(found.labels, fcluster(wanted, 4, "maxclust")) == 1


def test_the_two_unit_test_gives_connected_units():
    scores = []
    for seed in range(6):
        xyz, values, true = SOURCE["deposit"](seed, 400, 2)
        found = gs.cluster_units(xyz, values, SOURCE["MODEL"], units=2)
        edges = delaunay_edges(xyz)
        assert pieces(edges[np.equal(*found.labels[edges.T])], 400).max() == 1
        assert is_valid_linkage(found.merges)
        scores.append(adjusted_rand_score(true, found.labels))
    assert np.mean(scores) > 0.55


def test_threads_and_variants_find_the_same_plain_units(engine):
    xyz, values = samples(90)
    east = xyz[:, 0] > 60
    assert_array_equal(gs.cluster_units(xyz, values + np.outer(east, [9, -90]), LMC, units=2).labels, east)


def test_categories_missing_values_and_a_fitted_model():
    xyz, values = samples(120)
    east = xyz[:, 0] > 60
    frame = pd.DataFrame({"cu": values[:, 0], "as": values[:, 1], "rock": np.where(east, "skarn", "tuff")})
    frame.iloc[5:40:3, 0] = np.nan
    frame.iloc[7, 2] = None
    frame.iloc[0] = None
    for found in (gs.cluster_units(xyz, frame, LMC, units=2), gs.cluster_units(xyz, frame, units=2)):
        assert found.labels[0] == -1
        assert np.mean(found.labels[1:] == east[1:]) > 0.9
    assert_array_equal(gs.cluster_units(xyz, frame[["rock"]].fillna("tuff"), units=2).labels[8:], east[8:])


@pytest.mark.parametrize("count", [2, 3, 4, 7, 30])
def test_any_number_of_units_on_lines_planes_and_grids(count, checked):
    line = np.outer(np.arange(count), [1, 2, 3])
    for xyz in (line, gs.Grid((6, 5)).coordinates()[:count], gs.Grid((3, 3, 4)).coordinates()[:count]):
        for units in {1, 2, count}:
            found = gs.cluster_units(xyz + 7e6, samples(count)[1], LMC, units=units)
            assert set(found.labels) == set(range(units))


def test_the_distance_method_refuses_beyond_its_limit():
    xy = np.random.default_rng(0).random((10_001, 2))
    with pytest.raises(gs.GslibError, match="up to 10,000 samples"):
        gs.cluster_units(xy, xy[:, 0], units=2, method="distance")
