"""The keys of a plan that go beyond plain kriging, each against the public function that it stands for."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapes
from boxes import PLAN, resource, save_deposit, save_mesh, save_plan
from numpy.testing import assert_allclose

import pygslib_lite as gs
from pygslib_lite import cli
from pygslib_lite.programs.mining import estimate

GRID = gs.Grid((6, 5, 4), (5, 5, 5), 10)
MODEL = gs.Model([gs.Nugget(0.3), gs.Spherical(1, (60, 30, 20), (10, 0, 0))])
SEARCH = gs.Search((90, 60, 50), (10, 0, 0), max_data=200)
BLOCK = {"discretization": (2, 3, 2)}
ON_COPPER = ('cutoff_on = "Eq"\ncutoffs = [0, 1.5]', "cutoffs = [0, 0.5, 2]")
(MODEL_LINE,) = [line for line in PLAN.splitlines() if line.startswith("model = ")]
FEW = "search = { radii = 50, max_data = 8 }"


@pytest.fixture(autouse=True)
def deposit(work, monkeypatch):
    save_deposit()
    monkeypatch.setattr(estimate, "report", lambda *_: None)
    monkeypatch.setattr(estimate, "write_page", lambda *_: None)


def in_poor(keys):
    return 'solid = "poor.obj"', f'solid = "poor.obj"\n{keys}'


def table(text):
    return "[output]", f"{text}\n[output]"


def poor(result, name="CU"):
    """The domain's coordinates, grades and weights; and its rows of the blocks."""
    own = result.composites[result.composites["domain"] == "poor"]
    return own[[*"xyz"]].to_numpy(), own[name].to_numpy(), own[f"{name}_weight"].to_numpy(), rows_of_poor(result.blocks)


def rows_of_poor(blocks):
    return blocks[blocks["domain"] == "poor"]


@pytest.mark.parametrize("restriction", ["[0.6, [9, 8, 7]]", "{ threshold = 0.6, radii = [9, 8, 7] }"])
def test_restriction_orientation_and_corrected_weights(restriction):
    wall = shapes.surface(lambda x, y: 20 + 8 * np.sin(x / 15), count=30)
    save_mesh("wall", wall.vertices, wall.triangles)
    keys = f'high_grade = {{ CU = {restriction} }}\ncorrect_negative_weights = true\norientation = "wall.obj"'
    result = resource(in_poor(keys + "\norientation_azimuth = 20"))
    angles = gs.surface_angles(wall, GRID.coordinates(), azimuth=20)
    for name, high_grade in (("CU", (0.6, (9, 8, 7))), ("AU", None)):
        xyz, grades, _, blocks = poor(result, name)
        search = gs.Search(SEARCH.radii, SEARCH.angles, max_data=200, high_grade=high_grade)
        wanted = gs.krige(xyz, grades, GRID, MODEL, search, orientation=angles, correct_negative_weights=True, **BLOCK)
        assert_allclose(blocks[name], wanted.estimate[blocks["block"]], rtol=1e-7)


def test_a_restriction_of_the_grades_leaves_the_density_alone():
    with_density = ('AU = "g/t" }', 'AU = "g/t", SG = "t/m3" }')
    restricted = resource(with_density, ("max_data = 200", "max_data = 200, high_grade = [2.1, 5]"))
    assert_allclose(restricted.blocks["density"], resource(with_density).blocks["density"])


def test_a_restriction_above_the_cap_gets_a_warning():
    with pytest.warns(gs.GslibWarning, match="restricts nothing"):
        resource(("cap = { CU = 2.2 }", "cap = { CU = 2.2 }\nhigh_grade = { CU = [2.5, 10] }"))


@pytest.mark.parametrize("thresholds", [None, [0.4, 0.55]])
def test_mik(thresholds):
    structures = MODEL_LINE.removeprefix("model = ")
    models = f"indicator_model = {structures}"
    if thresholds:
        models = f"thresholds = {thresholds}\nindicator_models = [{structures}, {structures}]"
    result = resource(ON_COPPER, in_poor(f'method = {{ CU = "mik" }}\n{models}'), output='store = "run"')
    xyz, grades, weights, blocks = poor(result)
    wanted = gs.mik(xyz, grades, GRID, MODEL, SEARCH, 0.5, thresholds=thresholds, weights=weights, **BLOCK)
    assert_allclose(blocks["CU"], wanted.estimate[blocks["block"]], rtol=1e-9)
    shares = wanted.tonnage[blocks["block"], 0]
    assert_allclose(rows_of_poor(result.recoverable_blocks)["tonnage_0.5"], shares, rtol=1e-9)
    recoverable = result.recoverable.set_index(["class", "domain", "cutoff"])["tonnes"]
    assert recoverable["Total", "poor", 0.5] == pytest.approx(blocks["tonnes"] @ shares)
    assert not any("probability" in name for name in result.blocks)


def test_uniform_conditioning_and_its_localized_model():
    outputs = 'localized = "units.csv"\nrecoverable = "recoverable.xlsx"\nrecoverable_blocks = "panels.csv"'
    swaps = [ON_COPPER, table("[recovery]\nselective_unit = [5, 5, 2.5]"), ("length = 4", "length = 1")]
    gs.run("estimate", save_plan(*swaps, output=outputs))
    result = gs.estimate_resource("plan.toml")
    _, grades, weights, blocks = poor(result)
    variance = np.cov(blocks["CU"], aweights=blocks["tonnes"], ddof=0)
    options = {"weights": weights, "panel_variance": float(variance)}
    wanted = gs.uniform_conditioning(grades, MODEL, (5, 5, 2.5), 0.5, blocks["CU"].to_numpy(), **options)
    assert_allclose(rows_of_poor(pd.read_csv("panels.csv"))["tonnage_0.5"], wanted.tonnage[:, 0], rtol=1e-6)

    recoverable = pd.read_excel("recoverable.xlsx").tail(3).set_index("cutoff").select_dtypes("number")
    whole = result.table.tail(3).set_index("cutoff").select_dtypes("number")
    assert_allclose(recoverable.loc[0, ["tonnes", "CU_metal"]], whole.loc[0, ["tonnes", "CU_metal"]], rtol=1e-4)
    units = pd.read_csv("units.csv")
    assert len(units) == 16 * len(result.blocks)
    assert units["tonnes"] @ units["CU"] / 100 == pytest.approx(whole.loc[0, "CU_metal"], rel=1e-4)
    # Each of a block's 16 units is all ore or all waste, which rounds its share by at most 1/32.
    assert units["tonnes"][units["CU"] >= 0.5].sum() == pytest.approx(recoverable.loc[0.5, "tonnes"], rel=1 / 32)


def test_neighbourhood_analysis():
    result = resource(table("[neighbourhood_analysis]\nmax_data = [4, 8]\nradii = []\nblock_sizes = []\nblocks = 9"))
    xyz, grades, _, blocks = poor(result)
    mask = np.isin(np.arange(GRID.size), blocks["block"])
    options = {"max_data": [4, 8], "radii": [], "block_sizes": [], "blocks": 9, "mask": mask}
    wanted = gs.neighbourhood_analysis(xyz, grades, GRID, MODEL, SEARCH, **options, **BLOCK)
    assert_allclose(rows_of_poor(result.neighbourhoods)["slope"], wanted["slope"])


def test_the_percentiles_and_errors_are_those_of_simulate_blocks():
    simulation = (
        f"[simulation]\nrealizations = 10\n{FEW}\nproduction_volume = [3, 5, 2]\nspacings = [6, 25]\ntruths = 2"
    )
    finer = ("length = 4", "length = 1")
    by_error = ("holes = 2\ndistance = 11", "error = 0.02")
    result = resource(table(simulation), finer, by_error)

    simulated = np.empty((10, len(result.blocks)))
    for label, domain in result._simulated.items():
        own = result.composites[result.composites["domain"] == label]
        rows = (result.blocks["domain"] == label).to_numpy()
        cells = result.blocks["block"][rows]
        options = {"realizations": 10, "seed": domain.simulator.seed, "mask": np.isin(np.arange(GRID.size), cells)}
        options["weights"] = own[["CU_weight", "AU_weight"]].to_numpy()
        grades = own[["CU", "AU"]].to_numpy()
        values = gs.simulate_blocks(own[[*"xyz"]], grades, GRID, gs.Search(50, max_data=8), **options, **BLOCK).values
        simulated[:, rows] = values[:, cells] @ [1, 0.5]
    blocks = result.blocks
    assert_allclose(blocks["Eq_simulated"], simulated.mean(axis=0), rtol=1e-6)
    assert_allclose(blocks["ore_probability"], 1)

    volume = (blocks["ix"] // 3 + 2 * (blocks["iz"] // 2)).to_numpy()
    metal = np.array([np.bincount(volume, grades * blocks["tonnes"]) for grades in simulated])
    errors = 1.645 * metal.std(axis=0, ddof=1) / metal.mean(axis=0)
    assert_allclose(blocks["simulation_error"], errors[volume], rtol=1e-4)
    assert (blocks["class"] == "Indicated").tolist() == (errors[volume] <= 0.02).tolist()

    inferred = ((blocks["class"] == "Inferred") * blocks["tonnes"]).to_numpy()
    wanted = np.quantile((simulated * (simulated >= 1.5)) @ inferred / 100, [0.1, 0.5, 0.9], method="hazen")
    found = result.uncertainty.set_index(["class", "domain", "cutoff"]).loc["Inferred", "Total", 1.5]
    assert_allclose(found[["Eq_metal_p10", "Eq_metal_p50", "Eq_metal_p90"]], wanted, rtol=1e-6)
    assert result.drill_spacing["error_p90"].is_monotonic_increasing


def test_a_domain_too_small_to_simulate_keeps_its_estimates_and_has_no_error():
    with pytest.warns(gs.GslibWarning, match="too few to fit"):
        result = resource(table(f"[simulation]\nrealizations = 2\n{FEW}"), output='blocks = "b.dm"')
    rich = result.blocks[result.blocks["domain"] == "rich"]
    assert_allclose(rich["CU_simulated"], rich["CU"])
    assert rich["simulation_error"].isna().all()


def test_a_given_model_is_matched_to_the_grades_by_its_names():
    sills = np.array([[0.9, 0.2], [0.2, 1.1]])
    gs.write_model("scores.toml", gs.Model([gs.Spherical(sills, 30)], names=["au", "cu"]))
    models = 'model = { rich = "scores.toml", poor = "scores.toml" }'
    gs.run("estimate", save_plan(table(f"[simulation]\nrealizations = 2\n{FEW}\n{models}"), output='blocks = "b.dm"'))
    assert_allclose(gs.estimate_resource("plan.toml")._simulated["rich"].simulator.model.sill, sills[::-1, ::-1])


@pytest.mark.filterwarnings("ignore:.*(undecided|is enough|too few to fit|has not mixed)")
def test_a_domain_is_fitted_with_a_maximum_of_gaussian_fields():
    simulation = f'[simulation]\nrealizations = 2\n{FEW}\nmodel = {{ poor = "max-gaussian" }}'
    result = resource(table(simulation), ("length = 4", "length = 1"))
    own = result.composites[result.composites["domain"] == "poor"]
    weights = own[["CU_weight", "AU_weight"]].to_numpy()
    wanted = gs.fit_max_gaussian_likelihood(own[[*"xyz"]], own[["CU", "AU"]], weights=weights, check=False)
    assert_allclose(result._simulated["poor"].simulator.model.means, wanted.means, atol=1e-3)
    assert isinstance(result._simulated["rich"].simulator.model, gs.Model)


def test_check_explains_the_keys_and_simulates_nothing(capsys):
    tables = "[simulation]\nrealizations = 90000\nspacings = [9]\nproduction_volume = [2, 2, 2]"
    assert cli.main(["check", "estimate", save_plan(table(tables), output='uncertainty = "u.csv"')]) == 0
    printed = capsys.readouterr().out
    assert "drill patterns to try" in printed
    assert "would write u.csv" in printed
    assert not Path("u.csv").exists()


@pytest.mark.parametrize(
    ("swaps", "output", "message"),
    [
        ([], 'uncertainty = "u.csv"', r"needs a \[simulation\]"),
        ([], 'recoverable = "u.csv"', r"needs \[recovery\]"),
        ([("holes = 2\ndistance = 11", "error = 0.15")], "", r"error needs a \[simulation\]"),
        ([table("[simulation]\nspacings = [10]")], "", "need a production_volume"),
        ([table("[simulation]\nrealizations = 1")], "", "realizations"),
        ([table('[simulation]\nmodel = { oxide = "fit" }')], "", "oxide"),
        ([table("[recovery]\nselective_unit = [5, 5, 5]")], "", "Eq is a derived one"),
        ([ON_COPPER, table("[recovery]\nselective_unit = [5, 20, 5]")], "", "smaller than the blocks"),
        ([ON_COPPER, table("[recovery]\nselective_unit = [4, 5, 5]")], 'localized = "u.csv"', "divides the blocks"),
        ([in_poor("orientation_azimuth = 4")], "", "need a surface"),
        ([in_poor('method = "mik"\nindicator_models = ["fit"]')], "", "each of the thresholds"),
        ([in_poor('method = "mik"'), ("max_data = 200", "high_grade = [1, 5]")], "", "no high grades"),
    ],
)
def test_refusals(swaps, output, message):
    with pytest.raises(gs.GslibError, match=message):
        resource(*swaps, output=output)
