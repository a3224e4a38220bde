"""Swaths: mean grades in slices, to compare block models with their samples. `plot_swaths` draws them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Flags, Floats
from pygslib_lite.base.weights import checked_weights
from pygslib_lite.errors import GslibError, about, counted, warn
from pygslib_lite.grid import Grid

if TYPE_CHECKING:
    import pandas as pd

Axis = Literal["x", "y", "z"]

AXES: tuple[Axis, ...] = ("x", "y", "z")
MAX_SLICES = 100_000
#: As a share of a slice or a block. What rounding leaves just short of an edge is on it.
_EDGE_TOLERANCE = 1e-6
_FORMS_OF_A_SERIES = "(locations, values) or (locations, values, weights)"


class _Sums(NamedTuple):
    """The contribution of each sample, or of each layer of blocks, to its slice."""

    position: Floats  # along the axis
    weighted_value: Floats
    weight: Floats
    value_count: Floats


def swaths(series: Mapping[str, Sequence[Any]], *, axis: Axis, width: float) -> pd.DataFrame:
    """The weighted mean of each series in the same slices across an axis.

    Slices are counted from the first grid's lower edge, or without a grid from 0. Each holds its own lower
    edge, and a block goes by its centre. NaN values and zero or NaN weights take no part.

    Args:
        series: A mapping from names to (locations, values) or (locations, values, weights). The locations are a
            `Grid`, or (n, 2) or (n, 3) coordinates; the values and weights have a number for each.
        axis: "x", "y" or "z".
        width: The width of a slice, in the units of the coordinates. A whole number of blocks is best.

    Returns:
        A table with a row for each series and slice: `series`, the slice's centre under the axis's name, `mean`
        (NaN if the slice is empty), `count` and the total `weight`.

    References:
        Rossi and Deutsch (2014), Mineral Resource Estimation.

    >>> blocks = Grid((4, 1), origin=(5, 5), spacing=10), [1, 2, 3, 5]
    >>> swaths({"blocks": blocks}, axis="x", width=20)
       series     x  mean  count  weight
    0  blocks  10.0   1.5      2     2.0
    1  blocks  30.0   4.0      2     2.0
    """
    import pandas as pd

    axis_index = "xyz".index(checks.one_of("axis", axis, AXES))
    width = checks.number("width", width, above=0)
    if not isinstance(series, Mapping) or not series:
        raise GslibError(f"series must map one or more names to {_FORMS_OF_A_SERIES}")
    sums_of_series = {}
    for name, given in series.items():
        with about(f"series {name!r}"):
            sums_of_series[name] = _sums(given, axis_index)

    positions = np.concatenate([sums.position for sums in sums_of_series.values()])
    if not len(positions):
        raise GslibError("no series has a value with a weight above 0")
    if np.ptp(positions) > MAX_SLICES * width:
        raise GslibError(
            f"the data span {np.ptp(positions):g} along {axis}, which is over {MAX_SLICES:,} slices of {width:g}; "
            "widen the slices, or check that the series share their coordinates"
        )
    start = _first_edge(series, axis_index)

    def slice_number(position: Any) -> Any:
        return np.floor((position - start) / width + _EDGE_TOLERANCE)

    first_slice = slice_number(positions.min())
    slice_count = int(slice_number(positions.max()) - first_slice) + 1
    centres = start + width * (first_slice + 0.5 + np.arange(slice_count))
    frames = []
    for name, sums in sums_of_series.items():
        slices = (slice_number(sums.position) - first_slice).astype(int)
        weight = np.bincount(slices, sums.weight, slice_count)
        count = np.bincount(slices, sums.value_count, slice_count).astype(int)
        mean = np.bincount(slices, sums.weighted_value, slice_count) / np.where(count > 0, weight, np.nan)
        frames.append(
            pd.DataFrame({"series": str(name), axis: centres, "mean": mean, "count": count, "weight": weight})
        )
    return pd.concat(frames, ignore_index=True)


def within(grid: Grid, xyz: Floats) -> Flags:
    """Which of (n, 3) points lie in a block or on a face of the grid."""
    blocks_from_corner = grid._from_world(xyz) / grid.spacing + 0.5
    past_start = blocks_from_corner >= -_EDGE_TOLERANCE
    before_end = blocks_from_corner <= np.array(grid.shape) + _EDGE_TOLERANCE
    return np.all(past_start & before_end, axis=1)


def _first_edge(series: Mapping[str, Sequence[Any]], axis: int) -> float:
    """The lower edge of the first grid among the series, or 0 without one."""
    for locations, *_ in series.values():
        if isinstance(locations, Grid):
            return locations.origin[axis] - locations.spacing[axis] / 2
    return 0.0


def _sums(given: Any, axis: int) -> _Sums:
    """Check one series, and keep the samples or layers of blocks that take part."""
    locations, values, weights = _checked_series(given, axis)
    if not np.nan_to_num(weights[~np.isnan(values)]).any():
        return _Sums(*np.empty((4, 0)))
    weights = checked_weights(weights, values)
    checks.warn_of_sentinels("values", values[weights > 0], "replace it by NaN")

    terms = [np.nan_to_num(values) * weights, weights, (weights > 0).astype(float)]
    if isinstance(locations, Grid):
        sums = _Sums(locations.axes()[axis], *(_layer_totals(locations, term, axis) for term in terms))
    else:
        sums = _Sums(locations[:, axis], *terms)

    # Only the coordinate along the axis is needed, so `checks.located` would drop too many samples.
    located = ~np.isnan(sums.position)
    lost = int(sums.value_count[~located].sum())
    if lost:
        warn(f"{counted(lost, 'sample')} left out for a missing coordinate")
    kept = located & (sums.value_count > 0)
    return _Sums(*(column[kept] for column in sums))


def _checked_series(given: Any, axis: int) -> tuple[Grid | Floats, Floats, Floats]:
    """The locations, values and weights of one series."""
    if not isinstance(given, tuple | list) or len(given) not in (2, 3):
        raise GslibError(f"give {_FORMS_OF_A_SERIES}")
    return _checked_columns(axis, *given)


@aligned(rows="locations values weights", coordinates="locations")
def _checked_columns(
    axis: int, locations: Any, values: Any, weights: Any = None
) -> tuple[Grid | Floats, Floats, Floats]:
    """The parts of a series as arrays, with their rows in one order."""
    if isinstance(locations, Grid) and locations.azimuth:  # Its layers are not slices along the world's axes.
        locations = locations.coordinates()[:, : 2 if locations._plan else 3]
    if isinstance(locations, Grid):
        is_two_dimensional = locations._plan
        size = locations.size
        noun = "block"
    else:
        locations = checks.coordinates("the locations", locations)
        is_two_dimensional = locations.shape[1] == 2
        size = len(locations)
        noun = "sample"
    if is_two_dimensional and AXES[axis] == "z":
        raise GslibError("the locations have two coordinates, so there are no slices along z")
    values = checks.column("values", values, size, noun)
    weights = np.ones(size) if weights is None else checks.column("weights", weights, size, noun)
    return locations, values, weights


def _layer_totals(grid: Grid, values: Floats, axis: int) -> Floats:
    """The sum of the values in each layer of blocks across an axis."""
    cube = values.reshape(grid.shape[::-1])  # Its dimensions are z, y and x.
    other_dimensions = tuple(dimension for dimension in range(3) if dimension != 2 - axis)
    return cube.sum(axis=other_dimensions)
