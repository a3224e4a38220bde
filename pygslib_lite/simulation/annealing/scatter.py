"""Smooths a scatter plot: a table of joint probabilities with given margins, correlation and joint classes.

References:
    Deutsch, C. V. and Journel, A. G. (1998). GSLIB: Geostatistical Software Library and User's Guide.
"""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Flags, Floats, Ints
from pygslib_lite.engine import loader
from pygslib_lite.errors import GslibError
from pygslib_lite.simulation.annealing.lags import paired_slices
from pygslib_lite.simulation.annealing.schedule import (
    Outcome,
    Problem,
    Schedule,
    engine_state,
    even_levels,
    minimize,
    random_probabilities,
)

COMPONENTS = ("margins", "correlation", "smoothness", "classes")
#: The window reaches at most so many cells along each axis.
_REACH = 10
LARGEST_WINDOW = (2 * _REACH + 1) ** 2 - 1
#: The window is so many times as long as it is wide.
_ELONGATION = 4
_PROBES = 100
#: A cell is on the envelope if it is within this share of the spacing from it.
_ON_EDGE = 1e-6


class Margin(NamedTuple):
    """The distribution of one variable: equally spaced, ascending values, and their probabilities."""

    values: Floats
    probabilities: Floats

    @property
    def spacing(self) -> float:
        """The step from one value to the next."""
        return float(self.values[-1] - self.values[0]) / (len(self.values) - 1)

    def class_limits(self, count: int) -> Floats:
        """For each of `count` equal steps of probability, the first value that reaches it."""
        # The allowance lets ten probabilities of 0.1 reach 0.8, though their running sum is 0.7999999999999999.
        reached = np.searchsorted(np.cumsum(self.probabilities), even_levels(count) - 1e-12)
        return self.values[np.minimum(reached, len(self.values) - 1)]


class Cloud(NamedTuple):
    """Paired data and their weights."""

    x: Floats
    y: Floats
    weights: Floats

    def covariances(self) -> Floats:
        """The weighted 2 x 2 covariance matrix. It is an error if either variable is constant."""
        if len(self.x) < 2 or np.ptp(self.x) == 0 or np.ptp(self.y) == 0:
            raise GslibError("x and y must each take two values or more within the limits of the distributions")
        return np.cov(self.x, self.y, aweights=self.weights, ddof=0)

    def correlation(self) -> float:
        """The weighted correlation."""
        covariances = self.covariances()
        return float(covariances[0, 1] / math.sqrt(covariances[0, 0] * covariances[1, 1]))


class ScatterTargets(NamedTuple):
    """What a smoothed scatter plot should match.

    Attributes:
        x, y: The margins.
        cloud: The data, which give the window its direction and the joint classes their shares.
        correlation: The correlation of x and y.
        limit_counts: The number of class limits along x and along y.
        window_size: The number of cells whose mean a smooth probability equals. An odd one is rounded up.
        allowed: (y values, x values): the cells that may have a probability.
    """

    x: Margin
    y: Margin
    cloud: Cloud
    correlation: float
    limit_counts: tuple[int, int]
    window_size: int
    allowed: Flags


def smooth_scatter(
    targets: ScatterTargets, weights: Floats, schedule: Schedule, generator: np.random.Generator
) -> tuple[Floats, Outcome]:
    """The joint probabilities as (y values, x values), and how the run ended. `weights` are for the `COMPONENTS`."""
    rows, columns = np.nonzero(targets.allowed)
    table = np.zeros(targets.allowed.shape)
    table[rows, columns] = random_probabilities(generator, len(rows))

    window = _window(targets)
    residuals = table.copy()
    for offset in window:
        tails, heads = paired_slices(table.shape, offset[::-1])
        residuals[tails] -= table[heads] / len(window)
    x_excess = table.sum(axis=0) - targets.x.probabilities
    y_excess = table.sum(axis=1) - targets.y.probabilities
    x_class, y_class, class_excess = _joint_classes(targets, table)

    # The correlation is the same in any units, and loses fewest digits about the middle of the table.
    x = np.linspace(-1, 1, len(targets.x.values))
    y = np.linspace(-1, 1, len(targets.y.values))
    y_column = y[:, None]
    squares = [np.sum(x_excess**2) + np.sum(y_excess**2), np.sum(residuals**2), np.sum(class_excess**2)]
    moments = [np.sum(table * term) for term in (1, x, y_column, x**2, y_column**2, x * y_column)]
    routine = partial(
        loader.fortran.annealing_api.scatter_tries,
        x,
        y,
        (x_class + 1).astype(np.int32),
        (y_class + 1).astype(np.int32),
        np.column_stack([columns + 1, rows + 1]).astype(np.int32).T,
        window.astype(np.int32).T,
        targets.correlation,
        table.T,
        residuals.T,
        x_excess,
        y_excess,
        class_excess.T,
    )
    problem = Problem(routine, np.array(squares + moments), COMPONENTS, weights, _PROBES, cost=10 * len(window))
    outcome = minimize(problem, schedule, engine_state(generator))
    return table, outcome


def _window(targets: ScatterTargets) -> Ints:
    """The (x, y) offsets that are nearest in an ellipse along the cloud, in opposite pairs."""
    x_deviation, y_deviation = np.sqrt(targets.cloud.covariances().diagonal())
    angle = math.atan2(y_deviation / targets.y.spacing, x_deviation / targets.x.spacing)
    if targets.correlation < 0:
        angle = -angle
    steps = range(-_REACH, _REACH + 1)
    square = np.array([(i, j) for j in steps for i in steps])
    one_of_each_pair = square[len(square) // 2 + 1 :]
    i, j = one_of_each_pair.T
    along = i * math.cos(angle) + j * math.sin(angle)
    across = j * math.cos(angle) - i * math.sin(angle)
    order = np.argsort(np.hypot(along, _ELONGATION * across), kind="stable")
    nearest = one_of_each_pair[order[: math.ceil(targets.window_size / 2)]]
    return np.vstack([nearest, -nearest])


def _joint_classes(targets: ScatterTargets, table: Floats) -> tuple[Ints, Ints, Floats]:
    """The class of each x and each y value, and by how much the table exceeds the data's share of each joint class."""
    x_limits = targets.x.class_limits(targets.limit_counts[0])
    y_limits = targets.y.class_limits(targets.limit_counts[1])
    x_class = np.searchsorted(x_limits, targets.x.values)
    y_class = np.searchsorted(y_limits, targets.y.values)
    excess = np.zeros((len(y_limits) + 1, len(x_limits) + 1))
    np.add.at(excess, (y_class[:, None], x_class), table)
    cloud = targets.cloud
    classes_of_data = (np.searchsorted(y_limits, cloud.y), np.searchsorted(x_limits, cloud.x))
    np.subtract.at(excess, classes_of_data, cloud.weights / cloud.weights.sum())
    return x_class, y_class, excess


def within_envelope(x: Margin, y: Margin, corners: Floats) -> Flags:
    """Which cells, as (y values, x values), lie in a polygon or on its edge. Without corners, all do."""
    columns, rows = np.meshgrid(x.values / x.spacing, y.values / y.spacing)
    if not len(corners):
        return np.ones(columns.shape, dtype=bool)
    polygon = corners / [x.spacing, y.spacing]
    inside = np.zeros(columns.shape, dtype=bool)
    on_edge = np.zeros(columns.shape, dtype=bool)
    for start, end in zip(polygon, np.roll(polygon, -1, axis=0), strict=True):
        run, rise = end - start
        right = columns - start[0]
        up = rows - start[1]
        if rise:
            # A cell is inside if a ray from it towards greater x crosses an odd number of edges.
            spans_the_row = (start[1] > rows) != (end[1] > rows)
            inside ^= spans_the_row & (right < up * run / rise)
        if run or rise:
            nearest = np.clip((right * run + up * rise) / (run**2 + rise**2), 0, 1)
            on_edge |= np.hypot(right - nearest * run, up - nearest * rise) < _ON_EDGE
    return inside | on_edge
