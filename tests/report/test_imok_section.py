"""IMOK against ordinary kriging: in the report of a plan, and against known blocks."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, SMALL_PLAN

import pygslib_lite as gs
from pygslib_lite.report.page import Page
from pygslib_lite.report.resource.imok import beside_kriging

PLAN = SMALL_PLAN.replace("deposit.dat", (ROOT / "parfiles/deposit.dat").as_posix()) + "[domain.2]\ncap = 0.9\n"
MODEL = '[{ type = "spherical", sill = 0.2, ranges = 70 }]'
IMOK = f'method = "imok"\nthreshold = 0.4\nbelow_grade = 0.2\nindicator_model = {MODEL}\nabove_model = {MODEL}\n'


def carried_out(text):
    Path("plan.toml").write_text(text)
    return gs.estimate_resource("plan.toml")


def test_the_differences_are_those_of_the_same_plan_with_ordinary_kriging(work):
    plan = PLAN.replace("[output]", '[derived]\ntwice = { cu = 2 }\n[output]\ncutoff_on = "twice"')
    by_kriging = carried_out(plan)
    by_imok = carried_out(plan + IMOK)
    page = Page("", "")
    beside_kriging(page, by_kriging)
    assert page.parts == []

    beside_kriging(page, by_imok)
    tables = [content for kind, content in page.parts if kind == "table"]
    assert [table["caption"].partition(":")[0] for table in tables] == ["Domain 2", "All the domains"]
    for table, domain in zip(tables, ("2", "Total"), strict=True):
        imok, kriging = (
            resource.table[resource.table["domain"] == domain][["tonnes", "cu", "cu_metal"]].to_numpy()
            for resource in (by_imok, by_kriging)
        )
        expected = 100 * (kriging / np.where(imok > 0, imok, np.nan) - 1)
        cells = [[re.sub("\N{EN DASH}", "nan", cell).rstrip("%") for cell in row[-3:]] for row in table["rows"]]
        np.testing.assert_allclose(np.array(cells, dtype=float), expected, atol=0.051)
        assert np.nanmax(np.abs(expected)) > 1


@pytest.mark.filterwarnings("ignore::pygslib_lite.GslibWarning")
def test_imok_beats_kriging_where_drifts_follow_the_rich_veins():
    benchmark = runpy.run_path(str(ROOT / "benchmarks" / "imok.py"))
    squared_errors = {"kriging": 0, "IMOK": 0}
    for seed in (20, 21):
        gold = benchmark["vein_gold"](seed)
        truth, found = benchmark["veins"](gold, benchmark["sections_and_drifts"](gold, seed))
        for name, grades in found.items():
            squared_errors[name] += np.mean((grades - truth) ** 2)
    assert np.sqrt(squared_errors["IMOK"] / squared_errors["kriging"]) < 0.7  # The documented ratio is 0.62.
