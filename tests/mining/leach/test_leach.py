"""Leachability: minerals from assays, regressions, units, the three ways of cokriging, and the program."""

import runpy
import shutil
import warnings
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, edit
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

import pygslib_lite as gs

NAN = np.nan
COPPER = np.array([0.798, 0.665, 0.346])
#: This matrix takes the minerals to TCu, S1 and S2.
A = np.array([[1, 1, 1], [0.99, 0.96, 0.094], [0.51, 0.035, 0.046]]) * COPPER
DATA = pd.read_csv(ROOT / "parfiles" / "leach.csv")
XYZ = DATA[["x", "y", "z"]].to_numpy()
ASSAYS = DATA[["TCu", "S1", "S2", "S3"]].to_numpy()
MODEL = gs.read_model(ROOT / "parfiles" / "leach.toml")
SEARCH = gs.Search((200, 150, 75), max_data=24, max_per_hole=6)
GRID = gs.Grid((10, 8, 8), (20, 20, 7.5), (40, 37, 15))
OPTIONS = {"holes": DATA["hole"], "infeasible": "project", "weights": np.ones(len(DATA))}


def test_the_check_values():
    assert_allclose(gs.assays_from_minerals([[1, 0.2, 0.5]]), [[1.104, 0.933962, 0.419593]], atol=5e-7)
    with pytest.warns(gs.GslibWarning, match="1 of 2 samples infeasible.*record 2"):
        found = gs.minerals_from_assays([[1, 0.8, 0.3], [1, 0.9, 0.6], [1, NAN, 0.2]])
    assert_allclose(found, [[0.693198, 0.365274, 0.589366], [1.487365, -0.447095, 0.319079], [NAN] * 3], atol=5e-7)
    dropped = gs.minerals_from_assays([[1, 0.8, 0.3], [1, 0.9, 0.6]], infeasible="drop")
    assert_array_equal(dropped, [found[0], [NAN] * 3])


def test_the_dissolution_table_keeps_its_earlier_spelling():
    xy = [[0, 0], [9, 0], [0, 7]]
    assays = [[1, 0.8, 0.3], [2, 1, 0.4], [1.5, 1, 0.3]]
    model = gs.Model([gs.Nugget([[1, 0.8, 0.3], [0.8, 0.7, 0.25], [0.3, 0.25, 0.1]])])
    calls = [
        lambda **options: gs.minerals_from_assays(assays, **options),
        lambda **options: gs.assays_from_minerals(np.eye(3), **options),
        lambda **options: gs.regress_assays(assays, **options).coefficients,
        lambda **options: gs.cokrige_leach(xy, assays, [[4, 4]], model, **options).minerals,
        lambda **options: gs.compare_leach_ways(xy, assays, model, gs.Search(50), **options).true,
    ]
    rows = {"ferric": (0.6, 0.03, 0.04)}
    for call in calls:
        assert_array_equal(call(table=rows), call(dissolution=rows))
        assert not np.allclose(call(table=rows), call(), equal_nan=True)


def test_pure_minerals_are_feasible_under_any_table():
    table = {"ferric": (0.45, 0.1, 0.02)}
    assays = gs.assays_from_minerals(3 * np.eye(3), dissolution=table)
    assert_allclose(assays[:, 2], 3 * COPPER * table["ferric"])
    assert_allclose(gs.minerals_from_assays(assays, dissolution=table), 3 * np.eye(3), atol=1e-12)


@pytest.mark.filterwarnings("ignore:.*nearly all, are infeasible")
def test_projection_is_the_best_point_of_every_face():
    minerals = np.random.default_rng(0).normal(0.3, 1, (300, 3))
    found = gs.minerals_from_assays(minerals @ A.T, infeasible="project")
    faces = [list(face) for size in (1, 2, 3) for face in combinations(range(3), size)]
    for point, result in zip(minerals, found, strict=True):
        total = point @ COPPER
        candidates = []
        for face in faces:
            copper = COPPER[face]
            on_face = np.zeros(3)
            on_face[face] = point[face] + copper * (total - point[face] @ copper) / (copper @ copper)
            if (on_face >= 0).all():
                candidates.append(on_face)
        assert_allclose(result, min(candidates, key=lambda c: np.sum((c - point) ** 2), default=0), atol=1e-10)
    assert (found >= 0).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dissolution": {"cyanide": (99, 96, 9.4)}}, "not percentages"),
        ({"dissolution": {"acid": (0, 0, 0)}}, "a key of dissolution"),
        ({"dissolution": {"ferric": (0.99, 0.96, 0.094)}}, "cannot tell"),
        ({"dissolution": np.eye(2)}, "three rows"),
        ({"infeasible": "zero"}, "infeasible must be"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(gs.GslibError, match=message):
        gs.minerals_from_assays([[1, 0.8, 0.3]], **options)


def test_regressions_solve_the_weighted_normal_equations():
    weights = np.random.default_rng(1).uniform(0.5, 2, len(DATA))
    rows = ~np.isnan(ASSAYS[:, 1])
    with pytest.warns(gs.GslibWarning, match="infeasible"):
        found = gs.regress_assays(ASSAYS, weights=weights)
    x = np.linalg.solve(A, ASSAYS[rows, :3].T).T
    y = ASSAYS[rows, 3]
    w = weights[rows]
    slopes = np.linalg.solve(x.T * w @ x, x.T * w @ y)
    assert_allclose(found.coefficients, [*A, slopes])
    assert_allclose(found.r_squared[3], 1 - w @ (y - x @ slopes) ** 2 / (w @ (y - w @ y / w.sum()) ** 2))
    total = gs.regress_assays(ASSAYS, on="total").to_frame()
    assert_allclose(total.loc["S3", "TCu"], ASSAYS[:, 0] @ ASSAYS[:, 3] / (ASSAYS[:, 0] @ ASSAYS[:, 0]))
    assert total["count"].tolist() == [1024, 768, 768, 1024]


def test_solubility_is_a_ratio_of_means_without_the_impossible_samples():
    assays = [[1, 0.9, 0.5, 0.1], [3, 0.3, 0.1, NAN], [1, 1.2, 0.1, 0.1], [2, NAN, NAN, 1], [0, 0, 0, 0]]
    with pytest.warns(gs.GslibWarning, match="1 sample rejected for a soluble grade above TCu: record 3"):
        found = gs.solubility_ratios(assays, {"zone": [1, 1, 1, 2, 2]}, weights=[3, 1, 1, 1, 1])
    table = found.to_frame().set_index(["label", "assay"])
    assert_allclose(table.loc[("1", "S1"), ["count", "rejected", "total", "ratio"]].astype(float), [2, 1, 1.5, 0.5])
    assert_allclose(table.loc[("2", "S3"), "ratio"], 0.5)
    assert_allclose(found.ratios[:, 0], [0.9, 0.1, NAN, NAN, NAN])


def test_units_ignore_the_codes_and_their_lagged_pairs_match_the_correlogram():
    geology = DATA[["lithology", "zone"]]
    found = gs.principal_units(XYZ, DATA["TCu"], geology, distance=28)
    coded = geology.assign(zone=geology["zone"].map({"primary": 500, "mixed": 1, "secondary": 2}))
    assert_array_equal(gs.principal_units(XYZ, DATA["TCu"], coded, distance=28).labels, found.labels)
    assert DATA["TCu"].groupby(found.labels).mean().is_monotonic_increasing
    assert sorted(set(found.labels)) == [0, 1, 2]
    pair = found.contacts.pairs[0]
    first, second = found.lagged_scatter(pair, 2)
    assert len(first) == found.contacts.pair_count[0, 2]
    assert_allclose(np.corrcoef(first, second)[0, 1], found.contacts.correlation[0, 2])
    assert_array_equal(found.lagged_scatter(pair[::-1], 2)[0], second)
    with pytest.warns(gs.GslibWarning, match="1 sample without a unit"):
        few = gs.principal_units(XYZ[:5], [1, 1.1, 5, 5.2, 3], ["a", "a", "b", "b", None], units=2)
    assert few.labels.tolist() == [0, 0, 1, 1, -1]


def small():
    """Heterotopic and feasible, with the matrices that take the four assays to all seven variables."""
    rng = np.random.default_rng(2)
    xyz = rng.uniform(0, 100, (14, 3))
    minerals = rng.uniform(0.1, 1, (14, 3))
    assays = np.column_stack([minerals @ A.T, rng.uniform(0.02, 0.1, 14)])
    assays[:4, 1:3] = NAN
    return xyz, assays, np.vstack([np.eye(4), np.linalg.inv(A) @ np.eye(3, 4)])


def by_hand(xyz, values, model, target, basis, means):
    """Cokriging from the whole bordered system, by a pseudo-inverse."""
    rows, variables = np.nonzero(~np.isnan(values))
    count = len(rows)
    lags = (xyz[rows, None] - xyz[rows]).reshape(-1, 3)
    matrices = model.sill - model.variogram(lags)
    between_data = matrices[np.arange(len(lags)), variables.repeat(count), np.tile(variables, count)]
    to_target = (model.sill - model.variogram(xyz[rows] - target))[np.arange(count), variables]
    drift = basis[variables]
    zeros = np.zeros((basis.shape[1], basis.shape[1]))
    left = np.block([[between_data.reshape(count, count), drift], [drift.T, zeros]])
    right = np.vstack([to_target, basis.T])
    weights = np.linalg.pinv(left, rcond=1e-11, hermitian=True) @ right
    estimate = means + (values[rows, variables] - means[variables]) @ weights[:count]
    variance = np.diag(model.sill - right.T @ weights).copy()
    return estimate, variance


@pytest.mark.parametrize("simple", [False, True])
@pytest.mark.parametrize("way", [1, 2, 3])
def test_the_subset_gives_what_the_singular_system_of_seven_does(way, simple):
    xyz, assays, seven = small()
    nugget, *others = MODEL.structures
    whole = [gs.Spherical(seven @ s.sill @ seven.T, s.ranges, s.angles) for s in others]
    whole = gs.Model([gs.Nugget(seven @ nugget.sill @ seven.T), *whole])
    values = np.column_stack([assays, np.linalg.solve(A, assays[:, :3].T).T])
    acid = np.linalg.lstsq(values[4:, 4:], assays[4:, 3], rcond=None)[0]
    from_minerals = np.vstack([A, acid, np.eye(3)])
    slopes = assays[4:, 0] @ assays[4:, :3] / (assays[4:, 0] @ assays[4:, 0])
    basis = seven @ np.array([[*slopes, 0], [0, 0, 0, 1]]).T if way == 1 else from_minerals
    known = np.r_[assays[4:, :3].sum(axis=0) / assays[4:, 0].sum() * assays[:, 0].mean(), assays[:, 3].mean()]
    if way == 3:
        values[:, 1:3] = NAN  # The system has the minerals, TCu and S3, with four free means.
        basis = seven
    means = np.zeros(7)
    if simple:
        means = seven @ known
        basis = basis[:, :0]
    estimate, variance = by_hand(xyz, values, whole, 50, basis, means)
    for model in (MODEL, whole):
        options = {"way": way, "means": "simple" if simple else "related", "weights": np.ones(14)}
        found = gs.cokrige_leach(xyz, assays, [[50, 50, 50]], model, gs.Search(500), **options)
        assert_allclose(found.raw[0], estimate, atol=1e-7)
        assert_allclose(found.variance[0], variance, atol=1e-7)


@pytest.mark.parametrize("way", ["assays", "joint", "minerals"])
def test_every_projected_block_is_consistent(way):
    found = gs.cokrige_leach(XYZ, ASSAYS, GRID, MODEL, SEARCH, way=way, discretization=(2, 2, 2), **OPTIONS)
    assert (found.minerals >= 0).all()
    assert ((found.ratios >= 0) & (found.ratios <= 1)).all()
    assert_allclose(found.minerals @ A.T, found.assays[:, :3], atol=1e-9)
    assert_array_equal(found.assays[:, 0], np.maximum(found.raw[:, 0], 0))
    wrong = (found.raw < 0).any(axis=1) | (found.raw[:, 3] > found.raw[:, 0])
    assert 0 < wrong.sum() < GRID.size / 4
    assert_array_equal(found.moved, wrong)
    assert_allclose(found.distance, np.linalg.norm(found.minerals - found.raw[:, 4:], axis=1), atol=1e-9)
    assert_allclose(found.to_frame()["S2_ratio"], found.assays[:, 2] / found.assays[:, 0])


def test_a_block_is_the_mean_of_its_points():
    xyz, assays, _ = small()
    block = gs.cokrige_leach(xyz, assays, gs.Grid((1, 1, 1), (50, 50, 50), 20), MODEL, discretization=(2, 2, 2))
    points = gs.cokrige_leach(xyz, assays, gs.Grid((2, 2, 2), (45, 45, 45), 10), MODEL)
    assert_allclose(block.raw[0], points.raw.mean(axis=0))


def test_neighbours_without_sequential_assays_fall_back_on_proportional_means():
    xyz, assays, _ = small()
    with pytest.warns(gs.GslibWarning, match="neighbours of 1 target lack an assay"):
        found = gs.cokrige_leach(xyz, assays, [xyz[0] + 1, xyz[5], [900] * 3], MODEL, gs.Search(50, max_data=1))
    assert (found.minerals[0] >= 0).all()
    assert_allclose(found.assays[1], assays[5])
    assert found.to_frame().iloc[2, 3:].isna().all()


def test_a_dropped_sample_keeps_its_total_and_s3_is_optional():
    xyz, assays, _ = small()
    assays[5, :3] = 1, 0.9, 0.6
    found = gs.cokrige_leach(xyz, assays[:, :3], xyz[5:7], MODEL, infeasible="drop")
    assert_allclose(found.raw[:, 0], assays[5:7, 0])
    assert abs(found.raw[0, 2] - 0.6) > 0.1
    assert np.isnan(found.assays[:, 3]).all()


def test_cross_validation_leaves_out_the_whole_sample():
    xyz, assays, _ = small()
    search = gs.Search(500, max_data=8)
    known = {"means": [0.9, 0.7, 0.25, 0.06]}
    found = gs.compare_leach_ways(xyz, assays, MODEL, search, **known)
    for k, way in enumerate(found.ways):
        for row in (0, 9):
            rest = np.arange(14) != row
            alone = gs.cokrige_leach(xyz[rest], assays[rest], xyz[[row]], MODEL, search, way=way, **known)
            assert_allclose(found.estimate[k, row, :3], alone.assays[0, :3])
    error = found.estimate[0, :, 0] - assays[:, 0]
    assert_allclose(found.to_frame().loc[("assays", "TCu"), "r_squared"], 1 - np.mean(error**2) / assays[:, 0].var())
    assert found.count.tolist() == [14, 10, 10, 14, 10, 10, 10]


def test_standardized_errors_are_those_of_cokriging_by_hand():
    xyz, assays, _ = small()
    found = gs.compare_leach_ways(xyz, assays, MODEL, gs.Search(500))
    standardized = []
    for row in range(14):
        rest = np.arange(14) != row
        estimate, variance = by_hand(xyz[rest], assays[rest], MODEL, xyz[row], np.eye(4), np.zeros(4))
        standardized.append((estimate - assays[row]) / np.sqrt(variance))
    assert_allclose(found.standardized_error[2, :, :4], standardized, atol=1e-6)
    scores = found.to_frame().loc["minerals"].iloc[:4]
    assert_allclose(scores["mean_standardized_error"], np.nanmean(standardized, axis=0), atol=1e-6)
    assert_allclose(scores["standardized_variance"], np.nanvar(standardized, axis=0), atol=1e-6)
    assert_allclose(scores["large_errors"], (np.abs(standardized) > 2.5).sum(axis=0) / [14, 10, 10, 14])
    assert scores["large_errors"].any()


@pytest.mark.filterwarnings("ignore:.*infeasible, and kept")
def test_the_three_ways_score_alike_with_defaults():
    benchmark = runpy.run_path(str(ROOT / "benchmarks" / "leach.py"))
    xyz, assays, holes = benchmark["porphyry"](seed=7)
    found = gs.compare_leach_ways(xyz, assays, None, benchmark["SEARCH"], holes=holes)
    assert np.ptp(found.r_squared, axis=0).max() < 0.005


def test_clipping_zeroes_a_negative_mineral_and_adds_no_copper_to_an_estimate():
    clipped = gs.minerals_from_assays([[1, 0.9, 0.6], [1, NAN, 0.2]], infeasible="clip")
    assert_allclose(clipped, [[1.487365, 0, 0.319079], [NAN] * 3], atol=5e-7)

    complete = ASSAYS[~np.isnan(ASSAYS[:, 1])]
    minerals = np.maximum(np.linalg.solve(A, complete[:, :3].T).T, 0)
    slopes = np.linalg.lstsq(minerals, complete, rcond=None)[0]
    assert_allclose(gs.regress_assays(ASSAYS, infeasible="clip").coefficients, slopes.T)

    xyz, assays, _ = small()
    assays[5, :3] = 1, 0.9, 0.6
    found = gs.cokrige_leach(xyz, assays, xyz[[5]], MODEL, infeasible="clip")
    assert_allclose(found.raw[0, 0], 1)
    assert_allclose(found.raw[0, 4:], clipped[0] / (clipped[0] @ COPPER), atol=1e-9)


def test_one_unit_is_estimated_as_if_the_others_had_no_samples():
    grid = gs.Grid((10, 8, 8), (20, 20, 9), (40, 37, 15))  # No block is midway between two composites.
    own = (DATA["zone"] == "secondary").to_numpy()
    nearest = np.linalg.norm(grid.coordinates()[:, None] - XYZ, axis=2).argmin(axis=1)
    inside = own[nearest]
    alone = {"infeasible": "project", "holes": DATA["hole"][own].to_numpy()}
    options = {"infeasible": "project", "holes": DATA["hole"], "units": DATA["zone"], "unit": "secondary"}
    expected = gs.cokrige_leach(XYZ[own], ASSAYS[own], grid, MODEL, SEARCH, **alone).raw
    found = gs.cokrige_leach(XYZ, ASSAYS, grid, MODEL, SEARCH, **options)
    assert 0 < inside.sum() < grid.size
    assert_allclose(found.raw, np.where(inside[:, None], expected, NAN), atol=1e-9)

    is_high = grid.coordinates()[:, 2] > 100
    labels = np.where(is_high, "secondary", "primary")
    found = gs.cokrige_leach(XYZ, ASSAYS, grid, MODEL, SEARCH, target_units=labels, **options)
    assert_allclose(found.raw, np.where(is_high[:, None], expected, NAN), atol=1e-9)

    expected = gs.compare_leach_ways(XYZ[own], ASSAYS[own], MODEL, SEARCH, **alone)
    assert_allclose(gs.compare_leach_ways(XYZ, ASSAYS, MODEL, SEARCH, **options).rmse, expected.rmse)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"model": gs.Model([gs.Nugget(np.eye(3))])}, "must be of TCu, S1, S2, S3"),
        ({"model": None}, "too few to fit"),
        ({"way": 4}, "way must be"),
        ({"means": [1, 2]}, "known means"),
        ({"unit": 1}, "unit needs units"),
        ({"units": [1, 2] * 7}, "units needs unit"),
        ({"target_units": np.ones(GRID.size)}, "target_units needs unit"),
        ({"units": [1, 2] * 7, "unit": 3}, "no sample is in the unit 3; the samples have 1, 2"),
        ({"units": [1, 2], "unit": 1}, "units"),
        ({"units": [1, 2] * 7, "unit": 1, "target_units": [1, 2]}, "target_units"),
        ({"assays": small()[1] * [1, NAN, 1, 1]}, "nothing tells the minerals apart"),
    ],
)
def test_bad_jobs(change, message):
    xyz, assays, _ = small()
    with pytest.raises(gs.GslibError, match=message):
        gs.cokrige_leach(**{"xyz": xyz, "assays": assays, "targets": GRID, "model": MODEL} | change)


def test_the_triangle():
    ax = gs.plot_solubility([[1, 0.8, 0.3], [2, 1.8, 1.2], [1, NAN, NAN]], ["$a$", "_b", "c"], ax=Figure().subplots())
    assert_allclose(ax.lines[0].get_xydata()[:3], (A[1:] / A[0]).T)
    assert_allclose(ax.collections[1].get_offsets(), [[0.9, 0.6]])
    assert ax.get_title() == "1 of 2 outside the triangle"
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [r"\$a\$", "_b"]


def test_the_deposit_is_what_its_generator_writes():
    made = runpy.run_path(str(ROOT / "parfiles" / "make_leach.py"))["composites"]()
    pd.testing.assert_frame_equal(made, DATA, check_dtype=False, atol=2e-4)


@pytest.fixture
def par(work):
    for name in ("leach.par", "leach.csv", "leach.toml"):
        shutil.copy(ROOT / "parfiles" / name, work)
    return work / "leach.par"


def test_the_program_fits_and_writes_what_the_function_gives(par, work, monkeypatch):
    monkeypatch.setattr("pygslib_lite.report.page._picture", lambda figure: "")  # the sample's run draws them
    DATA.replace("andesite", "<b>x").to_csv("leach.csv", index=False)
    (work / "leach.toml").unlink()
    edit(par, {14: "1"})
    assert "estimated 2,400 of 2,400 blocks" in gs.run("leach", par)
    search = gs.Search((200, 150, 75), (30, -10, 0), min_data=4, max_data=24, max_per_hole=6)
    options = OPTIONS | {"weights": gs.decluster(XYZ, DATA["TCu"], sizes=50).weights, "discretization": (4, 4, 2)}
    grid = gs.Grid((20, 15, 8), (10, 10, 7.5), (20, 20, 15))
    model = gs.read_model("leach.toml")
    expected = gs.cokrige_leach(XYZ, ASSAYS, grid, model, search, **options).to_frame()
    pd.testing.assert_frame_equal(pd.read_csv("leach-blocks.csv"), expected, check_dtype=False, atol=1e-9)
    samples = gs.read_geoeas("leach.out")
    assert samples["infeasible"].eq(1).sum() == (np.linalg.solve(A, ASSAYS[:, :3].T) < 0).any(axis=0).sum()
    html = (work / "leach.html").read_text()
    assert all(text in html for text in ("&lt;b&gt;x", "SHA-256", "START OF PARAMETERS", "Cross-validation"))
    assert "<b>" not in html
    # The fitted model must be as good as the stored one, whose R² for TCu is 0.784.
    assert gs.compare_leach_ways(XYZ, ASSAYS, model, SEARCH, **OPTIONS).r_squared[1, 0] > 0.77


@pytest.mark.parametrize(("column", "unit"), [(11, "secondary"), (0, 2)])
def test_the_program_estimates_one_unit(par, work, monkeypatch, column, unit):
    monkeypatch.setattr("pygslib_lite.report.page._picture", lambda figure: "")
    edit(par, {9: "3", 19: "1 1 1", 29: f"1 {column}", 30: f"{unit}   - its label"})
    assert f"blocks in the unit {unit}" in gs.run("leach", par)
    units = DATA["zone"] if column else gs.read_geoeas("leach.out")["unit"]
    weights = gs.decluster(XYZ, DATA["TCu"].where(units == unit), sizes=50).weights
    search = gs.Search((200, 150, 75), (30, -10, 0), min_data=4, max_data=24, max_per_hole=6)
    grid = gs.Grid((20, 15, 8), (10, 10, 7.5), (20, 20, 15))
    options = {"holes": DATA["hole"], "infeasible": "clip", "weights": weights, "units": units, "unit": unit}
    expected = gs.cokrige_leach(XYZ, ASSAYS, grid, MODEL, search, **options)
    assert_allclose(pd.read_csv("leach-blocks.csv")[["Cc", "Cv", "Cp"]], expected.minerals, atol=1e-7)
    html = (work / "leach.html").read_text()
    assert f"in the unit {unit} alone" in html
    assert "Variance of the standardized errors" in html


def test_the_program_with_no_s3_geology_or_block_in_reach(par, work, monkeypatch):
    monkeypatch.setattr("pygslib_lite.report.page._picture", lambda figure: "")
    edit(par, {2: "0 2 3 4", 3: "5 6 7 0", 4: "0", 9: "0", 10: "0", 11: "0 0", 13: "1", 16: "2 9000 20", 21: "0"})
    par.write_text("\n".join(par.read_text().splitlines()[:-2]))  # The lines of one unit are optional.
    with warnings.catch_warnings(record=True):
        warnings.simplefilter("always", gs.GslibWarning)
        assert "estimated 0 of" in gs.run("leach", par)
    assert all(text in (work / "leach.html").read_text() for text in ("are unestimated", "62 of 768 samples"))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({2: "0 2 3 4"}, "maximum per hole.*column of the holes"),
        ({3: "5 6 6 8"}, "named twice"),
        ({4: "1 14"}, "line 7.*14"),
        ({7: "99 96 9.4"}, "line 10"),
        ({26: "blocks.xls"}, "the extension"),
        ({11: "0 0", 29: "1 0"}, "line 32.*needs a column of units"),
        ({29: "1 11", 30: "oxide"}, "line 33.*no sample is in the unit 'oxide'"),
        ({29: "1 14"}, "line 32.*14"),
    ],
)
def test_bad_par_files(par, changes, message):
    edit(par, changes)
    with pytest.raises(gs.GslibError, match=message):
        gs.run("leach", par)


def test_columns_named_out_of_order_are_refused():
    with pytest.raises(gs.GslibError, match="column 2 is 'S2', but the order must be TCu, S1, S2"):
        gs.minerals_from_assays(pd.DataFrame({"TCu": [1], "S2": [0.3], "S1": [0.8]}))
    swapped = pd.DataFrame({"TCu": [1], "S1": [0.8], "S3": [0.1], "S2": [0.3]})
    with pytest.raises(gs.GslibError, match="column 3 is 'S3'"):
        gs.cokrige_leach([[0, 0]], swapped, [[1, 1]], gs.Model([gs.Nugget(np.eye(4))]))
    with pytest.warns(gs.GslibWarning, match="20 samples, nearly all, are infeasible"):
        gs.minerals_from_assays([[1, 0.3, 0.8]] * 20, infeasible="project")
