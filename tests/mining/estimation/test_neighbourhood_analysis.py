"""Kriging neighbourhood analysis against a plain NumPy solve, and its plot."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose

import pygslib_lite as gs

XYZ = np.random.default_rng(1).uniform(0, 100, (120, 3))
VALUES = np.ones(120)
GRID = gs.Grid((3, 2, 2), origin=(30, 40, 40), spacing=(20, 20, 10))
SEARCH = gs.Search((80, 60, 40), (30, 0, 0), min_data=3, max_data=12)
NO_CANDIDATES = {"block_sizes": [], "max_data": [], "radii": [], "discretizations": []}


def model_at(angles=(30, 0, 0)):
    return gs.Model([gs.Nugget(0.1), gs.Spherical(0.9, (90, 60, 40), angles)])


def measures(target, model, search, counts=(4, 4, 2), size=GRID.spacing):
    rows = reference.neighbours(XYZ, target, search)
    if len(rows) < search.min_data:
        return [np.nan] * 5
    points = target + reference.block_points(counts, size)
    ones = np.ones((len(rows), 1))
    weights, errors = reference.solve(model, XYZ[rows], np.zeros(len(rows), int), points, ones, ones[:1])
    weights = weights[:, 0]
    with_truth = weights @ reference.covariance(model, XYZ[rows, None] - points, False).mean(axis=(1, 2, 3))
    of_estimate = weights @ reference.covariance(model, XYZ[rows, None] - XYZ[rows])[..., 0, 0] @ weights
    block = reference.covariance(model, points[:, None] - points, False).mean()
    return [len(rows), with_truth / of_estimate, 1 - errors[0, 0] / block, weights[weights < 0].sum(), block]


@pytest.mark.parametrize("oriented", [False, True])
def test_each_candidate_equals_a_plain_solve(oriented):
    angles = np.random.default_rng(2).uniform(0, 90, (GRID.size, 3)) if oriented else [(30, 0, 0)] * GRID.size
    candidates = {"block_sizes": [(5, 10, 15)], "max_data": [20], "radii": [24], "discretizations": [(2, 3, 1)]}
    table = gs.neighbourhood_analysis(
        XYZ, VALUES, GRID, model_at(), SEARCH, orientation=angles if oriented else None, **candidates
    )
    assert table["setting"].tolist() == ["5 x 10 x 15", "20", "24 x 18 x 12", "2 x 3 x 1"]
    assert 0 < table["estimated"][2] < 1
    changes = [
        ({}, {"size": (5, 10, 15)}),
        ({"max_data": 20}, {}),
        ({"radii": (24, 18, 12)}, {}),
        ({}, {"counts": (2, 3, 1)}),
    ]
    for (_, row), (of_search, of_block) in zip(table.iterrows(), changes, strict=True):
        expected = np.array(
            [
                measures(target, model_at(own), SEARCH._with(angles=own, **of_search), **of_block)
                for target, own in zip(GRID.coordinates(), angles, strict=True)
            ]
        )
        found = row[["samples", "slope", "efficiency", "negative_weights", "block_variance"]].astype(float)
        assert_allclose(found, np.nanmean(expected, axis=0), atol=1e-9)
        assert row["estimated"] == np.isfinite(expected[:, 0]).mean()
        assert row["slope_p10"] == pytest.approx(np.nanquantile(expected[:, 1], 0.1))


def test_simple_kriging_in_plan_has_a_slope_of_1():
    table = gs.neighbourhood_analysis(XYZ[:, :2], VALUES, gs.Grid((5, 5), spacing=20), model_at(), SEARCH, mean=1)
    assert_allclose(table["slope"], 1)
    assert table["setting"].iloc[-1] == "8 x 8"


def test_blocks_are_drawn_from_those_in_the_mask_that_the_search_reaches():
    centres = np.vstack([np.full((50, 3), 9000.0), np.full((50, 3), 20.0), [[50, 50, 50]]])
    options = NO_CANDIDATES | {"max_data": [12], "block_size": GRID.spacing, "blocks": 3}
    table = gs.neighbourhood_analysis(XYZ, VALUES, centres, model_at(), SEARCH, mask=centres[:, 0] != 20, **options)
    assert table["estimated"].item() == 1
    assert table["slope"].item() == pytest.approx(measures(centres[-1], model_at(), SEARCH)[1])
    with pytest.raises(gs.GslibError, match="estimates no block"):
        gs.neighbourhood_analysis(XYZ, VALUES, centres[:50], model_at(), SEARCH, **options)


@pytest.mark.parametrize(
    ("options", "words"),
    [({"max_data": 8}, "list of candidates"), ({"max_data": [2]}, "min_data"), (NO_CANDIDATES, "nothing to compare")],
)
def test_bad_candidates_are_refused(options, words):
    with pytest.raises(gs.GslibError, match=words):
        gs.neighbourhood_analysis(XYZ, VALUES, GRID, model_at(), SEARCH, **options)


def test_the_plot_draws_the_table():
    table = gs.neighbourhood_analysis(XYZ, VALUES, GRID, model_at(), SEARCH)
    panels = gs.plot_neighbourhood_analysis(table)
    rows = table[table["parameter"] == "max_data"]
    assert panels.shape == (2, 4)
    assert_allclose([line.get_ydata() for line in panels[0, 1].lines], [rows["slope"], rows["efficiency"]])
    assert_allclose(panels[1, 1].lines[0].get_ydata(), rows["negative_weights"])
    assert [label.get_text() for label in panels[1, 1].get_xticklabels()] == rows["setting"].tolist()
    with pytest.raises(gs.GslibError, match="two rows of 4 axes"):
        gs.plot_neighbourhood_analysis(table, ax=panels[0])
    plt.close("all")
