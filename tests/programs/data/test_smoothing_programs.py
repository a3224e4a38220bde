"""histsmth, scatsmth and bicalib."""

from pathlib import Path

import numpy as np
import pytest
from annealing_misfits import (
    assert_as_good_as_gslib,
    histogram_misfits,
    legacy,
    levels,
    quantile,
    reported,
    scatter_misfits,
)
from annealing_runs import assert_refused, run
from helpers import copy_case, records, table
from numpy.testing import assert_allclose

import pygslib_lite as gs
from pygslib_lite.programs.common import figures

few_tries = pytest.mark.filterwarnings("ignore:the smoothed")


def write(path, rows):
    rows = np.asarray(rows)
    header = "\n".join(["title", str(rows.shape[1]), *"abcdef"[: rows.shape[1]]])
    np.savetxt(path, rows, header=header, comments="")


@pytest.fixture
def drawn(monkeypatch):
    """The figures of the runs, which are not rendered."""
    kept = []
    monkeypatch.setattr(figures, "save_figure", lambda _, figure: kept.append(figure))
    return kept


def histsmth_measure(log):
    data = table("data.dat")
    data = data[data[:, 0] >= -900]
    if log:
        values, weights, low, high = np.log10(data[:, 0]), np.ones(len(data)), np.log10(0.03), 2
    else:
        values, weights, low, high = data[:, 0], data[:, 1], 0, 17.7
    kept = (values >= low) & (values < high) & (weights > 0)
    values, weights = values[kept], weights[kept]
    mean = np.average(values, weights=weights)
    variance = np.average((values - mean) ** 2, weights=weights)
    quantiles = [(level, quantile(values, weights, level)) for level in levels(7 if log else 9)]
    if not log:
        quantiles.append((0.98, 11.2))
    return lambda path: histogram_misfits(table(path)[:, -1], low, high, 4 if log else 3, mean, variance, quantiles)


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        ("histsmth", [(8.81e-6, 2e-4), (1.02e-4, 5e-4), (9.02e-5, 1.4e-4), (0.00453, 0.0077)]),
        ("histsmth-log", [(0.00487, 0.011), (5.97e-6, 3e-5), (7.51e-5, 1.4e-4), (0.0035, 0.0056)]),
    ],
)
def test_histsmth_meets_its_limits(work, drawn, case, expected):
    copy_case(f"annealing/{case}", work)

    def smooth(seed):
        run("histsmth", {10: f"1500 500 0.0001 {seed}"})
        return "histsmth.out"

    names = ("mean", "variance", "smoothness", "quantiles")
    measure = histsmth_measure(log=case.endswith("log"))
    assert_as_good_as_gslib(measure, smooth, legacy(case), dict(zip(names, expected, strict=True)))
    assert_allclose(table("histsmth.out")[:, :-1], table(legacy(case))[:, :-1], atol=1e-4, rtol=1e-5)
    assert table("histsmth.out")[:, -1].sum() == pytest.approx(1)
    headers = [Path(path).read_text().splitlines()[2:4] for path in ("histsmth.out", legacy(case))]
    assert headers[0] == [name.strip() for name in headers[1]]


@few_tries
def test_histsmth_reports_the_misfits_of_its_output_on_every_engine(work, drawn, engine):
    copy_case("annealing/histsmth", work)
    summary = run("histsmth", {10: "20 0 0 7"})
    assert "after 1,200 tries" in summary
    assert reported(summary) == pytest.approx(histsmth_measure(log=False)("histsmth.out"), rel=0.006)


@few_tries
def test_histsmth_plots_the_weighted_bars_and_a_line_of_the_same_area(work, drawn):
    copy_case("annealing/histsmth", work)
    write("data.dat", [[1, 3], [11, 1], [-999, 5]])
    run("histsmth", {6: "2", 8: "21 0 20", 10: "5 0 0 7"})
    (ax,) = drawn[0].axes
    assert [bar.get_height() for bar in ax.patches] == [0.75, 0.25]
    assert ax.lines[0].get_ydata().sum() == pytest.approx(10)  # The spacing is 1, and each bar is 10 wide.


def test_histsmth_without_data_meets_the_given_targets(work, drawn):
    copy_case("annealing/histsmth", work)
    with pytest.warns(gs.GslibWarning, match="smoothed mean is 5.*its target 6; raise the weights"):
        run("histsmth", {1: "none", 14: "6 9", 15: "0", 17: "0.5 5"})
    run("histsmth", {12: "5 5 1 1"})
    z, p = table("histsmth.out").T
    assert p @ z == pytest.approx(6, abs=0.01)
    assert p @ (z - 6) ** 2 == pytest.approx(9, abs=0.05)
    run("histsmth", {11: "0 0 1 1", 14: "-999 -999"})
    z, p = table("histsmth.out").T
    assert p[z <= 5].sum() == pytest.approx(0.5, abs=0.03)


@few_tries
def test_histsmth_takes_its_limits_from_the_untrimmed_data(work, drawn):
    copy_case("annealing/histsmth", work)
    write("data.dat", [[value, 1] for value in (-999, 2, 3, 5, 8, 12, 40)])
    summary = run("histsmth", {3: "0 20", 8: "11 1 0", 10: "5 0 0 7", 13: "1"})
    assert_allclose(table("histsmth.out")[:, 0], np.arange(2, 13))
    assert "from 4 data, leaving out 1" in summary


@few_tries
def test_an_objective_without_components_is_warned_of(work, drawn):
    copy_case("annealing/histsmth", work)
    with pytest.warns(gs.GslibWarning, match="leaves out the quantiles"):
        run("histsmth", {10: "5 0 0 7", 15: "0", 16: "0"})
    with pytest.warns(gs.GslibWarning, match="the random start"):
        assert "after 0 tries" in run("histsmth", {11: "0 0 0 0"})


def scatsmth_measure(path, correlation=0.7, window=14):
    return scatter_misfits(path, table("x.dat"), table("y.dat"), table("data.dat"), correlation, window, 3)


def test_scatsmth_meets_its_limits(work):
    copy_case("annealing/scatsmth", work)

    def smooth(seed):
        run("scatsmth", {12: f"400 100 0.0001 {seed}"})
        return "scatsmth.out"

    expected = {
        "margins": (0.00157, 0.0024),
        "correlation": (2.77e-5, 6.2e-5),
        "smoothness": (3.29e-5, 5.4e-5),
        "classes": (6.78e-4, 0.0012),
        "total": (0.0014, 0.0074),
    }
    assert_as_good_as_gslib(scatsmth_measure, smooth, legacy("scatsmth"), expected)
    x, y, p = table("scatsmth.out").T
    assert_allclose(np.column_stack([x, y]), table(legacy("scatsmth"))[:, :2])
    assert np.array_equal(p > 0, np.abs(x - y) < 2.9)
    assert_allclose(table("x.out"), np.column_stack([table("x.dat"), p.reshape(25, 25).sum(axis=0)]), atol=1e-8)
    assert_allclose(table("y.out"), np.column_stack([table("y.dat"), p.reshape(25, 25).sum(axis=1)]), atol=1e-8)


def test_scatsmth_on_a_falling_cloud_far_from_the_origin(work, engine):
    copy_case("annealing/scatsmth", work)
    write("data.dat", table("data.dat")[:, :2] * [1, -1] + 5000)
    write("x.dat", table("x.dat") + np.array([5000, 0]))
    coarse = table("y.dat")[::2]
    write("y.dat", np.column_stack([coarse[:, 0] + 5000, coarse[:, 1] / coarse[:, 1].sum()]))
    summary = run("scatsmth", {12: "400 0 0 7", 14: "1 5 5 0.1", 15: "7", 16: "-0.6", 18: "0"})
    misfits = scatsmth_measure("scatsmth.out", correlation=-0.6, window=8)
    del misfits["total"]
    assert misfits["correlation"] < 0.02**2
    assert reported(summary) == pytest.approx(misfits, rel=0.006)
    assert Path("scatsmth.out").read_text().splitlines()[1] == "3 25 13 1"


def test_scatsmth_takes_the_logarithms_of_the_data(work):
    copy_case("annealing/scatsmth", work)
    run("scatsmth", {12: "60 0 0 7", 16: "-2"})
    plain = table("scatsmth.out")
    data = table("data.dat")[:, :2]
    write("data.dat", [*np.column_stack([10 ** data[:, 0], data[:, 1]]), [0, 1], [-999, 1]])
    run("scatsmth", {7: "1 0"})
    assert_allclose(table("scatsmth.out"), np.insert(plain, 2, 10 ** plain[:, 0], axis=1), rtol=1e-6)


def test_bicalib_by_hand(work):
    copy_case("bicalib/weighted", work)
    write("pairs.dat", [[1, 10, 1], [3, 10, 1], [3, 30, 2], [-999, 30, 9]])
    write("survey.dat", [[0, 0, -800], [0, 0, 15], [0, 0, 1e9], [0, 0, -999]])
    with pytest.warns(gs.GslibWarning) as caught:
        run("bicalib", {9: "2", 10: "1 5", 11: "2", 12: "10 20"})
    assert ["overall cdf: 2" in str(caught[0].message), "threshold: 5" in str(caught[1].message)] == [True, True]
    # The pair at or below 1 gets 1/2. The others get 1/2 with weight 1 and 0 with weight 2.
    *_, first_b, second_b = records("bicalib.cal", "rows")
    assert first_b + second_b == pytest.approx([1 / 2 - 1 / 6, -9])
    assert table("bicalib.out")[:, 3:].tolist() == [[0.5, 1], [0.25, 1], [0, 1], [-9, -9]]
    report = [line.split() for line in Path("bicalib.rep").read_text().splitlines()]
    assert ["primary", "2.5", "0.75", "1", "3"] in report
    assert ["secondary", "<=", "10", "0.25", "0.25", "0"] in report


@pytest.mark.parametrize(
    ("case", "changes", "message"),
    [
        ("annealing/histsmth", {13: "16"}, "line 16 .*more than a quarter"),
        ("annealing/histsmth", {13: "0"}, "line 16 .*below 1"),
        ("annealing/histsmth", {11: "1 2 1 1"}, "switches: 2 is not one of 0, 1"),
        ("annealing/histsmth", {9: "1"}, "line 11 .*must be above 0, not 0"),
        ("annealing/histsmth", {1: "none"}, "target mean is left to the data"),
        ("annealing/histsmth", {1: "none", 14: "5 4"}, "quantiles are to come from the data"),
        ("annealing/histsmth", {14: "50 4"}, "mean of 50 is not between"),
        ("annealing/histsmth", {8: "60 500 600"}, "fewer than two data"),
        ("annealing/histsmth", {10: "10 1 0 0"}, "seed must not be 0"),
        ("annealing/scatsmth", {4: "2 1"}, "line 7 .*ascending"),
        ("annealing/scatsmth", {15: "441"}, "beyond the limit of 440"),
        ("annealing/scatsmth", {18: "2"}, "at least three corners"),
        ("annealing/scatsmth", {18: "3", 19: "8 8", 20: "9 8", 21: "9 9"}, "holds no cell"),
        ("bicalib/weighted", {10: "1 3 2 4"}, "line 13 .*must ascend"),
        ("bicalib/weighted", {7: "pairs.dat"}, "would destroy pairs.dat"),
    ],
)
def test_refusals(work, case, changes, message):
    assert_refused(work, case, changes, message)


def test_scatsmth_refuses_the_uneven_column_of_a_smoothing_of_logarithms(work):
    copy_case("annealing/scatsmth", work)
    write("x.dat", table(legacy("histsmth-log")))
    with pytest.raises(gs.GslibError, match="not equally spaced"):
        run("scatsmth", {4: "1 3"})
