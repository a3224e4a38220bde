"""Mean grades in slices, to compare block models with their samples."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Flags, Floats
from pygslib_lite.base.weights import checked_weights
from pygslib_lite.errors import GslibError, about, counted, warn
from pygslib_lite.grid import Grid

if TYPE_CHECKING:
    import pandas as pd

MAX_SLICES = 100_000
_SLACK = 1e-6  # of a slice: what rounding leaves just below an edge is on it


def swaths(series: Mapping[str, Sequence[Any]], *, axis: str, width: float) -> pd.DataFrame:
    """The weighted mean of each series in the same slices across an axis.

    Args:
        series: {name: (places, values) or (places, values, weights)}; places are coordinates or a `Grid`.
        axis: "x", "y" or "z".
        width: of a slice, in the units of the coordinates; best a whole number of blocks.

    Slices are counted from the first grid's lower edge, or without a grid from 0. Each holds its own lower
    edge, and a block goes by its centre. NaN values and zero or NaN weights take no part.

    There is a row for each series and slice: `series`, the slice's centre under the axis's name, `mean`
    (NaN if the slice is empty), `count` and the total `weight`.

    >>> blocks = Grid((4, 1), origin=(5, 5), spacing=10), [1, 2, 3, 5]
    >>> swaths({"blocks": blocks}, axis="x", width=20)
       series     x  mean  count  weight
    0  blocks  10.0   1.5      2     2.0
    1  blocks  30.0   4.0      2     2.0
    """
    import pandas as pd

    along = "xyz".index(checks.one_of("axis", axis, ("x", "y", "z")))
    width = checks.number("width", width, above=0)
    if not isinstance(series, Mapping) or not series:
        raise GslibError("series must map one or more names to (places, values) or (places, values, weights)")
    parts = []
    for name, given in series.items():
        with about(f"series {name!r}"):
            parts.append(_sums(given, along))
    grid = next((given[0] for given in series.values() if isinstance(given[0], Grid)), None)
    start = grid.origin[along] - grid.spacing[along] / 2 if grid else 0.0

    positions = np.concatenate([part[0] for part in parts])
    if not len(positions):
        raise GslibError("no series has a value with a weight above 0")
    if np.ptp(positions) > MAX_SLICES * width:
        raise GslibError(
            f"the data span {np.ptp(positions):g} along {axis}, which is over {MAX_SLICES:,} slices of {width:g}; "
            "widen the slices, or check that the series share their coordinates"
        )
    places = [np.floor((part[0] - start) / width + _SLACK) for part in parts]
    first, last = np.concatenate(places).min(), np.concatenate(places).max()
    centres = start + width * (first + 0.5 + np.arange(int(last - first) + 1))
    frames = []
    for name, part, place in zip(series, parts, places, strict=True):
        metal, weight, count = (np.bincount((place - first).astype(int), sums, len(centres)) for sums in part[1:])
        numbers = {"mean": metal / np.where(count, weight, np.nan), "count": count.astype(int), "weight": weight}
        frames.append(pd.DataFrame({"series": str(name), axis: centres} | numbers))
    return pd.concat(frames, ignore_index=True)


def within(grid: Grid, xyz: Floats) -> Flags:
    """Which of (n, 3) points lie in a block or on a face of the grid."""
    cells = (xyz - grid.origin) / grid.spacing + 0.5
    return np.all((cells >= -_SLACK) & (cells <= np.array(grid.shape) + _SLACK), axis=1)


def _sums(given: Any, along: int) -> Floats:
    """(4, n): the position, weighted value, weight and count of each sample or layer of blocks that takes part."""
    if not isinstance(given, tuple | list) or len(given) not in (2, 3):
        raise GslibError("give (places, values) or (places, values, weights)")
    places, values, weights = given[0], given[1], given[2] if len(given) == 3 else None
    gridded = isinstance(places, Grid)
    if not gridded:
        checks.same_rows(places, values)
        places = checks.coordinates("the places", places)
    if along == 2 and (places._plan if gridded else places.shape[1] == 2):
        raise GslibError("the places have two coordinates, so there are no slices along z")
    size, of = (places.size, "block") if gridded else (len(places), "sample")
    values = checks.column("values", values, size, of)
    weights = np.ones(size) if weights is None else checks.column("weights", weights, size, of)
    if not np.nan_to_num(weights[~np.isnan(values)]).any():
        return np.empty((4, 0))
    weights = checked_weights(weights, values)
    checks.warn_of_sentinels("values", values[weights > 0], "replace it by NaN")
    sums = [np.nan_to_num(values) * weights, weights, weights > 0]
    if gridded:
        others = tuple(k for k in range(3) if k != 2 - along)
        table = np.array([places.axes()[along], *(s.reshape(places.shape[::-1]).sum(axis=others) for s in sums)])
    else:
        table = np.array([places[:, along], *sums])
    if lost := int(table[3, np.isnan(table[0])].sum()):
        warn(f"{counted(lost, 'sample')} left out for a missing coordinate")
    return table[:, (table[3] > 0) & ~np.isnan(table[0])]
