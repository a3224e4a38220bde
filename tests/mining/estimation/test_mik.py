"""Multiple indicator kriging of blocks, against plain NumPy solves."""

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose

import pygslib_lite as gs

RANDOM = np.random.default_rng(3)
XYZ = RANDOM.uniform(0, 100, (60, 3))
GRADES = np.where(RANDOM.random(60) < 0.35, 0, RANDOM.lognormal(size=60))
WEIGHTS = RANDOM.uniform(0.5, 2, 60)
GRID = gs.Grid((3, 2, 2), (20, 30, 30), 30)
SEARCH = gs.Search(500, max_data=60)
MODELS = [gs.Model([gs.Nugget(0.1), gs.Spherical(0.15, reach)]) for reach in (80, 50, 30)]
THRESHOLDS = [0, 0.8, 2]


def weights_of_samples(target):
    """The share of a block that each sample's grade stands for."""
    raw = [
        reference.krige(XYZ, 1.0 * (limit >= GRADES), target, model, np.arange(60), counts=(2, 2, 2), size=(30,) * 3)[0]
        for limit, model in zip(THRESHOLDS, MODELS, strict=True)
    ]
    raw = np.clip(raw, 0, 1)
    ordered = (np.maximum.accumulate(raw) + np.minimum.accumulate(raw[::-1])[::-1]) / 2
    classes = np.searchsorted(THRESHOLDS, GRADES)
    return np.diff([0, *ordered, 1])[classes] * WEIGHTS / np.bincount(classes, WEIGHTS)[classes]


@pytest.mark.parametrize("variance_ratio", [1, 0.4])
def test_each_block_is_the_samples_reweighted_by_class(variance_ratio):
    cutoffs = np.array([0, 0.5, 1.5, 3])
    options = {"thresholds": THRESHOLDS, "weights": WEIGHTS, "discretization": (2, 2, 2)}
    found = gs.mik(XYZ, GRADES, GRID, MODELS, SEARCH, cutoffs, variance_ratio=variance_ratio, **options)
    for block, centre in enumerate(GRID.coordinates()):
        shares = weights_of_samples(centre)
        mean = shares @ GRADES
        of_units = mean + np.sqrt(variance_ratio) * (GRADES - mean)
        is_ore = of_units >= cutoffs[:, None]
        assert_allclose(found.estimate[block], mean, rtol=1e-6)
        assert_allclose(found.tonnage[block], is_ore @ shares, atol=1e-6)
        assert_allclose(found.metal[block], is_ore @ (shares * of_units), atol=1e-6)


def test_thresholds_between_which_no_sample_lies_change_nothing():
    plain = gs.mik(XYZ, GRADES, GRID, MODELS[0], SEARCH, 1, thresholds=[0.8])
    padded = gs.mik(XYZ, GRADES, GRID, MODELS[0], SEARCH, 1, thresholds=[-1, 0.8, 0.8 + 1e-9, 99, 100])
    assert_allclose(padded.metal, plain.metal, rtol=1e-9)


def test_a_block_beyond_every_pass_has_nothing():
    found = gs.mik(XYZ, GRADES, [[50, 50, 50], [900, 0, 0]], MODELS[0], gs.Search(60), [0, 1]).to_frame()
    assert found.iloc[0].notna().all()
    assert found.iloc[1, 3:].isna().all()


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (MODELS, {}, "needs thresholds"),
        (MODELS, {"thresholds": [1]}, "1 threshold, but 3 models"),
        (MODELS[0], {"thresholds": [2, 1]}, "must ascend"),
        (MODELS[0], {"variance_ratio": 1.2}, "at most 1"),
    ],
)
def test_refusals(model, options, message):
    with pytest.raises(gs.GslibError, match=message):
        gs.mik(XYZ, GRADES, GRID, model, SEARCH, 1, **options)
