"""Par-file items that several programs share: the data file, the trimming limits, the search, grid and model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from pygslib_lite.base.arrays import Triple
from pygslib_lite.base.checks import MAX_UNKNOWNS
from pygslib_lite.base.rotation import FLATTEST
from pygslib_lite.engine.covariance import StructureType, Term
from pygslib_lite.errors import GslibError
from pygslib_lite.grid import Grid
from pygslib_lite.gslib_compat.single_precision import SinglePrecisionGrid
from pygslib_lite.io.parfile import Cursor
from pygslib_lite.model import STRUCTURES, Model, structure
from pygslib_lite.programs.schema import (
    COUNT,
    INTEGER,
    REAL,
    SOME,
    Condition,
    Entry,
    Field,
    File,
    Item,
    Numbers,
    Parameters,
    Repeat,
)
from pygslib_lite.search import Search

#: What GSLIB takes for the sill of a power structure.
POWER_SILL = 999.0
THREE = Field(count=3)
MOST_DATA = Field(int, least=1, most=MAX_UNKNOWNS)
STRUCTURE_TYPE = Field(int, choices=tuple(STRUCTURES))
_TYPES = "Types: 1 spherical, 2 exponential, 3 Gaussian, 4 power, 5 hole effect, 6 cubic."

DATA = File("data", "deposit.dat", "data file", "datafl")
TRIMMING = Numbers(
    "-998 1.0e21",
    "trimming limits",
    "tmin, tmax",
    note="A value is used if tmin <= value < tmax.",
    lowest=REAL,
    highest=REAL,
    check=lambda par: None if par.lowest < par.highest else "the lower limit is not below the upper one",
)
DISCRETIZATION = Numbers(
    "4 4 2", "points per block along x, y, z", "nxdis, nydis, nzdis", discretization=Field(int, count=3)
)
OCTANTS = Numbers("0", "maximum per octant (0: no octants)", "noct", per_octant=INTEGER)
RADII = Numbers("200 150 75", "search radii", "radius, radius1, radius2", radii=THREE)
ANGLES = Numbers("30 -10 0", "search angles", "sang1, sang2, sang3", angles=THREE)


def data_counts(example: str) -> Numbers:
    """The line of the minimum and maximum data of a search."""

    def check(par: Parameters) -> str | None:
        if par.min_data > par.max_data:
            return f"the minimum, {par.min_data}, is above the maximum, {par.max_data}"
        return None

    return Numbers(example, "minimum and maximum data", "ndmin, ndmax", min_data=COUNT, max_data=MOST_DATA, check=check)


def debugging(program: str) -> list[Item]:
    """GSLIB's two lines on debugging, which are read and have no effect."""
    return [
        Numbers("0", "debugging level (unused)", "idbg", debugging=INTEGER),
        File("log", f"{program}.dbg", "debugging file (not written)", "dbgfl", role="ignored"),
    ]


def output(example: str, label: str = "output file") -> File:
    """The line of the main output."""
    return File("output", example, label, "outfl", role="output")


def output_or_store(example: str, possible: Condition = lambda _: True) -> File:
    """The line of a main output that may be a Zarr store, in the runs for which that is `possible`."""
    note = "A grid named `.zarr` is a [store](clusters.md#stores)."
    return File("output", example, "output file", "outfl", role="output", note=note, store=possible)


def flattened(lengths: Triple, what: str) -> Triple:
    """Ranges or radii in which, as in GSLIB, a minor or third one of 0 makes the ellipsoid flat."""
    major, minor, third = lengths
    if major <= 0 or min(minor, third) < 0:
        raise GslibError(f"the first {what} must be above 0 and none negative, not {major:g} {minor:g} {third:g}")
    return major, minor or major * FLATTEST, third or major * FLATTEST


def search(par: Parameters, **counts: Any) -> Search:
    """The search of the RADII, ANGLES and OCTANTS lines."""
    with par.blame("radii"):
        radii = flattened(par.radii, "radius")
    max_per_octant = min(par.per_octant, MAX_UNKNOWNS) if par.per_octant > 0 else None
    return Search(radii, par.angles, max_per_octant=max_per_octant, **counts)


@dataclass(frozen=True)
class GridLines:
    """A line for each axis. Sets `grid`."""

    examples: tuple[str, ...] = ("40 5 10", "30 5 10", "12 5 10")

    def _items(self) -> list[Numbers]:
        return [
            Numbers(
                example,
                f"{axis}: cells, first centre, spacing",
                f"n{axis}, {axis}mn, {axis}siz",
                cells=SOME,
                first=REAL,
                spacing=Field(least=0),
                check=lambda par: None if par.spacing or par.cells == 1 else "the spacing must be above 0",
            )
            for axis, example in zip("xyz", self.examples, strict=False)
        ]

    def read(self, cursor: Cursor, par: Parameters) -> None:
        shape = []
        origin = []
        spacing = []
        for item in self._items():
            item.read(cursor, par)
            shape.append(par.cells)
            origin.append(par.first)
            spacing.append(par.spacing or FLATTEST)
        par.set("grid", None, "grid")  # This gives `blame` a line to name.
        with par.blame("grid"):
            grid = Grid(shape, origin, spacing)
        par.set("grid", SinglePrecisionGrid.of(grid) if par.as_legacy else grid, "grid")

    def entries(self) -> list[Entry]:
        return [item.entry for item in self._items()]


@dataclass(frozen=True)
class ModelLines:
    """A variogram model. Sets `terms`, and unless it may be a `cross` variogram also `model`.

    In the `plan` form each structure has one line, with one angle and two ranges.
    """

    examples: tuple[str, ...] = ("1 0.02", "1 0.18 30 -10 0", "150 90 60")
    cross: bool = False
    plan: bool = False

    def _items(self) -> list[Item]:
        """The line of the count and the nugget, and the repeated lines of the structures."""
        sill = REAL if self.cross else Field(least=0)
        count = INTEGER if self.plan else COUNT
        first_line = Numbers(self.examples[0], "structures, nugget", "nst, c0", count=count, nugget=sill)
        structures = Repeat("structures", lambda par: par.count, "For each structure.", self._structure_lines(sill))
        return [first_line, structures]

    def _structure_lines(self, sill: Field) -> list[Item]:
        """The line, or the two lines, of one structure."""
        if self.plan:
            only_line = Numbers(
                self.examples[1],
                "type, sill, azimuth, two ranges",
                "it, cc, azm, a_max, a_min",
                note=_TYPES,
                type=STRUCTURE_TYPE,
                sill=sill,
                azimuth=REAL,
                ranges=Field(count=2),
            )
            return [only_line]
        type_line = Numbers(
            self.examples[1],
            "type, sill, three angles",
            "it, cc, ang1, ang2, ang3",
            note=_TYPES,
            type=STRUCTURE_TYPE,
            sill=sill,
            angles=THREE,
        )
        ranges_line = Numbers(self.examples[2], "three ranges", "a_hmax, a_hmin, a_vert", ranges=THREE)
        return [type_line, ranges_line]

    def read(self, cursor: Cursor, par: Parameters) -> None:
        lines = Parameters(cursor, par._options)
        for item in self._items():
            item.read(cursor, lines)
        terms = [Term(StructureType.NUGGET, np.array([[lines.nugget]]))]
        for number, nested in enumerate(lines.structures, start=1):
            with nested.blame("ranges"):
                terms.append(self._term(nested, f"range of structure {number}"))
        _, first_line = lines._sources["nugget"]
        par.set("terms", terms, "variogram model", first_line)
        if self.cross:
            return
        with par.blame("terms"):
            model = Model(structure(term.type, term.sill.item(), term.ranges, term.angles) for term in terms)
        par.set("model", model, "variogram model", first_line)

    def _term(self, lines: Parameters, what: str) -> Term:
        """The structure that was read from its lines. `what` names its range in an error."""
        sill = np.array([[lines.sill]])
        ranges = (*lines.ranges, lines.ranges[0]) if self.plan else lines.ranges
        if lines.type == StructureType.POWER:
            exponent = ranges[0]
            if not 0 <= exponent <= 2:
                raise GslibError(f"the first {what} is a power structure's exponent, from 0 to 2, not {exponent:g}")
            if exponent == 0:  # h to the power 0 is 1 at every lag but zero, which is a nugget.
                return Term(StructureType.NUGGET, sill)
        ranges = flattened(ranges, what)
        angles = (lines.azimuth, 0.0, 0.0) if self.plan else lines.angles
        return Term(lines.type, sill, ranges, angles)

    def entries(self) -> list[Entry]:
        return [entry for item in self._items() for entry in item.entries()]
