"""The mistakes that a plan defines, each checked against the estimate of a plan that makes the mistake itself."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, SMALL_PLAN
from numpy.testing import assert_allclose

import pygslib_lite as gs
from pygslib_lite.io.table import Options
from pygslib_lite.programs.mining.plan_file import read_plan

DATA = gs.read_geoeas(ROOT / "parfiles/deposit.dat")
PLAN = SMALL_PLAN.replace("deposit.dat", "deposit.csv").replace("truths = 2", "truths = 0\nusual_mistakes = false")
SHORT = '[{ type = "spherical", sill = 0.1, ranges = 45 }]'
MISTAKE = '[[sensitivity.mistake]]\nname = "mine"\n'

pytestmark = pytest.mark.usefixtures("work")


def saved(text, data=DATA):
    data.to_csv("deposit.csv", index=False)
    Path("plan.toml").write_text(text)
    return "plan.toml"


def as_estimate(text, data=DATA):
    return saved(text.replace("usual_mistakes = false", ""), data)


def metal_of_mistake(keys, plan=PLAN):
    table = gs.sensitivity(saved(plan + MISTAKE + keys))
    assert table["mistake"].unique().tolist() == ["no mistake", "mine"]
    base, mistaken = table["metal"].to_numpy().reshape(2, -1)
    assert not np.allclose(base, mistaken, rtol=1e-5)
    return mistaken


def metal_of_plan(plan, data=DATA):
    table = gs.estimate_resource(as_estimate(plan, data)).table
    return table[table["domain"] == "Total"]["cu_metal"]


@pytest.mark.parametrize(
    ("planned", "mistaken", "together"),
    [
        ("[domain.3]\ncap = 1\n", f"domain.3.model = {SHORT}", f"[domain.3]\ncap = 1\nmodel = {SHORT}"),
        ("[domain.3]\ncap = 1\n", "cap = 0.9\ndomain.2.cap = 0.5", "cap = 0.9\n[domain.2]\ncap = 0.5"),
        (f"[domain.3]\nmodel = {SHORT}\n", 'method = "nearest"', 'method = "nearest"'),
    ],
)
def test_a_mistake_s_keys_replace_the_plan_s(planned, mistaken, together):
    assert_allclose(metal_of_mistake(mistaken, PLAN + planned), metal_of_plan(PLAN + together))


def test_a_key_by_grade_leaves_the_other_grades_as_planned():
    plan = PLAN.replace('grade = "cu"\nunit = "%"', 'grades = { cu = "%", au = "g/t" }')
    plan = plan.replace("[output]", '[derived]\nboth = { cu = 1, au = 0.5 }\n[output]\ncutoff_on = "both"')
    found = metal_of_mistake("cap = { cu = 0.7 }", plan + "[domain.3]\ncap = { au = 0.3 }\n")
    table = gs.estimate_resource(as_estimate(plan + "cap = { cu = 0.7 }\n[domain.3]\ncap = { au = 0.3 }\n")).table
    assert_allclose(found, table[table["domain"] == "Total"]["both_metal"])


def test_a_bias_and_a_share_of_the_holes():
    poorest = DATA.groupby("hole")["cu"].mean().nsmallest(DATA["hole"].nunique() // 4).index
    data = DATA.assign(cu=(1.1 * DATA["cu"]).mask(DATA["hole"].isin(poorest)))
    found = metal_of_mistake("laboratory_bias = 0.1\nholes_left_out = 0.25", PLAN + "cap = 1\n")
    # Without their samples the blocks would take other domains, so the reference keeps those samples' places.
    base = gs.estimate_resource(as_estimate(PLAN)).blocks
    grades = np.empty(len(base))
    model = gs.Model([gs.Nugget(0.02), gs.Spherical(0.1, 90)])
    grid = gs.Grid((10, 8, 3), (20, 10, 20), 40)
    for domain, own in data.groupby("domain"):
        inside = (base["domain"].astype(int) == domain).to_numpy()
        arguments = (own[["x", "y", "z"]], own["cu"].clip(upper=1), grid, model, gs.Search(300, max_data=16))
        grades[inside] = gs.krige(*arguments, discretization=(2, 2, 1)).estimate[inside]
    assert_allclose(found, [1600 * grades[grades >= cutoff].sum() for cutoff in (0, 0.4, 0.8)])


def test_merged_domains_follow_the_first_with_its_own_variogram():
    found = metal_of_mistake(f"merge = [3, 2]\ndomain.3.model = {SHORT}", PLAN + "[domain.3]\ncap = 1\n")
    data = DATA.assign(domain=DATA["domain"].replace(2, 3))
    assert_allclose(found, metal_of_plan(PLAN + f"[domain.3]\ncap = 1\nmodel = {SHORT}", data))


def test_a_fitted_variogram_stays_frozen_unless_the_mistake_fits_its_own():
    data = DATA[(DATA["domain"] != 3) | (DATA.groupby("domain").cumcount() < 90)]  # So few samples make the fit quick.
    fitted = '[domain.3]\nmodel = "fit"\n'
    capped = "domain.3.cap = 0.9\n"
    refitted = '[[sensitivity.mistake]]\nname = "refitted"\ndomain.3.model = "fit"\n'
    table = gs.sensitivity(saved(PLAN + fitted + MISTAKE + capped + refitted + capped, data)).set_index("mistake")
    assert_allclose(table.loc["refitted", "metal"], metal_of_plan(PLAN + fitted + "cap = 0.9", data))

    gs.write_model(
        "base.toml", gs.estimate_resource(as_estimate(PLAN + fitted, data)).plan.study.recipes["3"].models["model"]
    )
    frozen = metal_of_plan(PLAN + '[domain.3]\nmodel = "base.toml"\ncap = 0.9', data)
    assert_allclose(table.loc["mine", "metal"], frozen)
    assert not np.allclose(frozen, table.loc["refitted", "metal"], rtol=1e-5)


def test_the_program_ranks_it_among_the_usual_mistakes_and_keeps_its_name_as_text(monkeypatch):
    monkeypatch.setattr("pygslib_lite.report.page._picture", lambda figure: "")
    plan = PLAN.replace("usual_mistakes = false", "")
    usual = gs.sensitivity(saved(plan))
    mistakes = '[[sensitivity.mistake]]\nname = "=<b>"\nlaboratory_bias = 0.5\n' + MISTAKE + "laboratory_error = 0.9"
    assert gs.run("sensitivity", saved(plan + mistakes)).splitlines()[1].endswith("=<b>")
    assert "=&lt;b&gt;" in Path("sensitivity.html").read_text()
    table = pd.read_csv("sensitivity.csv")
    assert_allclose(table["metal"][: len(usual)], usual["metal"])
    uncut = table[table["cutoff"] == 0].set_index("mistake")
    assert uncut.loc["'=<b>", "metal_change"] == pytest.approx(0.5)
    assert uncut.loc["mine", "r_squared"] < uncut.loc["laboratory error of 20%", "r_squared"] < 1


def test_the_example_of_the_docs_is_read():
    (example,) = re.findall(r"```toml\n(.*?)```", (ROOT / "docs" / "estimation.md").read_text(), flags=re.DOTALL)
    plan = read_plan(Path(saved(PLAN + example)), Options())
    assert [(own.laboratory_error, own.merge) for own in plan.settings.own] == [(0.4, []), (0, ["3", "2"])]


def test_blocks_that_a_mistake_leaves_unestimated_are_not_lost_in_silence():
    with pytest.warns(gs.GslibWarning, match="'mine' leaves 38,400,000 t more unestimated"):  # That is 240 blocks.
        gs.sensitivity(saved(PLAN + MISTAKE + "passes = [{ radii = 0.01 }]"))


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("", "needs a .*mistake"),
        ('[sensitivity.mistake]\nname = "mine"', "double brackets"),
        (MISTAKE, "1: it changes nothing in the estimate of cu"),
        (MISTAKE + "laboratory_error = 20", "such as 0.2 for 20%, not 20"),
        (MISTAKE + "density = 3", "unknown key 'density'"),
        (MISTAKE + "power = 3", "power would change nothing"),
        (MISTAKE + "domain.7.cap = 1", "estimates no domain 7"),
        (MISTAKE + "domain.2.cap = -1", r"1: \[domain.2\]: cap must be above 0"),
        (MISTAKE + "merge = [1, 1]", "two or more domains"),
        (MISTAKE + "merge = [1, 2]\ndomain.2.cap = 1", "2 is merged into 1"),
        (2 * (MISTAKE + "cap = 1\n"), "2: an earlier mistake has the name"),
        (MISTAKE.replace("mine", "no mistake") + "cap = 1", "'no mistake' is in use"),
    ],
)
def test_faults_are_named(more, message):
    with pytest.raises(gs.GslibError, match=message):
        gs.sensitivity(saved(PLAN + more))
