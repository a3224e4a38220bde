"""Write the inputs of the samples of scatsmth, bivplt and anneal: `python make_annealing.py [FOLDER]`.

smooth_cu.dat and smooth_au.dat are what histsmth's sample gives for the copper and the gold of deposit.dat.
speckle.dat is a starting image of independent codes 0 and 1.
"""

import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import numpy as np

import pygslib_lite as gs

SEED = 1998
#: For each metal: its column, its number of values with the first and last, and a given quantile.
METALS = {"cu": ("5 0", "40 0.03 5", "0.995 3"), "au": ("6 0", "40 0.001 5", "0.995 2")}


def smoothed(metal: str) -> str:
    """The output of histsmth for one metal."""
    par = gs.sample_file("histsmth.par").read_text().replace("deposit.dat", "data.dat")
    for old, new in zip(METALS["cu"], METALS[metal], strict=True):
        par = par.replace(f"\n{old} ", f"\n{new} ")
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        Path("data.dat").write_bytes(gs.sample_file("deposit.dat").read_bytes())
        Path("histsmth.par").write_text(par)
        gs.run("histsmth", "histsmth.par")
        return Path("histsmth.out").read_text()


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
    for metal in METALS:
        (folder / f"smooth_{metal}.dat").write_text(smoothed(metal))
    codes = np.random.default_rng(SEED).random(40 * 30) < 0.3
    lines = ["Independent codes", "1 40 30 1", "code", *(str(int(code)) for code in codes)]
    (folder / "speckle.dat").write_text("\n".join(lines) + "\n")
