"""Simple kriging in single precision, which `sgsim` and `tbsim` try before the kernel.

This is the Python side of fortran/methods/single_kriging.f90. It leaves any system that it cannot solve well.
"""

from __future__ import annotations

from pygslib_lite.base.arrays import Flags, Floats
from pygslib_lite.engine import loader
from pygslib_lite.engine.covariance import Covariance, StructureType
from pygslib_lite.engine.neighbours import Neighbours
from pygslib_lite.engine.system import SOLVED, Solution, System

_SHAPES = {StructureType.SPHERICAL, StructureType.EXPONENTIAL, StructureType.GAUSSIAN, StructureType.CUBIC}
#: Rounding errors grow with the size of a system.
_MOST_NEIGHBOURS = 128


def suits(covariance: Covariance, neighbours: int) -> bool:
    """Whether single precision is worth trying for a model, and lists of this length."""
    shapes = set(covariance.types.tolist()) - {StructureType.NUGGET}
    return covariance.variables == 1 and bool(shapes) and shapes <= _SHAPES and neighbours <= _MOST_NEIGHBOURS


def solve(
    system: System, points: Floats, neighbours: Neighbours, solution: Solution, threads: int, relative: int = 0
) -> Flags:
    """Fill in the solution of the targets that single precision suits, and flag those.

    The system must be one of simple kriging at points. Its first `relative` observations are offsets from each target.
    """
    assert system.drifts == 0 and len(system.offsets) == 1 and not len(system.noise) and system.orientation is None
    weights = solution.weights.reshape(len(solution.weights), neighbours.lists.shape[1])
    solved = loader.fortran.kriging_api.krige_single(
        *system.covariance.arguments,
        system.data.xyz.T,
        relative,
        system.data.values.T,
        points.T,
        neighbours.lists.T,
        neighbours.counts,
        solution.estimates[:, 0].T,
        solution.errors[:, 0, 0],
        weights.T,
        threads,
    ).view(bool)
    solution.status[solved] = SOLVED
    return solved
