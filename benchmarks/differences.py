"""Measure the differences from GSLIB that docs/gslib-differences.md gives, on public data.

usage: python differences.py FOLDER_OF_PUBLIC_DATA

Each line runs one par file in two ways: as it is, and with GSLIB's behaviour restored by --as-legacy or imitated by
a change of its parameters.
"""

import os
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

import pygslib_lite as gs

PLAN = "50 0.5 1\n50 0.5 1"
SPHERICAL = "1 0.2\n1 0.8 0 0 0\n10 10 10"
#: About the variances and the covariance of cluster.dat's two variables.
SILLS = {"1 1": 45.0, "1 2": 23.0, "2 2": 19.0}


def run(program, lines, **options):
    Path("run.par").write_text(f"START\n{lines}\n")
    gs.run(program, "run.par", **options)
    return gs.read_geoeas("run.out").to_numpy()


def report(label, ours, theirs, digits=3):
    gaps = np.abs(ours - theirs).ravel()
    differing = np.count_nonzero(gaps > 10.0**-digits)
    mean = np.nanmean(ours)
    print(f"{label}: {differing:,} of {gaps.size:,} differ, by up to {np.nanmax(gaps):.3g}; our mean is {mean:.3g}")


def both_ways(label, program, lines, column=0):
    report(label, run(program, lines)[:, column], run(program, lines, as_legacy=True)[:, column])


def kt3d(data="cluster.dat", columns="1 2 0 3", grid=f"{PLAN}\n1 0.5 1", search="20 20 20", model=SPHERICAL):
    return (
        f"{data}\n0 {columns} 0\n-1 1e21\n0\nnone\n0 0 0 0 0\n0\nnone\nrun.out\n{grid}\n1 1 1\n4 8\n0\n{search}\n"
        f"0 0 0\n1 0\n0 0 0 0 0 0 0 0 0\n0\nnone\n0\n{model}"
    )


def kb2d(structure):
    return f"cluster.dat\n1 2 3\n-1 1e21\n0\nnone\nrun.out\n{PLAN}\n1 1\n4 8\n20\n1 0\n1 0.2\n{structure}"


def cokb3d(secondary_radii):
    models = [f"{pair}\n1 {0.2 * sill}\n1 {0.8 * sill} 0 0 0\n10 10 10" for pair, sill in SILLS.items()]
    return (
        f"cluster.dat\n2\n1 2 0 3 4\n-1 1e21\n0\nnone\n0\n0\nnone\nrun.out\n{PLAN}\n1 0.5 1\n1 1 1\n1 8 16\n20 20 20\n"
        f"{secondary_radii}\n0 0 0\n1\n4.35 4.14\n" + "\n".join(models)
    )


def sgsim(grid, realizations):
    return (
        f"cluster.dat\n1 2 0 3 5 0\n-1 1e21\n1\nrun.trn\n0\nnone\n1 2\n0 60\n1 0\n1 60\n0\nnone\nrun.out\n"
        f"{realizations}\n{grid}\n1 0.5 1\n69069\n0 0\n12\n1\n1 3\n0\n10 10 10\n0 0 0\n21 21 1\n0\nnone\n0\n{SPHERICAL}"
    )


def measure(public):
    cluster = gs.read_geoeas(public / "cluster.dat")
    gs.write_geoeas("cluster.dat", cluster)
    model = gs.Model([gs.Nugget(0.2), gs.Spherical(0.8, 10)])
    search = gs.Search(20, min_data=4, max_data=8)
    exact = gs.krige(cluster.iloc[:, :2], cluster["Primary"], gs.Grid((50, 50), (0.5, 0.5)), model, search)
    report("ties: gs.krige against kt3d", exact.estimate, run("kt3d", kt3d())[:, 0])

    copper = gs.read_geoeas(public / "muestras.dat").iloc[:, :4] + np.array([500_000, 7_000_000, 0, 0])
    gs.write_geoeas("utm.dat", copper)
    blocks = "40 500005 10\n60 7000005 10\n10 15 12"
    at_utm = kt3d("utm.dat", "1 2 3 4", blocks, "150 150 150", "1 0.1\n1 0.3 0 0 0\n100 100 100")
    both_ways("muestras.dat at UTM coordinates", "kt3d", at_utm)

    both_ways("sgsim on the middle of the area", "sgsim", sgsim("40 5.5 1\n40 5.5 1", 1))
    both_ways("cokb3d's variance", "cokb3d", cokb3d("20 20 20"), column=1)
    both_ways("cokb3d's secondary radii of 5, against 20", "cokb3d", cokb3d("5 5 5"))

    run("sgsim", sgsim(PLAN, 25))
    Path("run.out").rename("realizations.out")
    both_ways(
        "postsim's upper quartile of 25", "postsim", "realizations.out\n25\n-1\n50 50 1\nrun.out\n4 0.5", column=1
    )
    both_ways("draw", "draw", "cluster.dat\n1\n3\n5\n0 1e21\n69069 1000\nrun.out")

    for name, kind, factor in (("exponential", 2, 3), ("Gaussian", 3, 3**0.5)):
        ranges = f"{10 * factor} {10 * factor}"
        older = run("kb2d", kb2d(f"{kind} 0.8 0 {ranges}"))[:, 0]
        report(f"GSLIB 2.0's kb2d, {name}", run("kb2d", kb2d(f"{kind} 0.8 0 10 10"))[:, 0], older)

    linear = "4 0.08 0 0 0\n1 1 1"
    without_nugget = run("kt3d", kt3d(model=f"1 0\n{linear}"))[:, 0]
    report("a power structure beside a nugget", run("kt3d", kt3d(model=f"1 0.2\n{linear}"))[:, 0], without_nugget)

    ours, theirs = (gs.gammabar(gs.Model([gs.Gaussian(1, reach)]), (10, 10, 10)) for reach in (50, 50 / 3**0.5))
    print(f"gammabar of a 10 m block under a Gaussian range of 50 m: {ours:.3f} against {theirs:.3f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", gs.GslibWarning)
    public = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        measure(public)
