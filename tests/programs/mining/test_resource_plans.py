"""Plans with solids, several grades and classes, on a deposit of boxes whose tonnes are known."""

import json
from pathlib import Path

import pandas as pd
import pytest
import shapes
from boxes import BOXES, PLAN, POOR_VOLUME, RICH_VOLUME, resource, save_deposit, save_mesh, save_plan
from helpers import ROOT, SMALL_PLAN
from numpy.testing import assert_allclose

import pygslib_lite as gs
from pygslib_lite import cli
from pygslib_lite.mining.estimation.passes import Estimator
from pygslib_lite.programs.mining import estimate, sensitivity


@pytest.fixture(autouse=True)
def deposit(work, monkeypatch):
    save_deposit()
    for program in (estimate, sensitivity):  # The reports have tests of their own.
        monkeypatch.setattr(program, "report", lambda *_: None)
        monkeypatch.setattr(program, "write_page", lambda *_: None)


def tonnes(result):
    table = result.table
    return table[(table["class"] == "Total") & (table["cutoff"] == 0)].set_index("domain")["tonnes"]


def test_a_plan_is_its_public_functions():
    result = resource()
    grid = gs.Grid((6, 5, 4), (5, 5, 5), 10)
    solids = {name: gs.read_mesh(f"{name}.obj") for name in BOXES}
    tables = gs.read_geoeas("collars.csv"), None, gs.read_geoeas("assays.csv")
    samples = gs.composite(*tables, length=4, variables=["CU", "AU"], solids=solids)
    model = gs.Model([gs.Nugget(0.3), gs.Spherical(1, (60, 30, 20), (10, 0, 0))])
    search = gs.Search((90, 60, 50), (10, 0, 0), max_data=200)
    parts = []
    for label, fraction in zip(solids, gs.block_fractions(grid, list(solids.values())), strict=True):
        own = samples[samples["domain"] == label]
        part = pd.DataFrame(grid.coordinates(), columns=[*"xyz"]).assign(domain=label, tonnes=2500 * fraction)
        for name in ("CU", "AU"):
            grades = own[name].clip(upper=2.2 if (label, name) == ("rich", "CU") else None)
            part[name] = gs.krige(own[[*"xyz"]], grades, grid, model, search, discretization=(2, 3, 2)).estimate
        parts.append(part[fraction > 0])
    blocks = pd.concat(parts, ignore_index=True)
    blocks["Eq"] = gs.derived_grade(blocks, {"CU": 1, "AU": 0.5})
    classes = [gs.ResourceClass("Indicated", holes=2, distance=11), gs.ResourceClass("Inferred")]
    blocks["class"] = gs.classify(blocks, classes, samples)
    wanted = gs.resource_table(blocks, {"CU": "%", "AU": "g/t", "Eq": "%"}, [0, 1.5], cutoff_on="Eq")
    pd.testing.assert_frame_equal(result.table, wanted, rtol=1e-9)

    assert result.blocks["block"].duplicated().any()
    assert_allclose(tonnes(result)[["rich", "poor"]], [2.5 * RICH_VOLUME, 2.5 * POOR_VOLUME], rtol=0.01)
    assert_allclose(result.balance["assay_metal"], result.balance["composite_metal"])
    assert (result.balance["metal_removed"] > 0).tolist() == [True, False, False, False]


def test_a_deposit_and_its_grid_turned_together():
    soft = ("cap = { CU = 2.2 }", "soft = { poor = 3 }")
    wanted = resource(soft)
    save_deposit(azimuth=37)
    result = resource(soft, ("[grid]", "[grid]\nazimuth = 37"), ("angles = [10", "angles = [47"))
    pd.testing.assert_frame_equal(result.table, wanted.table, rtol=1e-6)
    pd.testing.assert_frame_equal(result.balance, wanted.balance, rtol=1e-4)


def test_the_rest_the_air_and_a_pit():
    for name, level in (("ground", 32.5), ("pit", 17)):
        surface = shapes.surface(lambda x, _, level=level: 0 * x + level)
        save_mesh(name, surface.vertices, surface.triangles)
    swaps = [("[grid]", '[grid]\ntopography = "ground.obj"'), ("[derived]", "[domain.all]\ndensity = 2\n[derived]")]
    result = resource(*swaps, output='within = "pit.obj"')
    in_poor_box = 53 * 45 * 15.5
    wanted = [2.5 * 25 * 23 * 9, 2.5 * (in_poor_box - 25 * 23 * 9), 2 * (60 * 50 * 15.5 - in_poor_box)]
    assert_allclose(tonnes(result)[["rich", "poor", "all"]], wanted, rtol=0.02)
    assert result.volumes["block_volume"].sum() == pytest.approx(60 * 50 * 32.5)


def test_an_estimated_density_takes_no_cap_and_no_zeros():
    swaps = [
        ("density = 2.5", 'density = "SG"'),
        ("{ CU = 2.2 }", "2.2"),
        ("length = 4", 'length = 4\nunassayed = "zero"'),
    ]
    result = resource(*swaps)
    blocks = result.blocks
    assert blocks["density"].between(2.4, 3.6).all()
    assert blocks["density"][blocks["x"] < 10].mean() > 3.1 > 2.8 > blocks["density"][blocks["x"] > 40].mean()
    assert_allclose(blocks["tonnes"], 1000 * blocks["fraction"] * blocks["density"])
    listed = resource(*swaps[1:], ("density = 2.5\n", ""), ('"g/t"', '"g/t", SG = "t/m3"'))
    pd.testing.assert_frame_equal(listed.table, result.table)


def test_a_method_for_each_grade():
    keys = 'method = { AU = "nearest", CU = "simple" }\nmean = 0.5\n[derived]'
    result = resource(("[derived]", keys))
    poor = result.blocks[result.blocks["domain"] == "poor"]
    assert poor["AU"].isin(result.composites["AU"]).all()
    assert poor["CU_variance"].notna().all()


@pytest.mark.parametrize("splits", ["", "sub_blocks = [4, 4, 4]"])
def test_the_files_hold_the_statement(splits):
    files = 'blocks = ["b.csv", "b.dm", "b.vtu"]\ntables = ["t.csv", "t.xlsx"]\ncomposites = "c.csv"\n'
    plan = save_plan(("[grid]", f"[grid]\n{splits}"), output=files)
    gs.run("estimate", plan)
    result = gs.estimate_resource(plan)
    for table in (pd.read_csv("t.csv"), pd.read_excel("t.xlsx")):
        pd.testing.assert_frame_equal(table, result.table, check_dtype=False)
    composites = pd.read_csv("c.csv")
    assert composites.groupby("domain")["CU"].max()["rich"] == 2.2
    assert {"hole", "from", "to", "domain", "CU", "AU"} <= set(composites)

    blocks = pd.read_csv("b.csv")
    assert_allclose(blocks[["dx", "dy", "dz", "fraction", "density"]].prod(axis=1, skipna=False), blocks["tonnes"])
    assert_allclose(blocks[["ix", "iy", "iz"]], blocks[[*"xyz"]] // 10)
    assert (blocks["dx"] < 10).any() == bool(splits)
    total = result.table.iloc[-2]
    error = result.volumes["sub_block_error"].sum() if splits else 1e-6
    assert error < 0.2 * total["tonnes"]
    for table in (blocks, gs.read_datamine("b.dm")):
        assert table["tonnes"].sum() == pytest.approx(total["tonnes"], abs=error)
        assert (table["tonnes"] * table["CU"]).sum() / 100 == pytest.approx(total["CU_metal"], abs=error * 0.022)
    if splits:
        parents = blocks.merge(result.blocks, on=["ix", "iy", "iz", "domain"], validate="many_to_one")
        assert_allclose(parents["CU_x"], parents["CU_y"])


def test_a_plan_s_own_block_file_serves_as_its_geology():
    small = ('[domain.poor]\nsolid = "poor.obj"\n', "")
    gs.run("estimate", save_plan(small))
    assert len(pd.read_csv("blocks.csv")) == 120
    gs.run("estimate", save_plan(small, output="only_domains = true"))
    assert len(pd.read_csv("blocks.csv")) == 3 * 3 * 2

    gs.run("estimate", save_plan(output='blocks = "geology.csv"\ncomposites = "samples.csv"'))
    samples = 'file = "samples.csv"\nx = "x"\ny = "y"\nz = "z"\nhole = "hole"\ndomain = "domain"'
    again = resource(
        ('collars = "collars.csv"\nassays = "assays.csv"\nlength = 4', samples),
        ("[grid]", '[grid]\nfile = "geology.csv"\ndomain = "domain"\nfraction = "fraction"'),
        ("holes = 2\ndistance = 11", 'column = "class"'),
        *((f'solid = "{name}.obj"', "") for name in BOXES),
    )
    pd.testing.assert_frame_equal(again.table, resource().table, rtol=1e-9)


def test_a_stopped_run_resumes_from_its_store(monkeypatch):
    imok = ("cap = { CU = 2.2 }", 'method = { CU = "imok" }\nthreshold = 2\nbelow_grade = 1.5')
    imok_models = ("[domain.poor]", PLAN.splitlines()[14].replace("model", "indicator_model") + "\n[domain.poor]")
    swaps = [
        imok,
        imok_models,
        ("below_grade", PLAN.splitlines()[14].replace("model", "above_model") + "\nbelow_grade"),
    ]
    wanted = resource(*swaps)
    on_tile = Estimator._on_tile
    tiles = []

    def counting(self, job, indexes, targets, exclusion):
        if targets.count > 1:
            tiles.append(targets.count)
            if len(tiles) == 4:
                raise KeyboardInterrupt
        return on_tile(self, job, indexes, targets, exclusion)

    monkeypatch.setattr(Estimator, "_on_tile", counting)
    with pytest.raises(KeyboardInterrupt):
        resource(*swaps, output='store = "run"')
    pd.testing.assert_frame_equal(resource(*swaps, output='store = "run"').blocks, wanted.blocks)
    assert len(tiles) == 5 + 1
    with pytest.raises(gs.GslibError, match="other inputs"):
        resource(*swaps, ("length = 4", "length = 5"), output='store = "run"')


def test_a_store_has_the_names_and_fingerprints_of_version_1():
    plan = SMALL_PLAN.replace("[output]", '[output]\nstore = "run"')
    Path("plan.toml").write_text(plan.replace("deposit.dat", (ROOT / "parfiles/deposit.dat").as_posix()))
    gs.estimate_resource("plan.toml")
    jobs = {path.parent.as_posix(): json.loads(path.read_text())["job"] for path in Path().glob("run/*/*/.zattrs")}
    assert jobs == json.loads((ROOT / "tests/formats/plan-store-1-jobs.json").read_text())


@pytest.mark.filterwarnings("ignore:.*too few for a variogram")
def test_sensitivity_of_a_derived_grade_in_solids():
    quick = ("max_data = 200", "max_data = 8")
    gs.run("sensitivity", save_plan(quick))
    table = pd.read_csv("sensitivity.csv").set_index(["mistake", "truth", "cutoff"])
    base = resource(quick).table.iloc[-1]
    assert table.loc["no mistake", 0, 1.5][["tonnes", "metal"]].tolist() == pytest.approx(
        [base["tonnes"], base["Eq_metal"]]
    )
    uncapped = resource(quick, ("cap = { CU = 2.2 }", "")).table.iloc[-1]
    assert table.loc["no capping", 0, 1.5]["metal"] == pytest.approx(uncapped["Eq_metal"])
    assert abs(table.loc["no mistake", 1, 0]["metal_change"]) < 0.1
    assert_allclose(gs.sensitivity(save_plan(quick))["metal"], table["metal"], rtol=1e-8)


def test_check_explains_every_key_shows_the_faults_and_writes_nothing(capsys):
    assert cli.main(["check", "estimate", save_plan(output='store = "run"\ntables = "t.csv"')]) == 0
    printed = capsys.readouterr().out
    assert "[class] greatest mean distance" in printed
    assert "would write t.csv" in printed
    assert not Path("run").exists()
    with Path("assays.csv").open("a") as file:
        file.write("3,1,3,1,1,\n")
    assert cli.main(["check", "estimate", "plan.toml"]) == 1
    assert "error: overlap (2)" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("mesh", "message"),
    [
        (shapes.box((900, 0, 0), (950, 50, 50)), "misses the grid.*same units"),
        (shapes.box((70, 70, 50), (130, 130, 90)), "seems to be in feet, and the grid in metres"),
        (
            (shapes.box(*BOXES["rich"])[0], shapes.box(*BOXES["rich"])[1][[0, 1, 2, 3, 6, 7, 8, 9]]),
            "not a closed solid",
        ),
    ],
)
def test_a_bad_solid_is_named(mesh, message):
    save_mesh("rich", *mesh)
    with pytest.raises(gs.GslibError, match=rf"\[domain.rich\] solid: .*rich.obj.*{message}"):
        resource()


def test_a_solid_beyond_the_grid_and_an_empty_class_get_warnings():
    with pytest.warns(
        gs.GslibWarning, match="poor.obj lies beyond the grid|no block is in the class Indicated"
    ) as caught:
        result = resource(("[6, 5, 4]", "[4, 5, 4]"), ("distance = 11", "distance = 0.1"))
    assert len(caught) == len(result.notes) == 2
    assert result.table.groupby("class")["tonnes"].max()["Indicated"] == 0


@pytest.mark.parametrize(
    ("swap", "message"),
    [
        (("{ CU = 2.2 }", "{ ZN = 2.2 }"), "cap: there is no grade 'ZN'"),
        (("{ CU = 2.2 }", "{ CU = -1 }"), r"\[domain.rich\] for CU: cap must be above 0"),
        (('cutoff_on = "Eq"', 'cutoff_on = "Zn"'), "no grade 'Zn'; the plan has CU, AU, Eq"),
        (("Eq = {", "CU = {"), "that name is taken"),
        (("distance = 11", ""), "holes needs a distance"),
        (("distance = 11", 'distance = 11\ncolumn = "old"'), "has a column 'old'"),
        (("[output]", '[output]\nblocks = "b.vti"'), "cannot hold blocks that lie in several domains"),
        (("[output]", '[output]\ntables = "assays.csv"'), "would destroy"),
        (("[output]", '[output]\nwithin = "far.obj"'), "no block of a domain lies within"),
        (("[data]", 'length_unit = "yd"\n[data]'), "length_unit must be one of"),
        (("length = 4", 'length = 4\nunassayed = "nil"'), "unassayed must be"),
    ],
)
def test_faults_in_a_plan_are_named(swap, message):
    save_mesh("far", *shapes.box((900, 0, 0), (950, 50, 50)))
    with pytest.raises(gs.GslibError, match=message):
        resource(swap)
