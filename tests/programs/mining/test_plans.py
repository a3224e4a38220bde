"""The programs estimate and sensitivity."""

import hashlib
import os
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, SMALL_PLAN
from numpy.testing import assert_allclose

import pygslib_lite as gs
from pygslib_lite.io.table import Options
from pygslib_lite.mining.estimation.sensitivity import compare
from pygslib_lite.mining.estimation.truths import Truths
from pygslib_lite.programs.mining.plan_file import read_plan

DATA = gs.read_geoeas(ROOT / "parfiles/deposit.dat")
MODEL = gs.Model([gs.Nugget(0.02), gs.Spherical(0.1, 90)])
GRID = gs.Grid((10, 8, 3), (20, 10, 20), 40)


@pytest.fixture(autouse=True)
def deposit(work):
    shutil.copy(ROOT / "parfiles/deposit.dat", work)


def planned(more="", **swaps):
    text = SMALL_PLAN
    for old, new in swaps.values():
        assert old in text
        text = text.replace(old, new)
    Path("plan.toml").write_text(text + more)
    return read_plan(Path("plan.toml"), Options())


def kriged(rows, cap=np.inf):
    search = gs.Search(300, max_data=16)
    xyz = DATA[["x", "y", "z"]][rows]
    grades = DATA["cu"][rows].clip(upper=cap)
    return gs.krige(xyz, grades, GRID, MODEL, search, discretization=(2, 2, 1)).estimate


def test_the_block_model_and_the_report_s_headline():
    name = "<script>alert(1)</script> $x^$"
    planned(f'[domain.3]\nname = "{name}"\ncap = 1.2\ndensity = 3\ncandidates = [{{ radii = 50 }}, {{ radii = 99 }}]\n')
    summary = gs.run("estimate", "plan.toml")
    blocks = pd.read_csv("blocks.csv")
    page = Path("report.html").read_text()
    for domain, cap in ((1, np.inf), (3, 1.2)):
        inside = blocks["domain"] == domain
        assert_allclose(blocks["estimate"][inside], kriged(DATA["domain"] == domain, cap)[inside], rtol=1e-7)
    assert_allclose(blocks["tonnes"], 64000 * np.where(blocks["domain"] == 3, 3, 2.5))
    ore = blocks[blocks["estimate"] >= 0.4]
    tonnes = ore["tonnes"].sum()
    metal = ore["tonnes"] @ ore["estimate"] / 100
    assert f"{tonnes:,.0f} t" in summary
    assert f"{metal:,.0f} t" in summary
    for figure in (f"{tonnes / 1e6:#.3g} Mt", f"{metal / 1e3:.0f} kt"):
        assert page.index(f"<strong>{figure}<") < page.index("<img")
    assert re.findall("<h2[^>]*>(.*)</h2>", page) == [
        "Resource statement",
        "Grade and tonnage",
        "The deposit in three dimensions",
        "Database",
        "Samples",
        "Capping",
        "Block model",
        "Variograms",
        "Contacts",
        "Methods and searches",
        "Cross-validation",
        "Means and swaths",
        "Change of support",
        "Plans and sections",
        "To reproduce it",
    ]
    assert hashlib.sha256(Path("deposit.dat").read_bytes()).hexdigest() in page
    assert re.findall("<script[^>]*>?", page) == ['<script type="module">']  # The 3-D view's is the only one.
    assert "&lt;script&gt;" in page
    assert set(re.findall(r'(?:src|href)="([^#]\w*)', page)) == {"data"}


def test_a_soft_boundary_takes_the_samples_near_the_domain_s_blocks():
    study = planned("[domain.3]\nsoft = { 2 = 12 }\n").study
    centres = GRID.coordinates()[study.blocks.domain == "3"]
    xyz = study.samples.xyz
    gaps = np.linalg.norm(np.maximum(abs(xyz[:, None] - centres) - 20, 0), axis=2).min(axis=1)
    rows = (DATA["domain"] == 3) | ((DATA["domain"] == 2) & (gaps <= 12))
    assert (DATA["domain"] == 3).sum() < rows.sum() < (DATA["domain"] >= 2).sum()
    inside = study.blocks.domain == "3"
    assert_allclose(study.estimate()["estimate"][inside], kriged(rows)[inside])


def test_every_method_and_a_fitted_model():
    more = '[domain.1]\nmethod = "inverse_distance"\n[domain.2]\nmethod = "imok"\nthreshold = 0.4\nbelow_grade = 0.3\n'
    planned(more + '[domain.3]\nmethod = "simple"\nmodel = "fit"\n', unit=('"%"', '"g/t"'))
    assert " oz of metal" in gs.run("estimate", "plan.toml")
    blocks = pd.read_csv("blocks.csv").groupby("domain")
    assert blocks["variance"].count().astype(bool).tolist() == [False, False, True]
    assert blocks["proportion"].count().astype(bool).tolist() == [False, True, False]
    assert_allclose(blocks["estimate"].mean(), DATA.groupby("domain")["cu"].mean(), rtol=0.2)


def test_a_plan_can_start_from_drill_hole_tables():
    tables = "".join(f'{name} = "{ROOT}/parfiles/{name}.csv"\n' for name in ("collars", "surveys", "assays"))
    swaps = {
        "file": ('file = "deposit.dat"\nx = "x"\ny = "y"\nz = 4\n', tables + "length = 5\n"),
        "hole": ('hole = "hole"\n', ""),
    }
    frames = [gs.read_geoeas(ROOT / f"parfiles/{name}.csv") for name in ("collars", "surveys", "assays")]
    wanted = gs.composite(*frames, length=5, variables=["cu"], domain="domain")
    assert_allclose(planned(**swaps).study.samples.grade, wanted["cu"])


@pytest.mark.parametrize(
    ("more", "swap", "message"),
    [
        ("cutof = 1\n", None, r"\[defaults\] has the unknown key 'cutof'"),
        ("[domain.4]\n", None, "no sample or block has that label"),
        ('[domain.1]\nmethod = "nearest"\npower = 2\n', None, "with the method 'nearest', has the unknown key 'power'"),
        ('[domain.1]\nmethod = "imok"\n', None, "needs a threshold"),
        ("[domain.1]\ncap = -1\n", None, r"\[domain.1\]: cap must be above 0"),
        ("", ("version = 1", "version = 2"), "upgrade"),
        ("", ("max_data", "maxdata"), "passes 1 has the unknown key 'maxdata'"),
        ("", ('"cu"', '"zn"'), "no column 'zn'; deposit.dat has 'hole'"),
        ("", ("density = 2.5\n", ""), "240 blocks, from record 1, need a density"),
        ("", ("density = 2.5", 'file = "deposit.dat"'), "deposit.dat: line 10, at .* is not at a block's centre"),
        ("", ("cutoff = 0.4", 'blocks = "deposit.dat"'), "would destroy deposit.dat"),
        ("", ("cutoff = 0.4", 'blocks = "blocks.xyz"'), "extension must be one of"),
        ("[domain.1]\npasses = [{ radii = 9, min_holes = 2 }]\n", ('hole = "hole"\n', ""), "`hole_step` to infer"),
    ],
)
def test_faults_in_a_plan_are_named(more, swap, message):
    with pytest.raises(gs.GslibError, match=f"plan.toml.*{message}"):
        planned(more, **({"swap": swap} if swap else {}))


def test_a_mistake_that_changes_nothing_scores_zero_and_the_others_do_not():
    planned()  # isotropic, level and uncapped
    gs.run("sensitivity", "plan.toml")
    table = pd.read_csv("sensitivity.csv").set_index(["mistake", "truth", "cutoff"]).sort_index()
    for name in ("isotropic model", "dip reversed", "no capping"):
        pd.testing.assert_frame_equal(table.loc[name], table.loc["no mistake"])
    assert not table.loc["no mistake", 0][["metal_change", "loss", "ore_to_dump", "waste_to_plant"]].any(axis=None)
    changes = table.xs((0, 0.0), level=["truth", "cutoff"])["metal_change"]
    assert (changes != 0).sum() == 6
    assert changes["preferential drilling"] > 0
    assert changes["all domains merged"] == pytest.approx(
        kriged(DATA["cu"] > 0).sum() * 1600 / table.loc["no mistake", 0, 0]["metal"] - 1
    )
    assert "Against simulated truths" in Path("sensitivity.html").read_text()


def test_samples_under_a_misspelt_label_are_not_lost_in_silence():
    DATA.assign(domain=DATA["domain"].map({1: "O\u0301xido", 2: "SULFURO", 3: "Sulfuro"})).to_csv("typed.csv")
    Path("geology.csv").write_text("domain,n\n" + "Óxido,1\nSulfuro,1\n-999,1\n" * 80, encoding="utf-8")
    swaps = {"file": ('"deposit.dat"', '"typed.csv"'), "z": ("z = 4", 'z = "z"')}
    with pytest.warns(gs.GslibWarning, match="domain SULFURO has 515 samples but no block|letter case") as caught:
        study = planned(grid=("density", 'file = "geology.csv"\ndomain = "domain"\ndensity'), **swaps).study
    assert ["letter case" in str(warning.message) for warning in caught] == [True, False]
    assert np.isfinite(study.estimate()["estimate"]).sum() == 160


def test_a_comparison_by_hand():
    (row,) = compare(np.array([1, 3, 3, 1, np.nan]), np.array([1, 4, 0.5, 2.5, 3]), np.array([1, 2, 4, 8, 16.0]), [2])
    names = [
        "tonnes",
        "metal",
        "ore_to_plant",
        "waste_to_plant",
        "ore_to_dump",
        "waste_to_dump",
        "loss",
        "metal_change",
    ]
    assert [row[name] for name in names] == pytest.approx([6, 18, 2, 4, 24, 1, 6 + 4 + 16, 18 / 76 - 1])


def test_a_drilled_truth_is_its_own_field_with_the_domains_grades():
    study = planned(fine=("[2, 2, 1]", "[4, 4, 4]")).study
    truths = Truths(study, seed=1)
    drawn = [truths.draw(k) for k in range(12)]
    for label in "123":
        means = [truth[study.blocks.domain == label].mean() for _, truth in drawn]
        wanted = np.nansum(study.domain_grades(label) * study.weights(label)) / np.nansum(study.weights(label))
        assert abs(np.mean(means) - wanted) < 4 * np.std(means, ddof=1) / np.sqrt(12)
    host = study.blocks.domain == "1"
    assert np.mean([np.corrcoef(s.estimate()["estimate"][host], truth[host])[0, 1] for s, truth in drawn]) > 0.5


@pytest.mark.filterwarnings("ignore::pygslib_lite.GslibWarning")
def test_both_commands_on_real_drill_holes_with_rock_types_as_domains(public):
    public("muestras.dat")
    data = Path(os.environ["PYGSLIB_LITE_PUBLIC_DATA"]) / "muestras.dat"
    Path("plan.toml").write_text(
        f'version = 1\n[data]\nfile = "{data}"\nx = 1\ny = 2\nz = 3\ngrade = 4\n'
        'unit = "%"\ndomain = 6\nhole_step = 12.5\n'
        "[grid]\nshape = [20, 30, 5]\norigin = [10, 10, 17]\nspacing = [20, 20, 24]\ndiscretization = [2, 2, 1]\n"
        "density = 2.7\nreach = 50\n[output]\ncutoff = 0.7\n[sensitivity]\ntruths = 1\n[defaults]\ncap = 4\n"
        'model = [{ type = "nugget", sill = 0.1 }, { type = "spherical", sill = 0.3, ranges = 90 }]\n'
        "passes = [{ radii = 60, max_data = 24, max_per_hole = 4, min_holes = 2 }, { radii = 200, max_data = 16 }]\n"
        '[domain.4]\nmodel = "fit"\n'
    )
    gs.run("estimate", "plan.toml")
    blocks = pd.read_csv("blocks.csv")
    assert blocks["estimate"].count() == blocks["domain"].count() > 2000
    assert blocks["estimate"].mean() == pytest.approx(0.9, abs=0.1)
    assert gs.run("sensitivity", "plan.toml").count("%  ") == 9
