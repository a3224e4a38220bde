"""The choices that a par run must make exactly as legacy does, in single precision, to repeat its realization."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Flags, Floats, Ints, Triple
from pygslib_lite.base.rotation import FLATTEST
from pygslib_lite.engine import loader
from pygslib_lite.engine.covariance import StructureType, Term
from pygslib_lite.grid import Grid
from pygslib_lite.gslib_compat.random_numbers import Uniforms, normal_quantiles
from pygslib_lite.search import Search
from pygslib_lite.simulation.sequential.template import Template, candidates

single: Any = np.float32


def order(keys: Any) -> Ints:
    """The places of the keys, ascending, with legacy's order of ties."""
    return loader.fortran.simulation_api.legacy_order(np.array(keys, dtype=single))


def path(grid: Grid, uniforms: Uniforms, coarse_grids: int) -> Ints:
    keys = np.empty(grid.size, dtype=single)
    for start in range(0, grid.size, 1 << 20):
        keys[start : start + (1 << 20)] = uniforms.take(min(1 << 20, grid.size - start))
    cube = keys.reshape(grid.shape[::-1])
    for m in range(1, coarse_grids + 1):
        cube[tuple(slice(4 * m - 1, None, 4 * m) if n >= 8 * m else slice(1) for n in cube.shape)] -= single(m)
    return order(keys)


def _squared(lags: Floats, angles: Triple, lengths: Triple) -> Floats:
    """The squared anisotropic distance, with legacy's rounding of the angles and ratios."""
    azimuth, dip, plunge = map(single, angles)
    radian = single(math.pi) / single(180)
    turns = [(single(90 if 0 <= azimuth < 270 else 450) - azimuth) * radian, -dip * radian, plunge * radian]
    (sa, sb, st), (ca, cb, ct) = ([float(single(f(float(t)))) for t in turns] for f in (math.sin, math.cos))
    second, third = (1 / max(float(single(length) / single(lengths[0])), FLATTEST) for length in lengths[1:])
    rows = [
        (cb * ca, cb * sa, -sb),
        (second * (-ct * sa + st * sb * ca), second * (ct * ca + st * sb * sa), second * (st * cb)),
        (third * (st * sa + ct * sb * ca), third * (-st * ca + ct * sb * sa), third * (ct * cb)),
    ]
    return sum(((x * lags[:, 0] + y * lags[:, 1] + z * lags[:, 2]) ** 2 for x, y, z in rows), np.zeros(len(lags)))


def _covariances(lags: Floats, terms: Sequence[Term]) -> Any:
    total, sill = np.zeros(len(lags), dtype=single), single(0)
    for term in terms:
        c, reach = single(term.sill.item()), single(term.ranges[0])
        sill += c
        if term.type == StructureType.NUGGET:
            continue
        h = np.sqrt(_squared(lags, term.angles, term.ranges)).astype(single)
        r = h / reach
        if term.type == StructureType.SPHERICAL:
            total += np.where(r < 1, c * (1 - r * (single(1.5) - single(0.5) * r * r)), single(0))
        elif term.type == StructureType.HOLE_EFFECT:
            total += c * np.cos((r * single(math.pi)).astype(float)).astype(single)
        elif term.type == StructureType.CUBIC:
            total += np.where(r < 1, c * (1 - r**2 * (7 - r * (8.75 - r**2 * (3.5 - 0.75 * r**2)))), single(0))
        else:
            total += c * np.exp(
                (-(3 * h) / reach if term.type == StructureType.EXPONENTIAL else -(3 * r) * r).astype(float)
            ).astype(single)
    return np.where(lags.any(axis=1), total, sill)


def template(grid: Grid, search: Search, table: Sequence[int] | None, terms: Sequence[Term], sisim: bool) -> Template:
    """The offsets within the search and the look-up table, by falling covariance."""
    offsets = candidates(grid, search, None if table is None else [(max(n, 1) - 1) // 2 for n in table])
    with np.errstate(over="ignore", invalid="ignore"):
        lags = (offsets.astype(single) * np.array(grid.spacing, dtype=single)).astype(float)
        squared = _squared(lags, search.angles, search.radii)
        kept = squared.astype(single) <= single(search.radii[0]) * single(search.radii[0])
        offsets, squared, covariances, tiny = (
            offsets[kept],
            squared[kept],
            _covariances(lags[kept], terms),
            single(1e-10),
        )
        keys = float(tiny) * squared - covariances if sisim else tiny * squared.astype(single) - covariances
        return Template(grid, offsets[order(np.nan_to_num(keys))][0 if sisim else 1 :])


class Cells(NamedTuple):
    """Where data lie on a grid."""

    node: Ints  # clamped to the grid
    inside: Flags
    offset: Floats  # |dx| + |dy| + |dz| from the node

    @classmethod
    def of(cls, xyz: Floats, grid: Grid) -> Cells:
        ends = np.abs(grid._centres(np.array([0, grid.size - 1]))).max(axis=0)
        coarse = (np.spacing(ends.astype(single)) > np.array(grid.spacing) / 10) & (np.array(grid.shape) > 1)
        kind = float if coarse.any() else single
        points, origin, spacing = (np.array(a, dtype=kind) for a in (xyz, grid.origin, grid.spacing))
        with np.errstate(over="ignore"):
            cells = np.trunc((points - origin) / spacing + kind(1.5)) - 1
        clamped = np.clip(cells, 0, np.array(grid.shape) - 1).astype(kind)
        x, y, z = np.abs(origin + clamped * spacing - points).T
        nodes = np.ravel_multi_index(tuple(clamped.astype(int).T), grid.shape, order="F")
        return cls(nodes, (cells == clamped).all(axis=1), (x + y + z).astype(float))

    def holders(self, eligible: Flags, *, rounded_down: bool = False) -> Ints:
        """The datum that holds each node: a later one wins if its offset, perhaps rounded down, is no larger."""
        held: dict[int, int] = {}
        nodes, offsets = self.node.tolist(), self.offset.tolist()
        for row in np.flatnonzero(eligible & self.inside).tolist():
            offset = math.floor(offsets[row]) if rounded_down else offsets[row]
            if nodes[row] not in held or offset <= offsets[held[nodes[row]]]:
                held[nodes[row]] = row
        return np.array(list(held.values()), dtype=int)


def rank_scores(weights: Floats, ranked: Ints) -> Floats:
    """The normal scores of the ascending records `ranked`, from shares in single precision where those are sound."""
    rounded = weights.astype(single)
    shares = (rounded / np.cumsum(rounded)[-1]).astype(float)[ranked]
    if not abs(shares.sum() - 1) < shares[-1] / 4:
        shares = weights[ranked] / weights.sum()
    return normal_quantiles(np.clip(np.cumsum(shares) - shares / 2, 2e-10, 1 - 2e-10))


class ScoreTable(NamedTuple):
    values: Floats
    scores: Floats

    @classmethod
    def of(cls, values: Floats, weights: Floats) -> ScoreTable:
        return cls(np.sort(values), rank_scores(weights, order(values)))

    def forward(self, values: Floats) -> Floats:
        """Tied data all get the lowest score of their tie, unless it is at an end of the table."""
        z, y = self
        k = np.where(values >= z[-1], len(z) - 1, np.maximum(np.searchsorted(z, values), 1))
        width = z[k] - z[k - 1]
        share = np.where(width > 0, (values - z[k - 1]) / np.where(width > 0, width, 1), 0.5)
        return np.where(values > z[-1], y[-1], np.clip(y[k - 1] + share * (y[k] - y[k - 1]), y[0], y[-1]))
