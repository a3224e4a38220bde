"""A study in the Alberta layouts, run through the launchers and plotted by pygeostat."""

import os
import shutil
import sys
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import ROOT, table
from numpy.testing import assert_allclose

from pygslib_lite import cli

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the launchers are for a POSIX shell")


@pytest.fixture
def pygeostat(work, monkeypatch):
    assert cli.main(["link", "bin"]) == 0
    monkeypatch.setenv("PATH", f"{work / 'bin'}:{os.defpath}")
    shutil.copy(ROOT / "parfiles" / "deposit.dat", work)
    with matplotlib.rc_context():  # pygeostat sets its own style on import
        yield pytest.importorskip("pygeostat")
    plt.close("all")


def sample(program):
    return (ROOT / "parfiles" / f"{program}.par").read_text()


def with_fitted_model(par, old_lines):
    """Paste varmodel's lines in place of a sample's model, as scripts do."""
    start = par.index(old_lines)
    end = par.index("three ranges\n", start) + len("three ranges\n")
    return par[:start] + Path("varmodel.var").read_text() + par[end:]


def test_the_chain(pygeostat):
    def run(program, par):
        pygeostat.Program(program, getpar=False).run(parstr=par, liveoutput=False)

    run("nscore", sample("unscore"))
    run("varcalc", sample("varcalc"))
    run("varmodel", sample("varmodel"))
    of_scores = sample("kt3dn").replace("deposit.dat", "unscore.out").replace("1 2 3 4 5 0", "1 2 3 4 8 0")
    run("kt3dn", with_fitted_model(of_scores, "1 0.02 "))
    run("usgsim", with_fitted_model(sample("usgsim"), "1 0.1 "))
    run("varsim", sample("varsim"))

    assert pygeostat.DataFile("unscore.out")["NS_cu"].std() == pytest.approx(1, abs=0.01)
    for name, experimental in (("varcalc.out", True), ("varmodel.out", False)):
        ax = pygeostat.variogram_plot(pygeostat.DataFile(name).data, index=2, experimental=experimental)
        rows = table(name)
        drawn = np.concatenate(
            [line.get_ydata() for line in ax.lines] + [c.get_offsets()[:, 1] for c in ax.collections]
        )
        assert np.isin(rows[(rows[:, 0] == 2) & (rows[:, 2] > 0), 3].round(6), drawn.astype(float).round(6)).all()

    grid = pygeostat.GridDef("40 5 10\n30 5 10\n12 5 10")
    estimates = pygeostat.DataFile("kt3dn.out", griddef=grid)
    realizations = pygeostat.DataFile("usgsim.out", griddef=grid)
    mean = realizations["NS_cu"].to_numpy().reshape(4, -1).mean(axis=0)
    assert np.corrcoef(mean, estimates["Estimate"])[0, 1] > 0.9
    image = pygeostat.slice_plot(estimates, var="Estimate").images[0].get_array()
    assert_allclose(np.sort(image, axis=None), np.sort(table("kt3dn.out")[:1200, 0]))
    assert pygeostat.slice_plot(realizations["NS_cu"].to_numpy()[: grid.count()], griddef=grid).images

    variograms = pygeostat.DataFile("varsim.out").data
    indices, directions = pygeostat.get_uniquevarids(variograms, mode="ref", source="varsim")
    assert (indices, directions) == ({1: [1, 3, 5, 7], 2: [2, 4, 6, 8]}, [(90, 0), (0, 0)])
    plt.close("all")
    pygeostat.variogram_plot_simulation(variograms, 2, trimylim=False)
    north = variograms[variograms["Variogram Index"] == 2]
    assert_allclose(plt.gcf().axes[0].lines[0].get_ydata(), north["Variogram Value"])
