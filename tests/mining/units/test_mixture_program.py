"""What geomix has that geoclus has not: covariates, posterior intervals, and the scores of the number of units."""

import dataclasses
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pygslib_lite as gs
from pygslib_lite.programs.mining import geomix
from pygslib_lite.report import page

PAR = """START OF PARAMETERS:
data.dat
1
1 2 0 3
0
-998 1e21
0
1 2
2 12
5
1 1 1
0 0 0
{}
report.html
0
"""


@pytest.fixture
def data(work, monkeypatch):
    """Two units with a trend on a covariate. The figures are built but not painted."""
    generator = np.random.default_rng(0)
    table = pd.DataFrame(generator.uniform(0, 100, (80, 3)).round(2), columns=["x", "y", "depth"])
    table.insert(2, "cu", (20 * (table["x"] > 50) + 0.1 * table["depth"] + generator.normal(size=80)).round(2))
    gs.write_geoeas("data.dat", table)
    monkeypatch.setattr(page, "_picture", lambda _: "")
    return table


def run(lines):
    Path("geomix.par").write_text(PAR.format(lines))
    return gs.run("geomix", "geomix.par")


@pytest.mark.parametrize(("lines", "covariate"), [("1 4\nout.dat", "depth"), ("out.dat", None), ("1", None)])
def test_the_line_of_covariates_is_optional(data, lines, covariate):
    run(lines)
    options = {"seed": 5, "chains": 2, "iterations": 12, "covariates": data.get(covariate)}
    found = gs.mixture_units(data[["x", "y"]], data["cu"], units=[1, 2], **options)
    written = gs.read_geoeas(lines.split()[-1])
    assert_allclose(written.filter(like="probability"), found.probabilities, atol=1e-8)

    html = Path("report.html").read_text(encoding="utf-8")
    assert ("<td>depth</td>" in html) == bool(covariate)
    assert all(f"<td>{page.shown(score)}</td>" in html for score in found.scores.values())
    for draws in np.hstack([found.range_samples, found.variance_samples, *found.coefficient_samples.swapaxes(0, 1)]).T:
        assert " to ".join(map(page.shown, np.quantile(draws, [0.05, 0.95]))) in html


def test_a_near_tie_is_in_the_summary_and_the_report(data, monkeypatch):
    def tied(*arguments, **options):
        return dataclasses.replace(gs.mixture_units(*arguments, **options), near_ties=(1,))

    assert "near tie" not in run("1 4\nout.dat")
    monkeypatch.setattr(geomix, "mixture_units", tied)
    words = "2 scores best, but 1 would do about as well"
    assert words in run("1 4\nout.dat")
    html = Path("report.html").read_text(encoding="utf-8")
    assert words in html
    assert "<td>near tie</td>" in html


def test_a_wrong_column_blames_the_line_of_covariates(data):
    with pytest.raises(gs.GslibError, match=r"line 13 \(number of covariates"):
        run("1 9\nout.dat")
