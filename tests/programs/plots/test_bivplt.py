"""bivplt, by what its figure holds."""

from pathlib import Path

import numpy as np
import pytest
from helpers import copy_case, edit, table
from numpy.testing import assert_allclose

import pygslib_lite as gs
from pygslib_lite.programs.common import figures


@pytest.fixture
def draw(work, monkeypatch):
    """Runs the case with some lines changed, and gives the square panel and the histograms below and to its left."""
    copy_case("plots/bivplt", work)
    kept = []
    monkeypatch.setattr(figures, "save_figure", lambda _, figure: kept.append(figure))

    def run(changes):
        edit("bivplt.par", changes)
        gs.run("bivplt", "bivplt.par")
        panel = kept[-1].axes[0]
        return panel, *panel.child_axes[-2:]

    return run


def test_the_case_is_written_as_postscript(work):
    copy_case("plots/bivplt", work)
    gs.run("bivplt", "bivplt.par")
    assert Path("bivplt.ps").read_bytes().startswith(b"%!PS")


def test_cells_dots_and_histograms(draw):
    panel, below, left = draw({})
    data = table("data.dat")[:, :2]
    data = data[(np.abs(data) <= 3).all(axis=1)]
    assert panel.get_xlim() == panel.get_ylim() == (-3, 3)
    assert_allclose(panel.images[0].get_extent(), [-3.125, 3.125, -3.125, 3.125])
    assert_allclose(panel.images[0].get_array().ravel(), np.minimum(table("joint.dat")[:, 2], 0.012))
    assert_allclose(panel.lines[0].get_xydata(), data)
    edges = np.linspace(-3, 3, 16) - np.r_[np.full(15, 1e-9), 0]
    assert_allclose([bar.get_height() for bar in below.patches], np.histogram(data[:, 0], edges)[0] / len(data))
    assert_allclose([bar.get_width() for bar in left.patches], np.histogram(data[:, 1], edges)[0] / len(data))
    assert below.get_ylim() == left.get_xlim()
    assert below.lines[0].get_ydata().sum() * 0.25 == pytest.approx(0.4)  # The spacing is 0.25, and a bar is 0.4 wide.


def test_weights_logarithms_and_the_upper_limit(draw):
    Path("data.dat").write_text("t\n3\ncu\nau\nw\n1000 0 3\n0.01 0 1\n0 0 5\n1 1 0\n")
    panel, below, left = draw({2: "1 2 3", 3: "1 0", 14: "2"})
    assert_allclose(panel.lines[0].get_xydata(), [[3, 0], [-2, 0]])
    assert [bar.get_height() for bar in below.patches] == [0.25, 0.75]
    assert (below.get_xlabel(), left.get_ylabel()) == ("log10 cu", "au")


def test_without_data_and_with_an_automatic_scale(draw):
    panel, below, _ = draw({1: "none", 13: "0 0 0"})
    assert (len(below.patches), len(below.lines)) == (0, 1)
    assert panel.images[0].get_clim() == (0, table("joint.dat")[:, 2].max() / 2)
    assert not draw({12: "0 1"})[0].images


def test_a_joint_file_of_other_values(draw):
    with pytest.warns(gs.GslibWarning, match="corners of joint.dat"):
        draw({10: "3 2 3"})
    with pytest.raises(gs.GslibError, match="one for each of 25 x 25 values"):
        draw({9: "x.dat", 10: "1 1 2"})
