"""Simulation by annealing: a grid's values are replaced one at a time, until its statistics match their targets.

References:
    Deutsch, C. V. and Cockerham, P. W. (1994). Practical considerations in the application of simulated annealing to
    stochastic simulation. Mathematical Geology.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from pygslib_lite.base import progress
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.engine import loader
from pygslib_lite.errors import GslibError
from pygslib_lite.grid import Grid
from pygslib_lite.model import Model
from pygslib_lite.simulation.annealing.candidates import JointClasses, Pool, joined
from pygslib_lite.simulation.annealing.lags import paired_slices
from pygslib_lite.simulation.annealing.schedule import Outcome, Problem, Schedule, engine_state, minimize

COMPONENTS = ("histogram", "variogram", "indicators", "correlation", "classes")
BYTES_PER_NODE = 120.0
_PROBES = 1000
#: At a temperature of 0, a try offers its node up to so many candidates.
_COLD_OFFERS = 10
#: GSLIB floors a value at this before it takes the logarithm.
_LEAST_POSITIVE = 1e-10


class Secondary(NamedTuple):
    """A gridded secondary variable, and how the primary should depend on it.

    Attributes:
        values: One for each node or, for vertical averages, for each column of nodes. NaN leaves those nodes out.
        vertical: Whether they describe vertical averages.
        correlation: The target correlation.
        classes: The joint classes, or None if that component is switched off.
    """

    values: Floats
    vertical: bool
    correlation: float
    classes: JointClasses | None


class ImageTargets(NamedTuple):
    """What a realization should match. A component that is switched off has no levels, lags or thresholds.

    Attributes:
        reference: The distribution of the values. It may be None without levels, if classes give the candidates.
        levels: The cumulative probabilities at which the histogram is matched.
        lags: (lags, 3) offsets in nodes, at which the variograms are matched.
        model: The variogram model, or None if that component is switched off.
        rescaled: Whether the model's sill is scaled to the variance of the starting image.
        thresholds, indicator_models: The indicators' thresholds, and a model for each.
        secondary: The secondary variable, or None without correlation and classes.
    """

    reference: Pool | None
    levels: Floats
    lags: Ints
    model: Model | None
    rescaled: bool
    thresholds: Floats
    indicator_models: Sequence[Model]
    secondary: Secondary | None


class _Part(NamedTuple):
    """The engine's arguments for some components of the objective, and their running sums at the start."""

    arguments: tuple[object, ...]
    sums: Floats


def logarithms(values: Floats) -> Floats:
    """The base-10 logarithms on which sasim may work. NaN stays NaN."""
    return np.log10(np.maximum(values, _LEAST_POSITIVE))


def vertical_averages(image: Floats, grid: Grid) -> Floats:
    """The mean of each column of nodes."""
    return image.reshape(grid.shape[2], -1).mean(axis=0)


class ImageAnnealer:
    """Makes realizations on a grid, whose nodes are fixed wherever `fixed` is not NaN."""

    def __init__(self, grid: Grid, fixed: Floats, targets: ImageTargets) -> None:
        self.grid = grid
        self.targets = targets
        secondary = targets.secondary
        #: Which nodes count in the statistics.
        self.active = np.ones(grid.size, dtype=bool)
        if secondary is not None:
            self.active = np.resize(~np.isnan(secondary.values), grid.size)
        self.fixed = np.where(self.active, fixed, np.nan)
        free = np.flatnonzero(self.active & np.isnan(fixed))
        if not len(free):
            raise GslibError("there is no node to simulate: each one has a datum or lacks its secondary value")

        if secondary is not None and secondary.classes is not None and not secondary.vertical:
            pools = secondary.classes.pools
            pool_of_node = secondary.classes.secondary_class(secondary.values[free])
        else:
            assert targets.reference is not None
            pools = [targets.reference]
            pool_of_node = np.zeros(len(free), dtype=int)
        self._pool_arguments = (*joined(pools), (free + 1).astype(np.int32), (pool_of_node + 1).astype(np.int32))

    def realization(
        self, weights: Floats, schedule: Schedule, generator: np.random.Generator
    ) -> tuple[Floats, Outcome]:
        """The value of each node, NaN where it is left out, and how the run ended. `weights` are for `COMPONENTS`."""
        api = loader.fortran.annealing_api
        state = engine_state(generator)
        image = self.fixed.copy()
        exchanges = 0 if self.targets.secondary is None else self.grid.size
        api.starting_image(*self._pool_arguments, exchanges, state, image)

        parts = [self._histogram(image), self._variograms(image), self._supports(image)]
        arguments = [argument for part in parts for argument in part.arguments]
        routine = partial(api.image_tries, *self._pool_arguments, self.grid.shape, image, *arguments)
        sums = np.concatenate([part.sums for part in parts])
        cost = 10 * len(sums) + 40 * len(self.targets.lags)
        problem = Problem(routine, sums, COMPONENTS, weights, _PROBES, cost)
        outcome = minimize(problem, schedule._replace(cold_offers=_COLD_OFFERS), state)
        return image, outcome

    def _histogram(self, image: Floats) -> _Part:
        """The reference's quantiles, and the number of nodes at or below each."""
        levels = self.targets.levels
        values = image[self.active]
        quantiles = np.empty(0)
        counts = np.empty(0)
        if len(levels):
            assert self.targets.reference is not None
            quantiles = self.targets.reference.quantiles(levels)
            counts = np.searchsorted(np.sort(values), quantiles, side="right").astype(float)
        return _Part((quantiles, levels, 1 / len(values)), counts)

    def _variograms(self, image: Floats) -> _Part:
        """The lags that have pairs, and the target and actual variograms there, of the values and the indicators."""
        targets = self.targets
        pair_counts, squares = _squared_differences(image.reshape(self.grid.shape[::-1]), targets)
        has_pairs = pair_counts > 0
        lags = targets.lags[has_pairs]
        per_pair = 0.5 / pair_counts[has_pairs]
        separations = lags * np.array(self.grid.spacing)
        values = image[self.active]

        # The engine always measures the variogram at the lags. When it is switched off, any target will do.
        variogram = np.ones(len(lags))
        if targets.model is not None and len(lags):
            variogram = targets.model.variogram(separations)
            if targets.rescaled:
                variogram = variogram * values.var() / targets.model.sill
            if not (variogram > 0).all():
                raise GslibError("the variogram's misfit is relative, so its target must be above 0 at every lag")

        indicator_variograms = np.zeros((len(targets.thresholds), len(lags)))
        for row, model in enumerate(targets.indicator_models):
            share = np.mean(values <= targets.thresholds[row])
            indicator_variograms[row] = model.variogram(separations) * share * (1 - share) / model.sill
        arguments = (lags.astype(np.int32).T, per_pair, variogram, targets.thresholds, indicator_variograms.T)
        return _Part(arguments, (squares[:, has_pairs] * per_pair).ravel())

    def _supports(self, image: Floats) -> _Part:
        """The moments and joint classes of the nodes, or the columns of nodes, that have a secondary value."""
        secondary = self.targets.secondary
        if secondary is None:
            nothing = np.empty(0)
            no_classes = np.empty(0, dtype=np.int32)
            return _Part((nothing, nothing, no_classes, np.empty((0, 1)), nothing, 0.0, 0.0, 0.0), nothing)

        means = vertical_averages(image, self.grid) if secondary.vertical else image.copy()
        known = ~np.isnan(secondary.values)
        standardized = (secondary.values - secondary.values[known].mean()) / (secondary.values[known].std() or 1.0)
        centre = means[known].mean()
        deviations = means[known] - centre
        moments = [deviations.mean(), np.mean(deviations**2), np.mean(deviations * standardized[known])]

        # Without limits, every support lies in the one class that there is.
        classes = secondary.classes or JointClasses(np.empty(0), np.empty((1, 0)), [])
        secondary_class = classes.secondary_class(secondary.values)
        counts = classes.counts(means[known], secondary_class[known])
        equal_counts = np.repeat(counts.mean(axis=1), counts.shape[1])
        arguments = (
            means,
            standardized,
            (secondary_class + 1).astype(np.int32),
            classes.primary_limits.T,
            equal_counts,
            1 / len(deviations),
            centre,
            secondary.correlation,
        )
        return _Part(arguments, np.concatenate([moments, counts.ravel()]))


def _squared_differences(cube: Floats, targets: ImageTargets) -> tuple[Floats, Floats]:
    """The number of pairs at each lag, and their sums of squares: a row for the values and one for each indicator."""
    pair_counts = np.zeros(len(targets.lags))
    squares = np.zeros((1 + len(targets.thresholds), len(targets.lags)))
    for column, lag in enumerate(targets.lags):
        progress.begin_long_step()
        tails, heads = paired_slices(cube.shape, lag[::-1])
        differences = cube[heads] - cube[tails]
        paired = ~np.isnan(differences)
        pair_counts[column] = np.count_nonzero(paired)
        squares[0, column] = np.sum(differences[paired] ** 2)
        for row, threshold in enumerate(targets.thresholds, start=1):
            contrasts = (cube[heads] <= threshold) != (cube[tails] <= threshold)
            squares[row, column] = np.count_nonzero(contrasts & paired)
    return pair_counts, squares
