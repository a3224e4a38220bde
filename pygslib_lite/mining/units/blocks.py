"""Carries the units of the samples to blocks, by the nearest sample or by indicator kriging."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.holes import hole_codes
from pygslib_lite.base.memory import require_memory
from pygslib_lite.engine.system import Support
from pygslib_lite.errors import GslibError, counted, some_of, warn
from pygslib_lite.grid import Grid
from pygslib_lite.kriging.indicator import Indicators, in_order, krige_indicators
from pygslib_lite.kriging.samples import same_places
from pygslib_lite.mining.estimation.passes import Estimator
from pygslib_lite.mining.units.judging import located_units
from pygslib_lite.model import Model
from pygslib_lite.results import Result
from pygslib_lite.search import Search, unlimited_search
from pygslib_lite.targets import Targets

_BYTES_PER_BLOCK = 100.0
_MOST_DIGITS = 15  # A float holds a whole number of this length exactly.


@dataclass(frozen=True, eq=False, repr=False)
class BlockUnits(Result):
    """The units that `units_to_blocks` gave to the blocks, or `vote_units` to the samples.

    In `to_frame` the labels are the column `unit`, which is missing for a block without one.

    Attributes:
        labels: (blocks,) each block's unit. If the samples' labels are whole numbers these are too, with -1 for
            none. Otherwise they are text, with "" for none.
        probabilities: (blocks, units) from indicator kriging, or None without a model; or the shares of the votes.
        units: The units' labels, in the order of the probabilities' columns.
    """

    labels: NDArray[Any]
    probabilities: Floats | None
    units: tuple[str, ...]

    def _columns(self) -> dict[str, Any]:
        if self.labels.dtype.kind == "U":
            columns = {"unit": np.where(self.labels == "", np.array(None), self.labels)}
        else:
            columns = {"unit": np.where(self.labels == -1, np.nan, self.labels)}
        if self.probabilities is not None:
            for unit, probabilities in zip(self.units, self.probabilities.T, strict=True):
                columns[f"probability_{unit}"] = probabilities
        return columns


@aligned(samples="xyz labels holes", targets="targets", result="targets")
def units_to_blocks(
    xyz: ArrayLike,
    labels: ArrayLike,
    targets: Grid | ArrayLike,
    model: Model | Sequence[Model] | None = None,
    search: Search | None = None,
    *,
    holes: ArrayLike | None = None,
) -> BlockUnits:
    """Give each block the unit of its nearest sample, or with a `model` the most probable unit at its centre.

    Args:
        xyz: (n, 2) or (n, 3) coordinates. Of several samples at one location, the first is used.
        labels: (n,) units, as numbers or text. A sample whose label is missing or -1 takes no part.
        targets: A grid of blocks, or (m, 2) or (m, 3) coordinates.
        model: The model for ordinary kriging of the units' indicators: one for all, or one for each in the labels'
            order. The most probable unit favours the large ones, so compare their shares with the nearest sample's.
        search: It sets the anisotropy of "nearest", and leaves the blocks that it cannot serve without a unit.
            None reaches every sample.
        holes: (n,) each sample's drill hole, for the search's rules on holes.

    Returns:
        Each block's unit and, with a model, the probability of every unit.

    References:
        Deutsch and Journel (1998), GSLIB: Geostatistical Software Library and User's Guide, for indicator kriging.

    >>> units_to_blocks([[0, 0], [30, 0]], [4, 7], Grid((6, 1), (0, 0), 10), search=Search(15)).labels.tolist()
    [4, 4, 7, 7, 7, -1]
    """
    blocks = Targets(targets)
    given, units, codes = located_units(xyz, labels)
    require_memory(f"the units of {blocks.count:,} blocks", _BYTES_PER_BLOCK * blocks.count)
    if search is not None:
        checks.instance("search", search, Search)
    points = blocks.beside(given)
    hole_numbers = None if holes is None else hole_codes(holes, len(given))

    rows = _first_at_each_location(points, codes)
    points = points[rows]
    codes = codes[rows]
    if hole_numbers is not None:
        hole_numbers = hole_numbers[rows]

    if model is None:
        nearest = Estimator("nearest", None, (search or unlimited_search(max_data=1),), of_indicator=True)
        point_support = Support.of(None, None, None)
        block_codes = nearest.run(points, codes.astype(float), hole_numbers, blocks, point_support).estimate
        probabilities = None
    else:
        models = list(model) if isinstance(model, Sequence) else [model] * len(units)
        if len(models) != len(units):
            raise GslibError(f"there are {counted(len(units), 'unit')}, but {counted(len(models), 'model')}")
        indicators = Indicators(points, np.eye(len(units))[codes], hole_numbers)
        kriged = krige_indicators(indicators, blocks, models, search, None)
        block_codes = np.where(np.isnan(kriged[:, 0]), np.nan, kriged.argmax(axis=1))
        probabilities = in_order(kriged, True)
    return BlockUnits(blocks, _labels_of(block_codes, units), probabilities, units)


def _first_at_each_location(points: Floats, codes: Ints) -> Ints:
    """The row of the first sample with a unit at each location. Labels cannot be averaged as grades are."""
    rows = np.flatnonzero(codes >= 0)
    first, location = same_places(points[rows])
    kept = rows[first]
    conflicting = rows[codes[rows] != codes[kept][location]]
    if len(conflicting):
        records = some_of((conflicting + 1).tolist())
        warn(f"record {records} shares its location with an earlier one of another unit, which is used")
    return kept


def _labels_of(codes: Floats, units: tuple[str, ...]) -> NDArray[Any]:
    """The labels of indices into `units`, which are NaN for none."""
    # The label for "none" comes last, where the index -1 finds it.
    if all(_is_whole_number(unit) for unit in units):
        labels = np.array([*map(int, units), -1])
    else:
        labels = np.array([*units, ""])
    return labels[np.nan_to_num(codes, nan=-1).astype(int)]


def _is_whole_number(label: str) -> bool:
    """Whether a label reads back the same from a number, as "7" does and "007" does not."""
    return label.removeprefix("-").isdecimal() and len(label) <= _MOST_DIGITS and str(int(label)) == label
