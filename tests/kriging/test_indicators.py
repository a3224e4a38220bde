"""Indicator kriging, and summaries of its distributions."""

import numpy as np
import pytest
from helpers import copy_case, edit, table
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pygslib_lite as gs
from pygslib_lite.engine import kernel, neighbours

RNG = np.random.default_rng(0)
XYZ = RNG.uniform(0, 100, (120, 3))
VALUES = RNG.lognormal(0, 1, 120)
TARGETS = RNG.uniform(0, 100, (40, 3))
THRESHOLDS = [0.5, 1.0, 2.0]
MODELS = [gs.Model([gs.Nugget(0.02), gs.Spherical(0.2, reach)]) for reach in (80, 20, 80)]
SEARCH = gs.Search(60, max_data=12)


@pytest.mark.parametrize("search", [SEARCH, None])
@pytest.mark.parametrize("mean", [None, [0.25, 0.5, 0.75]])
def test_each_threshold_is_the_kriging_of_its_hard_and_soft_indicators(search, mean):
    where = np.r_[XYZ[:1], RNG.uniform(0, 100, (30, 3))]  # the first soft datum lies on a sample
    soft = RNG.random((31, 3))
    soft[5:20, 1] = np.nan
    found = gs.indicator_krige(XYZ, VALUES, TARGETS, THRESHOLDS, MODELS, search, mean=mean, soft=(where, soft))
    for k, level in enumerate(THRESHOLDS):
        data = np.r_[XYZ, where[1:]], np.r_[level >= VALUES, soft[1:, k]]
        assert_allclose(
            found.raw[:, k], gs.krige(*data, TARGETS, MODELS[k], search, mean=mean and mean[k]).estimate, atol=1e-12
        )
    clipped = found.raw.clip(0, 1)
    rising = np.maximum.accumulate(clipped, axis=1)
    falling = np.minimum.accumulate(clipped[:, ::-1], axis=1)[:, ::-1]
    assert_allclose(found.probability, (rising + falling) / 2)
    assert (found.probability != found.raw).any()


def test_one_search_serves_all_thresholds_and_one_solve_each_model(monkeypatch):
    calls = []
    find, solve = neighbours.Index.find, kernel.solve
    monkeypatch.setattr(neighbours.Index, "find", lambda *a: calls.append("find") or find(*a))
    monkeypatch.setattr(kernel, "solve", lambda *a: calls.append("solve") or solve(*a))
    gs.indicator_krige(XYZ, VALUES, TARGETS[:1], THRESHOLDS, MODELS, SEARCH)
    assert calls == ["find", "solve", "solve"]


def test_categories():
    codes = np.digitize(VALUES, [0.7, 1.5]) - 1
    found = gs.indicator_krige(XYZ, codes, np.r_[XYZ[:5], TARGETS], [1, -1, 0], MODELS, SEARCH, categorical=True)
    assert_allclose(found.probability.sum(axis=1), 1)
    assert_allclose(found.probability[:5], codes[:5, None] == [1, -1, 0], atol=1e-12)
    assert list(found.to_frame())[3:6] == ["probability_1", "probability_-1", "probability_0"]


def test_bad_input():
    with pytest.raises(gs.GslibError, match="must ascend"):
        gs.indicator_krige(XYZ, VALUES, TARGETS, [2, 1], MODELS[0])
    with pytest.raises(gs.GslibError, match="2 thresholds, but 3 models"):
        gs.indicator_krige(XYZ, VALUES, TARGETS, [1, 2], MODELS)
    with pytest.raises(gs.GslibError, match="must enclose"):
        gs.summarize_distributions([[0.5]], [3], limits=(0, 2))
    with pytest.raises(gs.GslibError, match="needs a table"):
        gs.summarize_distributions([[0.5]], [1], limits=(0, 2), middle="table")


@pytest.mark.parametrize(("correction", "ratio"), [("none", 1), ("affine", 0.25)])
def test_a_uniform_distribution(correction, ratio):
    options = {"cutoffs": 7, "quantiles": 0.3, "correction": correction, "variance_ratio": ratio, "steps": 5000}
    found = gs.summarize_distributions([[0, 0.5, 1], [np.nan] * 3], [0, 6, 12], limits=(0, 12), **options).to_frame()
    half = 6 * np.sqrt(ratio)
    wanted = [6, half**2 / 3, (half - 1) / (2 * half), (13 + half) / 2, (13 - half) / 2, 6 - 0.4 * half]
    assert_allclose(found.iloc[0], wanted, atol=1e-3)
    assert found.iloc[1].isna().all()


PARTS = st.sampled_from(["linear", ("power", 0.4), ("power", 2.5), "table"])


@given(PARTS, PARTS, PARTS | st.just(("hyperbolic", 3)), st.floats(0.05, 0.93))
def test_probability_inverts_the_quantile(checked, lower, middle, upper, p):
    shape = {"lower_tail": lower, "middle": middle, "upper_tail": upper, "reference": VALUES, "limits": (0, 50)}
    value = gs.summarize_distributions([[0.21, 0.47, 0.8]], THRESHOLDS, quantiles=p, **shape).quantile[0]
    above = gs.summarize_distributions([[0.21, 0.47, 0.8]], THRESHOLDS, cutoffs=value, **shape).probability_above[0]
    assert 1 - above == pytest.approx(p, abs=1e-9)


@pytest.mark.filterwarnings("ignore:there is no file")
def test_ik3d_s_jackknife_of_the_data_is_its_cross_validation(work):
    copy_case("ik3d/cross-validation", work)
    edit("ik3d.par", {9: "0 2 3 4 5"})
    gs.run("ik3d", "ik3d.par")
    wanted = table("ik3d.out")
    edit("ik3d.par", {2: "2", 3: "data.dat", 4: "2 3 4 5", 9: "1 2 3 4 5"})
    gs.run("ik3d", "ik3d.par")
    assert_allclose(table("ik3d.out"), wanted)
