"""Changes the categories of an image, node by node, until its pair counts match those of a training image.

References:
    Deutsch, C. V. and Journel, A. G. (1998). GSLIB: Geostatistical Software Library and User's Guide.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pygslib_lite.base import progress
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.categories import category_codes
from pygslib_lite.base.memory import check_memory
from pygslib_lite.engine import loader
from pygslib_lite.engine.pacing import paced
from pygslib_lite.errors import GslibError, some_of
from pygslib_lite.grid import Grid
from pygslib_lite.simulation.annealing.lags import paired_slices

#: An image with more codes than this is no map of categories.
MOST_CATEGORIES = 1000
_BYTES_PER_COUNT = 32.0


class Sweeps(NamedTuple):
    """The most sweeps; the goal, as a share of the starting misfit; and the sweeps between saved images, or 0."""

    most: int
    goal: float
    between_images: int


class Saved(NamedTuple):
    """The code of each node after some sweep, with its misfit and that of the starting image."""

    codes: Floats
    misfit: float
    starting_misfit: float


def lags_of(directions: Sequence[tuple[Sequence[int], int]], grid: Grid) -> Ints:
    """The multiples of each (step, number of lags) that have pairs in the grid, as (lags, 3)."""
    lags = []
    for step, count in directions:
        longest = min((cells - 1) // abs(along) for cells, along in zip(grid.shape, step, strict=True) if along)
        lags += [np.multiply(step, multiple) for multiple in range(1, min(count, longest) + 1)]
    if not lags:
        raise GslibError("no lag is short enough to have a pair of nodes in the grid")
    return np.array(lags, dtype=np.int32)


class PairMatcher:
    """The pair counts of a training image, which has a value for each node of the grid, at some lags."""

    def __init__(self, grid: Grid, training: Floats, lags: Ints) -> None:
        self.grid = grid
        self.lags = lags
        self.codes = np.unique(category_codes(training))
        if len(self.codes) > MOST_CATEGORIES:
            raise GslibError(f"the image has {len(self.codes):,} codes, beyond the limit of {MOST_CATEGORIES:,}")
        check_memory("the pair counts", _BYTES_PER_COUNT * len(lags) * len(self.codes) ** 2)
        self.target_counts = self._counts(self.categories(training))
        self.weights = 1 / self.target_counts.sum(axis=(1, 2)) ** 2

    def categories(self, values: Floats) -> Ints:
        """The position of each node's code among the training image's, from 1."""
        codes = category_codes(values)
        if np.isnan(codes).any():
            raise GslibError(f"node {np.flatnonzero(np.isnan(codes))[0] + 1:,} of the image has no code")
        strangers = np.setdiff1d(codes, self.codes)
        if len(strangers):
            raise GslibError(f"the training image lacks these codes: {some_of([f'{code:g}' for code in strangers])}")
        return (np.searchsorted(self.codes, codes) + 1).astype(np.int32)

    def improve(self, image: Ints, sweeps: Sweeps, generator: np.random.Generator) -> Iterator[Saved]:
        """Sweep over an image of `categories` in place, and give it at each saving and at the end."""
        excess = self._counts(image) - self.target_counts
        starting_misfit = self._misfit(excess)
        settled = False
        for number in range(1, sweeps.most + 1):
            # After a sweep that changes nothing, none can. Later ones then count only for the images that they save.
            if not settled:
                with progress.stage(number - 1, sweeps.most):
                    settled = self._sweep(image, excess, generator) == 0
            misfit = self._misfit(excess)
            at_goal = misfit < sweeps.goal * starting_misfit or misfit == 0
            nothing_to_save = not 0 < sweeps.between_images < sweeps.most
            if at_goal or number == sweeps.most or (settled and nothing_to_save):
                break
            if sweeps.between_images and number % sweeps.between_images == 0:
                yield Saved(self.codes[image - 1], misfit, starting_misfit)
        yield Saved(self.codes[image - 1], self._misfit(excess), starting_misfit)

    def _sweep(self, image: Ints, excess: Floats, generator: np.random.Generator) -> int:
        """Give each node its best category, and return how many changed."""
        position = generator.integers(1, self.grid.size + 1, size=1)
        cost = len(self.lags) * (50 + 10 * len(self.codes))
        changed = 0
        for chunk in paced(self.grid.size, cost, self.grid.size):
            changed += loader.fortran.annealing_api.match_pairs(
                self.grid.shape, self.lags.T, self.weights, chunk.stop - chunk.start, position, image, excess.T
            )
        return changed

    def _counts(self, image: Ints) -> Floats:
        """The number of pairs, as (lag, category at the node, category at the node plus the lag)."""
        size = len(self.codes)
        cube = (image - 1).reshape(self.grid.shape[::-1])
        counts = np.empty((len(self.lags), size, size))
        for index, lag in enumerate(self.lags):
            tails, heads = paired_slices(cube.shape, lag[::-1])
            pairs = cube[tails] * size + cube[heads]
            counts[index] = np.bincount(pairs.ravel(), minlength=size**2).reshape(size, size)
        return counts

    def _misfit(self, excess: Floats) -> float:
        """The sum of the squared differences between the two images' shares of each kind of pair."""
        return float(np.sum(self.weights * np.sum(excess**2, axis=(1, 2))))
