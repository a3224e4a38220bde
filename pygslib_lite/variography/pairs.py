"""Sums over the pairs in lags, map cells and grid offsets. Each result is (measures, ..., 8)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pygslib_lite.base import checks, progress
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.memory import require_memory
from pygslib_lite.base.rotation import sin_cos
from pygslib_lite.engine import loader
from pygslib_lite.engine.neighbours import kd_tree
from pygslib_lite.engine.threads import thread_count
from pygslib_lite.errors import GslibError, counted, warn
from pygslib_lite.grid import Grid
from pygslib_lite.variography.measures import Measure, engine_arguments

MAX_LAGS = 100_000
_PAIRS_AT_ONCE = 5e7  # between chances to report progress and take Ctrl-C
_LEAF = 32


@dataclass(frozen=True, init=False)
class Direction:
    """A direction of pairs, with GSLIB's tolerances (half-angles) and bandwidths (half-widths).

    The dip is positive upwards. `dip_tolerance` and `vertical_bandwidth` default to their horizontal
    counterparts. A tolerance of 90 takes every azimuth, as a vertical direction always does.
    """

    azimuth: float
    dip: float
    tolerance: float
    dip_tolerance: float
    bandwidth: float
    vertical_bandwidth: float

    def __init__(
        self,
        azimuth: float = 0.0,
        dip: float = 0.0,
        *,
        tolerance: float = 22.5,
        dip_tolerance: float | None = None,
        bandwidth: float | None = None,
        vertical_bandwidth: float | None = None,
    ) -> None:
        def width(name: str, given: float | None) -> float:
            return math.inf if given is None or given == math.inf else checks.number(name, given, least=0)

        vars(self).update(
            azimuth=checks.number("azimuth", azimuth),
            dip=checks.number("dip", dip),
            tolerance=checks.number("tolerance", tolerance, least=0),
            dip_tolerance=checks.number(
                "dip_tolerance", tolerance if dip_tolerance is None else dip_tolerance, least=0
            ),
            bandwidth=width("bandwidth", bandwidth),
            vertical_bandwidth=width(
                "vertical_bandwidth", bandwidth if vertical_bandwidth is None else vertical_bandwidth
            ),
        )

    def __str__(self) -> str:
        if self.tolerance >= 90 and self.dip_tolerance >= 90:
            return "all directions"
        if abs(self.dip) == 90:
            return "vertical"
        azimuth = "all azimuths" if self.tolerance >= 90 else f"azimuth {self.azimuth:.4g}°"
        return azimuth + (f", dip {self.dip:.3g}°" if self.dip else "")


EVERY_WAY = Direction(tolerance=90)


def in_lags(
    xyz: Floats,
    measures: Sequence[Measure],
    directions: Sequence[Direction],
    lags: int,
    spacing: float,
    tolerance: float,
    *,
    holes: Ints | None = None,
    lone_mirrors: bool = False,
) -> Floats:
    """(measures, directions, lags + 2, 8): zero separation, and then the lags from 0.

    With every azimuth, a pair is followed by its mirror image; `lone_mirrors` counts that even where the pair
    itself lacks a value. With `holes`, only pairs within one hole count.
    """
    reach = (lags + 0.5) * spacing
    rows = _usable_rows(xyz, measures, holes)
    sums = []
    for done, direction in enumerate(directions):
        azimuth, dip = sin_cos(direction.azimuth), sin_cos(direction.dip)
        cosines = [-1.0 if t >= 90 else sin_cos(t)[1] for t in (direction.tolerance, direction.dip_tolerance)]
        bands = [min(band, 2 * reach) for band in (direction.bandwidth, direction.vertical_bandwidth)]
        # The box that holds every separation of this direction: along the azimuth, across it, and up.
        band = min(bands[1], reach * math.sqrt(1 - max(cosines[1], 0) ** 2))
        level = min(reach, reach * abs(dip[1]) + band * abs(dip[0]))
        up = min(reach, reach * abs(dip[0]) + band * abs(dip[1]))
        across = min(bands[0], level * math.sqrt(1 - max(cosines[0], 0) ** 2))
        frame = np.array([[*azimuth, 0], [-azimuth[1], azimuth[0], 0], [0, 0, 1]])
        extents = np.array([level, across, up]) + 1e-4 * reach
        mirror = (direction.tolerance >= 90) * (1 + lone_mirrors)
        window = (False, (lags, 0, 0), (spacing,) * 3, (tolerance, *azimuth, *dip, *cosines, *bands), extents, mirror)
        sums.append(_scattered(xyz, rows, holes, measures, frame, window, lags + 2, (done, len(directions))))
    return np.stack(sums, axis=1)


def in_cells(xyz: Floats | Grid, measures: Sequence[Measure], lags: Sequence[int], spacing: Sequence[float]) -> Floats:
    """(measures, cells, 8), with the cells from -lags to lags on each axis, x fastest."""
    shape = 2 * np.array(lags) + 1
    cells = math.prod(shape.tolist())
    checks.whole("the number of cells in the map", cells, most=10**8)
    require_memory("the variogram map", 320.0 * cells * len(measures))
    extents = (np.array(lags) + 0.5) * spacing
    if not isinstance(xyz, Grid):
        window = (True, lags, spacing, np.zeros(9), extents * 1.0001, 0)
        return _scattered(xyz, _usable_rows(xyz, measures, None), None, measures, np.eye(3), window, cells, (0, 1))
    steps, places = [], []
    for n, side, lag, most in zip(xyz.shape, xyz.spacing, spacing, lags, strict=True):
        step = np.arange(1 - n, n)
        place = np.sign(step) * np.floor(np.abs(step) * side / lag * (1 + 1e-9) + 0.5)
        steps.append(step[np.abs(place) <= most])
        places.append(place[np.abs(place) <= most].astype(int) + most)
    offsets = np.stack(np.meshgrid(*steps, indexing="ij"), axis=-1).reshape(-1, 3)
    bins = np.ravel_multi_index(np.meshgrid(*places, indexing="ij"), shape, order="F").ravel()
    sums = np.zeros((cells, len(measures), 8))
    np.add.at(sums, bins, at_offsets(xyz, measures, offsets).swapaxes(0, 1))
    return sums.swapaxes(0, 1)


def at_offsets(grid: Grid, measures: Sequence[Measure], offsets: Ints) -> Floats:
    """(measures, offsets, 8). The tail value is at the far end of an offset."""
    checks.whole("the number of nodes for a variogram", grid.size)
    values, terms = engine_arguments(measures, slice(None), gridded=True)
    offsets = np.clip(offsets, -np.array(grid.shape), grid.shape)
    step = max(thread_count(), int(_PAIRS_AT_ONCE / grid.size / len(measures)))
    parts = []
    for start in range(0, len(offsets), step):
        some = offsets[start : start + step].T
        parts.append(loader.fortran.pairs_api.sum_gridded(grid.shape, some, values, terms, thread_count()).T)
        progress.report(min(start + step, len(offsets)), len(offsets))
    return np.concatenate(parts)[:, :, 0].swapaxes(0, 1)


def _usable_rows(xyz: Floats, measures: Sequence[Measure], holes: Ints | None) -> Ints:
    valued = ~np.all([np.isnan(measure.ends).all(axis=1) for measure in measures], axis=0)
    placed = ~np.isnan(xyz).any(axis=1) & (True if holes is None else holes > 0)
    if lost := int(np.count_nonzero(valued & ~placed)):
        warn(f"{counted(lost, 'sample')} left out for a missing coordinate{'' if holes is None else ' or hole'}")
    if not (valued & placed).any():
        raise GslibError("there is no sample with a value and coordinates")
    return np.flatnonzero(valued & placed)


def _scattered(
    xyz: Floats,
    rows: Ints,
    holes: Ints | None,
    measures: Sequence[Measure],
    frame: Floats,
    window: tuple[bool, object, object, object, Floats, int],
    bins: int,
    stage: tuple[int, int],
) -> Floats:
    tree = kd_tree(xyz[rows] - xyz[rows[0]], frame / window[4][:, None], _LEAF)
    rows = rows[tree.order - 1]
    records = np.array([*xyz[rows].T, rows, np.zeros(len(rows)) if holes is None else holes[rows]]).T
    values, terms = engine_arguments(measures, rows, gridded=window[0])
    parts = min(64, max(2, 2**18 // (bins * len(measures))))
    sums = np.zeros((parts, len(measures), bins, 8))
    leaves = (tree.boxes.shape[1] + 1) // 2
    step = max(min(parts, 2 * thread_count()), int(_PAIRS_AT_ONCE * 3 / _LEAF / len(rows) / (2 + len(measures))))
    for first in range(1, leaves + 1, step):
        last = min(first + step - 1, leaves)
        loader.fortran.pairs_api.sum_scattered(
            *tree, records, values, terms, *window, first, last, thread_count(), sums.T
        )
        progress.report(1000 * stage[0] + 1000 * last // leaves, 1000 * stage[1])
    return sums.sum(axis=0)
