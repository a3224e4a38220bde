"""The Babbitt deposit, from its files as they come to a classified statement, against independent figures."""

import os
import shutil
from pathlib import Path

import pandas as pd
import pytest
from helpers import CASES

import pygslib_lite as gs

pytestmark = pytest.mark.filterwarnings("ignore::pygslib_lite.GslibWarning")


@pytest.fixture
def folder(public):
    return Path(os.environ["PYGSLIB_LITE_PUBLIC_DATA"]) / "babbitt"


@pytest.fixture
def tables(public):
    return [public(f"babbitt/{name}_BABBITT.csv") for name in ("collar", "survey", "assay")]


def test_the_faults_of_the_database(tables):
    assert (len(tables[0]), len(tables[2])) == (399, 35_616)
    faults = gs.check_holes(*tables, length_unit="ft")
    assert faults["fault"].value_counts()[["station beyond the hole", "shared collar"]].tolist() == [70, 3]
    assert set(faults["severity"]) == {"warning"}
    with pytest.warns(gs.GslibWarning, match=r"CU is blank over (60\.[5-9]|61(\.[0-4])?)% of the length"):
        gs.composite(*tables, length=10, variables="CU")


def test_the_solid_and_the_composites_in_it(folder, tables):
    solid = gs.read_mesh(folder / "Mpz.stl")
    assert solid.open_edges == 3
    assert solid.volume == pytest.approx(62_625_407_563, rel=1e-4)
    assert solid.volume * 0.3048**3 * 2.9 == pytest.approx(5142.7e6, rel=1e-4)
    for unassayed, counts in {"zero": (24_799, 54_309), "ignore": (15_571, 21_495)}.items():
        composites = gs.composite(*tables, length=10, unassayed=unassayed, length_unit="ft")
        assert (solid.contains(composites[["x", "y", "z"]]).sum(), len(composites)) == counts


def test_the_plan_as_it_stands(folder, work):
    for path in [*folder.iterdir(), CASES / "babbitt/plan.toml"]:
        shutil.copyfile(path, path.name)
    gs.run("estimate", "plan.toml")

    table = pd.read_csv("resource.csv").set_index(["domain", "class", "cutoff"]).loc["Total"]
    assert table.loc[("Total", 0), ["tonnes", "CU"]].tolist() == pytest.approx([5145e6, 0.207], rel=0.01)
    assert table.loc[("Total", 0.2), ["tonnes", "CU"]].tolist() == pytest.approx([2165e6, 0.382], rel=0.01)
    by_class = table.xs(0.2, level="cutoff")["tonnes"][["Measured", "Indicated", "Inferred"]]
    assert by_class.tolist() == pytest.approx([118e6, 1323e6, 725e6], rel=0.03)

    blocks = pd.read_csv("blocks.csv", usecols=["tonnes", "CU", "NI", "CuEq"])
    assert blocks["tonnes"].sum() == pytest.approx(table.loc[("Total", 0), "tonnes"])
    ore = blocks[blocks["CU"] >= 0.2]
    assert ore["tonnes"] @ (ore["CU"] + 2.3 * ore["NI"]) / 100 == pytest.approx(table.loc[("Total", 0.2), "CuEq_metal"])
    assert "Measured" in Path("report.html").read_text(encoding="utf-8")
