"""The search template of the programs sgsim and sisim, in GSLIB's order.

GSLIB searches the offsets by falling covariance. Many of them tie, and rounding then decides which node is taken. So
the distances and covariances here are rounded as GSLIB's are. They only order the offsets, and enter no kriging.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np

from pygslib_lite.base.arrays import Floats, Triple
from pygslib_lite.engine.covariance import StructureType, Term
from pygslib_lite.grid import Grid
from pygslib_lite.gslib_compat.single_precision import gslib_rotation, order, single
from pygslib_lite.search import Search
from pygslib_lite.simulation.sequential.template import Template, candidate_offsets

#: The weight of the squared distance in the sort key. It orders the offsets that have equal covariances.
_DISTANCE_WEIGHT = single(1e-10)

SequentialProgram = Literal["sgsim", "sisim", "sisim_lm", "sisim_gs"]


def gslib_template(
    grid: Grid,
    search: Search,
    table_shape: Sequence[int] | None,
    terms: Sequence[Term],
    program: SequentialProgram,
) -> Template:
    """The offsets within both the search and GSLIB's covariance table, by falling covariance."""
    reach = None
    if table_shape is not None:
        reach = [(max(size, 1) - 1) // 2 for size in table_shape]
    searched = grid
    if reach is not None and program in ("sisim_lm", "sisim_gs"):
        # These two also sort the offsets that lead out of the grid along x and y, which changes the order of ties.
        searched = Grid((reach[0] + 1, reach[1] + 1, grid.shape[2]), spacing=grid.spacing)
    offsets = candidate_offsets(searched, search, reach)

    with np.errstate(over="ignore", invalid="ignore"):
        lags = (offsets.astype(single) * np.array(grid.spacing, dtype=single)).astype(float)
        squared_distances = _squared_distances(lags, search.angles, search.radii)
        radius = single(search.radii[0])
        inside = squared_distances.astype(single) <= radius * radius
        offsets = offsets[inside]
        squared_distances = squared_distances[inside]
        covariances = _covariances(lags[inside], terms)

        if program != "sgsim":
            # The indicator programs form their keys in double precision, and keep the zero offset.
            keys = float(_DISTANCE_WEIGHT) * squared_distances - covariances
            first = 0
        else:
            keys = _DISTANCE_WEIGHT * squared_distances.astype(single) - covariances
            first = 1
        ordered = offsets[order(np.nan_to_num(keys))]
    ordered = ordered[first:]
    return Template(grid, ordered[(np.abs(ordered) < grid.shape).all(axis=1)])


def _squared_distances(lags: Floats, angles: Triple, lengths: Triple) -> Floats:
    """The squared anisotropic lengths of (n, 3) lags. A matrix product would round differently."""
    dx, dy, dz = lags.T
    total = np.zeros(len(lags))
    for row in gslib_rotation(angles, lengths):
        total += (row[0] * dx + row[1] * dy + row[2] * dz) ** 2
    return total


def _covariances(lags: Floats, terms: Sequence[Term]) -> Floats:
    """The model's covariance at each lag, in single precision."""
    total = np.zeros(len(lags), dtype=single)
    total_sill = single(0)
    for term in terms:
        sill = single(term.sill.item())
        total_sill += sill
        if term.type != StructureType.NUGGET:
            distances = np.sqrt(_squared_distances(lags, term.angles, term.ranges)).astype(single)
            total += sill * _correlations(term, distances)
    return np.where(lags.any(axis=1), total, total_sill)


def _correlations(term: Term, distances: Floats) -> Floats:
    """One structure's correlation at some anisotropic distances, in single precision."""
    major_range = single(term.ranges[0])
    r = distances / major_range
    if term.type == StructureType.SPHERICAL:
        return np.where(r < 1, 1 - r * (single(1.5) - single(0.5) * r * r), single(0))
    if term.type == StructureType.CUBIC:
        return np.where(r < 1, 1 - r**2 * (7 - r * (8.75 - r**2 * (3.5 - 0.75 * r**2))), single(0))
    # These functions are taken in double precision and then rounded, which gives the same on every processor.
    if term.type == StructureType.HOLE_EFFECT:
        phases = r * single(math.pi)
        return np.cos(phases.astype(float)).astype(single)
    if term.type == StructureType.EXPONENTIAL:
        exponents = -(3 * distances) / major_range
        return np.exp(exponents.astype(float)).astype(single)
    if term.type == StructureType.GAUSSIAN:
        exponents = -(3 * r) * r
        return np.exp(exponents.astype(float)).astype(single)
    raise NotImplementedError(f"the template has no formula for a structure of type {term.type}")
