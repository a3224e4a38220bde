"""The restriction of high grades and dynamic anisotropy, against a plain NumPy solve in each target's frame."""

import numpy as np
import pandas as pd
import pytest
import reference
from numpy.testing import assert_allclose, assert_array_equal

import pygslib_lite as gs

GRID = gs.Grid((12, 10, 6), origin=(5, 5, 10), spacing=(8, 10, 15))
RULES = [{}, {"max_per_octant": 2}, {"max_per_hole": 2}]


def model_at(angles=None):
    """A model whose structures have angles of their own, or all these."""
    first, second = ((30, -10, 5), (100, 20, 0)) if angles is None else (angles, angles)
    return gs.Model(
        [gs.Nugget(0.1), gs.Spherical(0.5, (70, 30, 15), first), gs.Exponential(0.4, (200, 300, 60), second)]
    )


def deposit(seed, count=300):
    """Samples with a rich corner, and their holes."""
    rng = np.random.default_rng(seed)
    xyz = rng.uniform(0, 100, (count, 3))
    return rng, xyz, rng.lognormal(0, 0.6, count) + 2 * (xyz[:, 0] < 30), np.arange(count) // 10


def neighbours(xyz, values, target, search, angles, holes=None, allowed=True):
    """The rows that a target uses, under its own angles if it has any."""
    angles = search.angles if angles is None else angles
    allowed = np.full(len(xyz), True) & allowed
    if search.high_grade:
        threshold, radii = search.high_grade
        allowed &= (values <= threshold) | (reference.scaled(xyz - target, angles, radii) <= radii[0])
    return reference.neighbours(xyz, target, search._with(angles=angles), holes, allowed)


@pytest.mark.parametrize("rules", RULES, ids=str)
@pytest.mark.parametrize(("restricted", "oriented"), [(True, False), (False, True), (True, True)])
def test_blocks_equal_a_plain_solve(engine, restricted, oriented, rules):
    rng, xyz, values, holes = deposit(len(str(rules)) + restricted + 2 * oriented)
    high_grade = (2.0, rng.uniform(8, 25, 3)) if restricted else None
    search = reference.random_search(rng, max_data=12, high_grade=high_grade, **rules)
    orientation = rng.uniform(-400, 400, (GRID.size, 3)) if oriented else None
    options = {"discretization": (2, 3, 2), "orientation": orientation, "holes": holes}
    found = gs.krige(xyz, values, GRID, model_at(), search, **options)
    blocks = gs.estimate_blocks(xyz, values, GRID, model_at(), search, **options)
    assert_array_equal(blocks.estimate, found.estimate)

    for number in rng.choice(GRID.size, 10):
        target = GRID.coordinates()[number]
        angles = orientation[number] if oriented else None
        rows = neighbours(xyz, values, target, search, angles, holes)
        assert blocks.samples[number] == len(rows)
        if len(rows):
            model = model_at(angles)
            estimate, variance = reference.krige(xyz, values, target, model, rows, counts=(2, 3, 2), size=GRID.spacing)
            assert_allclose([found.estimate[number], found.variance[number]], [estimate, variance], atol=1e-9)
            points = reference.block_points((2, 3, 2), GRID.spacing)
            block_variance = reference.covariance(model, points[:, None] - points, nugget=False).mean()
            assert blocks.efficiency[number] == pytest.approx(1 - variance / block_variance)


@pytest.mark.parametrize("oriented", [False, True])
@pytest.mark.parametrize("threshold", [0.0, 2.0, 3.5])
def test_every_target_of_a_tile_gets_its_own_neighbours(threshold, oriented):
    rng, xyz, values, _ = deposit(1, 600)
    search = gs.Search((60, 80, 20), (30, -10, 5), max_data=8, high_grade=(threshold, (15, 9, 12)))
    grid = gs.Grid((30, 10, 2), origin=(10, 40, 50), spacing=1.5)
    orientation = rng.uniform(-30, 30, (grid.size, 3)) if oriented else None
    table = gs.kriging_weights(xyz, values, grid, model_at(), search, orientation=orientation)
    used = table.groupby("target")["sample"].agg(list)
    for number, target in enumerate(grid.coordinates()):
        expected = neighbours(xyz, values, target, search, orientation[number] if oriented else None)
        assert used.get(number, []) == expected.tolist()


def test_a_sample_on_the_threshold_or_on_the_smaller_ellipsoid_is_used():
    xyz = [[10, 0], [0, 30], [0, -11]]
    search = gs.Search(100, (90, 0, 0), high_grade=(0.3, 10))
    table = gs.kriging_weights(xyz, [9.0, 0.3, 9.0], [[0, 0]], model_at(), search, mean=0.1)
    assert table["sample"].tolist() == [0, 1]


def test_a_restriction_holds_in_a_search_that_reaches_all_the_data():
    _, xyz, values, _ = deposit(2, 80)
    search = gs.Search(1000, max_data=80, high_grade=(2.0, 20))
    rows = neighbours(xyz, values, np.full(3, 50), search, None)
    found = gs.krige(xyz, values, [[50, 50, 50]], model_at(), search)
    assert found.estimate[0] == pytest.approx(reference.krige(xyz, values, np.full(3, 50), model_at(), rows)[0])


@pytest.mark.parametrize("search", [None, gs.Search((90, 50, 30), max_data=10, high_grade=(2.0, (20, 15, 10)))])
def test_cross_validation_equals_a_plain_solve(search):
    rng, xyz, values, holes = deposit(3, 80)
    orientation = rng.uniform(-180, 180, (80, 3))
    found = gs.cross_validate(xyz, values, model_at(), search, holes=holes, orientation=orientation)
    for row in range(0, 80, 9):
        rules = search or gs.Search(1000, max_data=80)
        rows = neighbours(xyz, values, xyz[row], rules, orientation[row], allowed=holes != holes[row])
        expected = reference.krige(xyz, values, xyz[row], model_at(orientation[row]), rows)
        assert_allclose([found.estimate[row], found.variance[row]], expected, atol=1e-9)


@pytest.mark.parametrize("count", [40, 400])
def test_each_target_is_kriged_as_if_alone_with_its_angles(count):
    """This covers the large systems, and the other options beside an orientation."""
    rng, xyz, values, _ = deposit(4, count)
    targets = rng.uniform(0, 100, (3, 3))
    orientation = np.array([[0, 0, 0], [90, -90, 270], [33, 44, 55]])
    options = {"discretization": (2, 2, 2), "block_size": 20, "error_variance": 0.1, "correct_negative_weights": True}
    found = gs.krige(xyz, values, targets, model_at(), orientation=orientation, **options)
    for number, angles in enumerate(orientation):
        alone = gs.krige(xyz, values, targets[[number]], model_at(angles), **options)
        assert_allclose([found.estimate[number], found.variance[number]], [alone.estimate[0], alone.variance[0]])


def test_inverse_distance_measures_in_each_targets_frame():
    rng, xyz, values, _ = deposit(5)
    targets = rng.uniform(0, 100, (4, 3))
    orientation = rng.uniform(-180, 180, (4, 3))
    search = gs.Search((90, 40, 20), max_data=6, high_grade=(2.0, 15))
    found = gs.estimate_blocks(xyz, values, targets, None, search, method="inverse_distance", orientation=orientation)
    for target, angles, estimate in zip(targets, orientation, found.estimate, strict=True):
        rows = neighbours(xyz, values, target, search, angles)
        weights = reference.scaled(xyz[rows] - target, angles, search.radii) ** -2.0
        assert estimate == pytest.approx(np.average(values[rows], weights=weights))


def test_tiles_of_a_store_give_the_same_bits_and_know_their_options(tmp_path):
    rng, xyz, values, _ = deposit(6)
    orientation = rng.uniform(-180, 180, (6, 10, 12, 3))
    search = gs.Search((90, 40, 20), max_data=12, high_grade=(2.0, 15))

    def krige(search, orientation, store=tmp_path / "a.zarr"):
        return gs.krige(
            xyz, values, GRID, model_at(), search, discretization=(2, 2, 1), orientation=orientation, store=store
        )

    stored = krige(search, orientation)
    whole = krige(search, orientation.reshape(-1, 3), store=None)
    assert_array_equal(stored.estimate[:], whole.estimate)
    assert_array_equal(stored.variance[:], whole.variance)
    for changed in ((search, orientation + 1), (search._with(high_grade=(3.0, 15)), orientation)):
        with pytest.raises(gs.GslibError, match=r"a\.zarr"):
            krige(*changed)


def test_a_table_of_angles_is_matched_by_its_index_and_its_headers():
    rng, xyz, values, _ = deposit(9, 30)
    points = pd.DataFrame(xyz, columns=["x", "y", "z"])
    angles = pd.DataFrame(rng.uniform(0, 90, (30, 3)), columns=["Azimuth", "Dip", "Plunge"])
    search = gs.Search((90, 60, 40))
    for estimate in (
        lambda given: gs.krige(xyz, values, points + 1, model_at(), search, orientation=given).estimate,
        lambda given: gs.estimate_blocks(xyz, values, points + 1, model_at(), search, orientation=given).estimate,
        lambda given: gs.cross_validate(points, values, model_at(), search, orientation=given).estimate,
    ):
        assert_array_equal(estimate(angles.iloc[::-1, ::-1]), estimate(angles.to_numpy()))


LMC = gs.Model([gs.Spherical([[1, 0.5], [0.5, 1]], 50)])
REFUSING = {
    "cokrige": lambda xyz, z, search: gs.cokrige(xyz, np.c_[z, z**2], GRID, LMC, search),
    "cross_validate": lambda xyz, z, search: gs.cross_validate(xyz, np.c_[z, z**2], LMC, search),
    "indicator_krige": lambda xyz, z, search: gs.indicator_krige(xyz, z, GRID, [1], model_at(), search),
    "imok": lambda xyz, z, search: gs.imok(
        xyz,
        z,
        GRID,
        threshold=1,
        indicator_model=model_at(),
        above_model=model_at(),
        below_model=model_at(),
        search=search,
    ),
    "sgsim": lambda xyz, z, search: gs.sgsim(xyz, z - 2, GRID, model_at(), search),
    "tbsim": lambda xyz, z, search: gs.tbsim(xyz, z - 2, GRID, model_at(), search),
    "units by distance": lambda xyz, z, search: gs.units_to_blocks(xyz, z > 2, GRID, search=search),
    "units by kriging": lambda xyz, z, search: gs.units_to_blocks(xyz, z > 2, GRID, model=model_at(), search=search),
}


@pytest.mark.parametrize("method", REFUSING)
def test_other_methods_refuse_a_restriction_by_name(method):
    _, xyz, values, _ = deposit(7, 40)
    with pytest.raises(gs.GslibError, match="takes no high_grade"):
        REFUSING[method](xyz, values, gs.Search(100, high_grade=(2.0, 10)))


def test_bad_restrictions_and_orientations_are_refused():
    for bad in (5.0, (5.0, 0), (np.nan, 10), (5.0, 10, 10, 10)):
        with pytest.raises(gs.GslibError, match="high_grade"):
            gs.Search(100, high_grade=bad)
    _, xyz, values, _ = deposit(8, 20)
    targets = xyz[:3] + 1
    with pytest.raises(gs.GslibError, match=r"the shape \(3, 3\), not \(3,\)"):
        gs.krige(xyz, values, targets, model_at(), orientation=[30, 0, 0])
    orientation = [[0, 0, 0], [np.nan, 0, 0], [0, 0, 0]]
    with pytest.raises(gs.GslibError, match="missing at 1 target: record 2"):
        gs.krige(xyz, values, targets, model_at(), orientation=orientation)
    masked = gs.krige(xyz, values, targets, model_at(), orientation=orientation, mask=[1, 0, 1])
    assert np.isnan(masked.estimate).tolist() == [False, True, False]
