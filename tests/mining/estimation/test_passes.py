"""Estimation in passes, its restrictions, and IMOK."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose, assert_array_equal

import pygslib_lite as gs

DATA = gs.sample_data("deposit").iloc[::3]
XYZ = DATA[["x", "y", "z"]].to_numpy()
CU = DATA["cu"].to_numpy()
HOLES = DATA["hole"].to_numpy()
GRID = gs.Grid((10, 7, 3), origin=(-20, 20, 20), spacing=(50, 45, 40))
MODEL = gs.Model([gs.Nugget(0.02), gs.Spherical(0.18, (150, 90, 60), (30, -10, 0))])
PASSES = [
    gs.Search((60, 50, 40), 30, min_data=6, max_data=12, max_per_hole=3, min_holes=3, min_octants=5, max_per_octant=3),
    gs.Search((80, 60, 50), 30, min_data=4, max_data=12, max_per_hole=4, min_holes=2),
    gs.Search(55, max_data=8),
]


def test_every_block_is_what_the_first_pass_that_allows_it_gives(engine):
    found = gs.estimate_blocks(XYZ, CU, GRID, MODEL, PASSES, discretization=(2, 2, 1), holes=HOLES)
    assert set(found.pass_number) == {0, 1, 2, 3}
    for t, centre in enumerate(GRID.coordinates()):
        made = 0
        for number, search in enumerate(PASSES, 1):
            rows = reference.neighbours(XYZ, centre, search, HOLES)
            octants = len({reference.octant(*lag) for lag in XYZ[rows] - centre})
            holes = len(set(HOLES[rows]))
            if len(rows) >= search.min_data and octants >= search.min_octants and holes >= search.min_holes:
                made = number
                break
        assert found.pass_number[t] == made
        if not made:
            assert np.isnan(found.estimate[t])
            continue
        points = centre + reference.block_points((2, 2, 1), GRID.spacing)
        n = len(rows)
        w, error = reference.solve(MODEL, XYZ[rows], np.zeros(n, int), points, np.ones((n, 1)), [[1]])
        among = reference.covariance(MODEL, XYZ[rows, None] - XYZ[rows])[..., 0, 0]
        across = reference.covariance(MODEL, XYZ[rows, None] - points, False)[..., 0, 0].mean(axis=1)
        block = reference.covariance(MODEL, points[:, None] - points, False).mean()
        w = w[:, 0]
        distance = np.linalg.norm(XYZ[rows] - centre, axis=1).mean()
        slope = w @ across / (w @ among @ w)
        efficiency = 1 - error.item() / block
        wanted = [w @ CU[rows], n, holes, distance, slope, efficiency]
        names = ["estimate", "samples", "holes", "mean_distance", "slope", "efficiency"]
        assert_allclose([getattr(found, name)[t] for name in names], wanted, atol=1e-9)


def test_inverse_distance_and_nearest_neighbour():
    search = gs.Search((200, 100, 50), (30, 10, 0), max_data=9)
    targets = np.r_[XYZ[:1], GRID.coordinates()[80:90]]
    weighted = gs.estimate_blocks(XYZ, CU, targets, None, search, method="inverse_distance", power=3)
    nearest = gs.estimate_blocks(XYZ, CU, targets, None, search, method="nearest")
    assert weighted.estimate[0] == pytest.approx(CU[0])
    for t in range(1, 11):
        rows = reference.neighbours(XYZ, targets[t], search)
        weights = reference.scaled(XYZ[rows] - targets[t], search.angles, search.radii) ** -3
        assert_allclose(
            [weighted.estimate[t], nearest.estimate[t]], [np.average(CU[rows], weights=weights), CU[rows[0]]]
        )


def test_simple_kriging_has_a_slope_of_one():
    found = gs.estimate_blocks(XYZ, CU, XYZ[:20] + 3, MODEL, gs.Search(100), method="simple", mean=0.5)
    assert_allclose(found.slope, 1)


def test_searches_are_ranked_by_their_errors():
    searches = [gs.Search(100, max_data=n) for n in (1, 24, 2)]
    table = gs.rank_searches(XYZ, CU, MODEL, searches)
    assert list(table.index) == [1, 2, 0]
    errors = gs.cross_validate(XYZ, CU, MODEL, searches[1]).error
    assert table.loc[1, "mean_squared_error"] == pytest.approx(np.mean(errors**2))


MODELS = {"indicator_model": gs.Model([gs.Exponential(0.25, 200)]), "above_model": MODEL}
BARREN = gs.Model([gs.Nugget(0.01), gs.Spherical(0.01, 60)])


@pytest.mark.parametrize("search", [gs.Search(500, max_data=16), None])
def test_imok_is_its_three_krigings_combined(search):
    def krige(rows, values, model):
        return gs.krige(XYZ[rows], values[rows], GRID, model, search, discretization=(2, 2, 1)).estimate

    options = {"threshold": 0.3, "search": search, "discretization": (2, 2, 1), **MODELS}
    found = gs.imok(XYZ, CU, GRID, below_model=BARREN, **options)
    rich = CU >= 0.3
    share = krige(CU > -1, rich * 1.0, MODELS["indicator_model"]).clip(0, 1)
    above = krige(rich, CU, MODEL)
    below = krige(~rich, CU, BARREN)
    assert_allclose([found.proportion, found.above, found.below], [share, above, below], atol=1e-9)
    assert_allclose(found.estimate, share * above + (1 - share) * below, atol=1e-9)
    assert_allclose(gs.imok(XYZ, CU, GRID, below_grade=0, **options).estimate, share * above, atol=1e-9)


def test_imok_without_a_barren_sample_is_plain_kriging():
    search = gs.Search(80, min_data=3)
    found = gs.imok(XYZ, CU, GRID, threshold=0, below_model=BARREN, search=search, **MODELS)
    assert_array_equal(found.estimate, gs.krige(XYZ, CU, GRID, MODEL, search).estimate)
    assert not found.flagged.any()


def test_imok_flags_a_population_that_has_weight_but_no_estimate():
    options = {
        "threshold": 0.8,
        "below_model": BARREN,
        "search": gs.Search(200),
        "above_search": gs.Search(15),
        **MODELS,
    }
    with pytest.warns(gs.GslibWarning, match="mean grade stands in"):
        found = gs.imok(XYZ, CU, GRID, **options)
    assert_allclose(found.above[found.flagged], CU[CU >= 0.8].mean())
    assert np.isfinite(found.estimate).all()
    assert (found.proportion[np.isnan(found.above)] == 0).all()


def test_the_aids_for_the_threshold():
    frequency, continuity = gs.plot_thresholds(XYZ, CU, [0.25, 0.5])
    assert np.interp(0.5, *frequency.lines[0].get_data()) == pytest.approx(100 * np.mean(CU < 0.5), abs=0.5)
    wanted = gs.variogram(XYZ, CU >= 0.5).value[0] / np.var(CU >= 0.5)
    assert_allclose(continuity.lines[1].get_ydata(), wanted)
    plt.close("all")
