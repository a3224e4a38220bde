"""vargplt with the tables and the codes of the Alberta programs."""

import shutil
from pathlib import Path

import pytest
from helpers import CASES, table
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import pygslib_lite as gs

VARCALC = CASES / "ccg/varcalc/expected/varcalc.out"
SECOND = table(VARCALC)[9:]  # The lags of index 2 that have pairs.


@pytest.fixture
def draw(work, monkeypatch):
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: figures.append(figure))
    shutil.copyfile(VARCALC, "v.out")

    def run(curve, sills="0 1"):
        Path("v.par").write_text(f"START\nv.png\n1\n0 0\n0 0\n{sills}\nTitle\nv.out\n{curve}\n")
        gs.run("vargplt", "v.par")
        return figures[-1].axes[0]

    return run


def test_a_varcalc_table_gives_its_values_by_index(draw):
    (line,) = draw("1 0 1 1 1").lines
    assert_allclose(line.get_xydata(), table(VARCALC)[1:8, [1, 3]])
    (line,) = draw("2 0 1 1 1").lines
    assert_allclose(line.get_xydata(), SECOND[:, [1, 3]])
    with pytest.raises(gs.GslibError, match=r"line 9 .*no variogram with the index 3"):
        draw("3 0 1 1 1")


def test_several_sills_and_a_thicker_line(draw):
    *sills, thick = draw("2 0 0 3 1", "3 900 1500 2000").lines
    assert [line.get_ydata()[0] for line in sills] == [900, 1500, 2000]
    assert thick.get_linewidth() == 2 * draw("2 0 0 1 1").lines[0].get_linewidth()


@pytest.mark.parametrize(("code", "counts", "bars"), [(1, 0, 0), (2, 7, 0), (3, 0, 7), (4, 7, 7), (-4, 6, 6)])
def test_counts_and_bars_of_pairs(draw, code, counts, bars):
    ax = draw(f"2 0 {code} 0 1")
    lags = SECOND[1:] if code < 0 else SECOND
    assert_allclose(ax.lines[0].get_xdata(), lags[:, 1])
    assert [float(text.get_text()) for text in ax.texts] == lags[:counts, 2].tolist()
    assert_allclose([bar.get_height() for bar in ax.patches], 0.25 * lags[:bars, 2] / 180)


def test_counts_from_gamv(draw):
    Path("v.out").write_text("one\n 1 0 0 50\n 2 4 0.2 7\n 3 8 0 0\n 4 12 0.9 5\n")
    assert [text.get_text() for text in draw("1 0 2 0 1").texts] == ["7", "5"]
