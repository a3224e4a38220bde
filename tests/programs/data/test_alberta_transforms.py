"""unscore and ubacktr."""

from pathlib import Path

import numpy as np
import pytest
from alberta import run
from helpers import table
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm, rankdata

import pygslib_lite as gs

pytestmark = pytest.mark.usefixtures("work")


def test_each_variable_is_scored_as_nscore_scores_it():
    found = run("unscore", {3: "7", 10: "101"})
    assert "every value in place of 101 quantiles" in run.summary
    assert list(gs.read_geoeas("unscore.out"))[-2:] == ["NS_cu", "NS_au"]
    for number, column in enumerate((5, 6), 1):
        assert_array_equal(found[:, 6 + number], run("nscore", {1: "deposit.dat", 2: f"{column} 7"})[:, -1])
        assert Path(f"unscore{number}.trn").read_text() == Path("nscore.trn").read_text()


@pytest.mark.parametrize("reference_line", ["none", ""])
def test_unscore_s_layout_runs_under_the_name_nscore(reference_line):
    wanted = run("unscore", {8: reference_line})
    Path("unscore.out").unlink()
    gs.run("nscore", "unscore.par")
    assert_array_equal(table("unscore.out"), wanted)


@pytest.fixture
def grades():
    values = np.random.default_rng(2).lognormal(size=(2, 24))
    values[0, 5] = np.nan
    rocks = np.arange(24) % 2 * 4 + 3
    gs.write_geoeas("d.dat", {"a": values[0], "b": values[1], "rock": rocks})
    return values, rocks


def test_by_category_there_and_back(grades):
    values, rocks = grades
    scores = run("unscore", {1: "d.dat", 2: "2 1 2", 4: "3"})
    for rock in (3, 7):
        assert_allclose(scores[rocks == rock, 4], norm.ppf((rankdata(values[1, rocks == rock]) - 0.5) / 12), atol=1e-7)
    lines = {1: "unscore.out", 3: "2", 4: "4 5", 5: "2", 6: "d.dat", 7: "3", 8: "7 3", 9: "4 3 2", 10: "1"}
    assert_allclose(run("ubacktr", lines), np.nan_to_num(values.T, nan=-999), rtol=1e-7)
    assert list(gs.read_geoeas("ubacktr.out")) == ["a", "b"]
    assert (run("ubacktr", lines | {5: "1", 8: "7"})[rocks == 3] == -999).all()


def test_a_reference_distribution_for_each_category(grades):
    values, rocks = grades
    wanted = run("unscore", {1: "d.dat", 2: "1 2", 4: "3"})[:, -1]
    gs.write_geoeas("some.dat", {"b": values[1, :6], "rock": rocks[:6]})
    found = run("unscore", {1: "some.dat", 2: "1 1", 4: "2", 7: "1", 8: "d.dat", 9: "2 0 3"})
    assert_allclose(found[:, -1], wanted[:6], atol=1e-3)


def test_ubacktr_interpolates_and_stops_at_the_ends_of_the_table():
    Path("t1.dat").write_text("1 -1\n3 0\n9 1\n")
    gs.write_geoeas("s.gsb", {"s": [-3, -0.5, 0.5, 3]}, grid=gs.Grid((2, 1, 1)))
    assert run("ubacktr", {1: "s.gsb", 9: "2 1 1", 10: "2", 11: "t.dat"}).ravel().tolist() == [1, 2, 6, 9]
    with pytest.raises(gs.GslibError, match=r"would destroy t1\.dat"):
        run("ubacktr", {1: "s.gsb", 11: "t.dat", 12: "t1.dat"})


def test_a_table_does_not_replace_the_data(grades):
    Path("d.dat").rename("d1.dat")
    before = Path("d1.dat").read_text()
    with pytest.raises(gs.GslibError, match=r"line 15 .*would destroy d1.dat"):
        run("unscore", {1: "d1.dat", 2: "1 1", 12: "d.dat"})
    assert Path("d1.dat").read_text() == before
