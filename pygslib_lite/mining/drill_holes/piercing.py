"""Where drill holes pass into and out of solids."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.memory import require_memory
from pygslib_lite.meshes.mesh import Mesh
from pygslib_lite.mining.drill_holes.intervals import Intervals
from pygslib_lite.mining.drill_holes.paths import Paths

_BYTES_PER_CHORD = 500
_DECIMALS = 7


def contact_depths(
    paths: Paths, segments: Intervals, solids: Iterable[Mesh], step: float, rounding: float
) -> tuple[Ints, Floats]:
    """The holes and depths at which a segment crosses the wall of a solid.

    A curved hole is followed by chords no longer than `step`. A contact within `rounding` of a segment's end is on
    that end, and is not listed; and contacts that close to each other are one.
    """
    counts = np.ceil(segments.length / step)
    require_memory("finding the contacts of the solids", _BYTES_PER_CHORD * counts.sum())
    counts = counts.astype(int)
    segment = np.repeat(segments.row, counts)
    position = np.arange(len(segment)) - np.repeat(np.cumsum(counts) - counts, counts)
    chord_length = (segments.length / counts)[segment]
    # The chords overlap a little, since a mesh does not count as crossed by one that only ends on it.
    top = np.maximum(segments.top[segment] + position * chord_length - rounding, 0)
    bottom = segments.top[segment] + (position + 1) * chord_length + rounding
    starts = paths.at(segments.hole[segment], top)
    ends = paths.at(segments.hole[segment], bottom)

    chord, share = map(np.concatenate, zip(*(solid.crossings(starts, ends) for solid in solids), strict=True))
    depth = np.round(top[chord] + share * (bottom - top)[chord], _DECIMALS)
    order = np.lexsort((depth, segment[chord]))
    depth = depth[order]
    crossed = segment[chord][order]
    is_new = (np.diff(crossed, prepend=-1) != 0) | (np.diff(depth, prepend=0) > rounding)
    is_inside = (depth > segments.top[crossed] + rounding) & (depth < segments.bottom[crossed] - rounding)
    return segments.hole[crossed[is_new & is_inside]], depth[is_new & is_inside]
