"""The par-file lines that say how a distribution goes on beyond its table."""

from __future__ import annotations

from pygslib_lite.base.arrays import Floats
from pygslib_lite.programs.schema import INTEGER, REAL, Field, Item, Numbers, Parameters
from pygslib_lite.transforms.tails import HYPERBOLIC, LINEAR, POWER, BackTransform, Tail, Tails


def lines(limits: str = "0 5", lower: str = "1 1", upper: str = "1 1") -> list[Item]:
    """The three lines, with these examples. The functions below check them, so unused lines may hold anything."""
    return [
        Numbers(limits, "lowest and highest result", "zmin, zmax", zmin=REAL, zmax=REAL),
        Numbers(
            lower,
            "lower tail: 1 linear, 2 power; parameter",
            "ltail, ltpar",
            lower_tail=INTEGER,
            lower_parameter=REAL,
        ),
        Numbers(
            upper,
            "upper tail: 1 linear, 2 power, 4 hyperbolic; parameter",
            "utail, utpar",
            upper_tail=INTEGER,
            upper_parameter=REAL,
        ),
    ]


def models(par: Parameters) -> tuple[Tail, Tail]:
    """The lower and the upper tail."""
    with par.blame("lower_tail"):
        Field(int, choices=(LINEAR, POWER)).checked("option", float(par.lower_tail))
        lower = Tail(par.lower_tail, par.lower_parameter).checked()
    with par.blame("upper_tail"):
        Field(int, choices=(LINEAR, POWER, HYPERBOLIC)).checked("option", float(par.upper_tail))
        upper = Tail(par.upper_tail, par.upper_parameter).checked()
    return lower, upper


def tails(par: Parameters, highest: float) -> Tails:
    """The limits and both tails, for a table that ends at the value `highest`."""
    if par.zmin > par.zmax:
        raise par.error("zmin", f"the lowest, {par.zmin:g}, is above the highest, {par.zmax:g}")
    lower, upper = models(par)
    with par.blame("upper_tail"):
        upper.require_reach(highest)
    return Tails(par.zmin, par.zmax, lower, upper)


def back_transform(par: Parameters, values: Floats, scores: Floats) -> BackTransform:
    """The back transform for an ascending table of normal scores, whose values the limits must cover."""
    ends = tails(par, values[-1])
    problem = ends.uncovered(values)
    if problem:
        raise par.error("zmin", f"{problem}, of the table")
    return BackTransform(values, scores, ends)
