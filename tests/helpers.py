"""Reference cases and par files, for tests to run and alter."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests" / "cases"
#: A quick plan for parfiles/deposit.dat.
SMALL_PLAN = """version = 1
[data]
file = "deposit.dat"
x = "x"
y = "y"
z = 4
grade = "cu"
unit = "%"
hole = "hole"
domain = "domain"
[grid]
shape = [10, 8, 3]
origin = [20, 10, 20]
spacing = [40, 40, 40]
discretization = [2, 2, 1]
density = 2.5
[output]
cutoff = 0.4
cutoffs = [0, 0.8]
[sensitivity]
truths = 2
[defaults]
passes = [{ radii = 300, max_data = 16 }]
model = [{ type = "nugget", sill = 0.02 }, { type = "spherical", sill = 0.1, ranges = 90 }]
"""


def copy_case(name, folder):
    for path in (CASES / name).iterdir():
        if path.is_file():
            shutil.copyfile(path, folder / path.name)


def edit(par, changes):
    """Replace lines of a par file, numbered from 1 after its START line."""
    lines = Path(par).read_text().splitlines()
    start = next(n for n, line in enumerate(lines) if line.startswith("START"))
    for number, text in changes.items():
        lines[start + number] = text
    Path(par).write_text("\n".join(lines) + "\n")


def records(path, kind="geoeas"):
    """The rows of numbers in an output, read without the package."""
    lines = Path(path).read_text(encoding="latin-1").splitlines()
    if kind == "geoeas":
        lines = lines[2 + int(lines[1].split()[0]) :]
    rows = []
    for line in filter(str.strip, lines):
        try:
            rows.append([float(word) for word in line.split()])
        except ValueError:
            assert kind == "rows", line
    return rows


def table(path):
    return np.array(records(path))


def command(*arguments, **options):
    words = [sys.executable, "-m", "pygslib_lite", *map(str, arguments)]
    return subprocess.run(words, capture_output=True, text=True, timeout=120, **options)
