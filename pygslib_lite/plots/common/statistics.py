"""The numbers behind the distribution plots: classes, quantiles and tables of statistics. Nothing is drawn here."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.weights import quantiles, sorted_with_probabilities
from pygslib_lite.errors import GslibError
from pygslib_lite.plots.common.style import Limits, Rows, span

MOST_CLASSES = 10_000


class Variable(NamedTuple):
    """The valid values of a variable, which have no NaN and have weights above 0.

    `weighted` says whether the user gave the weights, and `left_out` counts the records that were not valid.
    """

    name: str
    values: Floats
    weights: Floats
    weighted: bool = False
    left_out: int = 0

    @classmethod
    def of(cls, name: str, values: Floats, weights: Floats, weighted: bool) -> Variable:
        """The variable made of the records that have a weight above 0."""
        kept = weights > 0
        return cls(name, values[kept], weights[kept], weighted, left_out=int((~kept).sum()))

    def quantiles(self, probabilities: Floats | list[float]) -> Floats:
        """The weighted quantiles."""
        return quantiles(self.values, self.weights, probabilities)

    def moments(self) -> tuple[float, float]:
        """The mean and the standard deviation."""
        # The first value is taken off so that a constant has a standard deviation of exactly 0.
        first = self.values[0]
        mean = first + np.average(self.values - first, weights=self.weights)
        variance = np.average((self.values - mean) ** 2, weights=self.weights)
        return float(mean), float(np.sqrt(variance))


class Classes(NamedTuple):
    """The bars of a histogram. If `outer` is true, the first and last stand for everything below and above the rest."""

    edges: Floats
    heights: Floats
    counts: Ints
    outer: bool


def even_probabilities(count: int) -> Floats:
    """The middles of so many equal steps from 0 to 1."""
    return (np.arange(count) + 0.5) / count


def cumulative(variable: Variable, points: int = 0) -> tuple[Floats, Floats]:
    """Values and their cumulative probabilities: all the values, or so many quantiles if those are fewer."""
    if 0 < points < len(variable.values):
        probabilities = even_probabilities(points)
        return variable.quantiles(probabilities), probabilities
    return sorted_with_probabilities(variable.values, variable.weights)


def even_edges(limits: Limits, count: int, log: bool) -> Floats:
    """The edges of so many classes that look equally wide on the axis."""
    return np.geomspace(*limits, count + 1) if log else np.linspace(*limits, count + 1)


def classes(variable: Variable, edges: Floats, log: bool, *, closed: bool = False) -> Classes:
    """Each class's share of the weight. A class holds its lower edge; if `closed`, the last holds both edges."""
    # The edges move a little, so that a value of 0.3 is on the edge that was computed as 0.30000000000000004.
    slack = 1e-9 * np.diff(edges)
    last_slack = -slack[-1] if closed else slack[-1]
    bounds = edges - np.append(slack, last_slack)
    class_of_value = np.searchsorted(bounds, variable.values, side="right")
    bar_count = len(edges) + 1
    shares = np.bincount(class_of_value, variable.weights, bar_count) / variable.weights.sum()
    counts = np.bincount(class_of_value, minlength=bar_count)
    lowest = _edge_beyond(edges[0], edges[1], log)
    highest = _edge_beyond(edges[-1], edges[-2], log)
    return Classes(np.r_[lowest, edges, highest], shares, counts, outer=True)


def _edge_beyond(end: float, neighbour: float, log: bool) -> float:
    """The far edge of an outer bar, which looks as wide as the class next to it."""
    return end**2 / neighbour if log else 2 * end - neighbour


def equal_count_classes(values: Floats, size: int, log: bool) -> Classes:
    """Classes of `size` values, with heights in proportion to their density.

    The last takes the remainder too, which alone would make a spike. Ties merge classes that have no width.
    """
    ordered = np.sort(values)
    class_count = max(len(ordered) // size, 1)
    lower_edges = ordered[::size][:class_count]
    edges = np.unique(np.append(lower_edges, ordered[-1]))
    if len(edges) == 1:  # The values are all equal.
        edges = np.array(span(ordered, log))
    counts, _ = np.histogram(ordered, edges)
    widths = np.diff(np.log10(edges) if log else edges)
    density = counts / widths
    return Classes(edges, density / density.sum(), counts, outer=False)


def paired_quantiles(first: Variable, second: Variable, count: int) -> tuple[Floats, Floats]:
    """The points of a Q-Q plot."""
    probabilities = even_probabilities(count)
    return first.quantiles(probabilities), second.quantiles(probabilities)


def paired_probabilities(first: Variable, second: Variable, count: int) -> tuple[Floats, Floats]:
    """The points of a P-P plot: the probabilities of values spread, as GSLIB spreads them, over the shared range."""
    low = max(first.values.min(), second.values.min())
    high = min(first.values.max(), second.values.max())
    if high < low:
        raise GslibError("the two ranges of values do not overlap, so there is no P-P plot; draw a Q-Q plot")
    values = low + (np.arange(count) + 0.5) * (high - low) / (count + 1)
    return np.interp(values, *cumulative(first)), np.interp(values, *cumulative(second))


def correlation(x: Variable, y: Variable) -> float:
    """The weighted correlation, or NaN if either variable is constant."""
    x_mean, x_standard_deviation = x.moments()
    y_mean, y_standard_deviation = y.moments()
    if x_standard_deviation == 0 or y_standard_deviation == 0:
        return np.nan
    products = (x.values - x_mean) / x_standard_deviation * (y.values - y_mean) / y_standard_deviation
    return float(np.average(products, weights=x.weights))


def _ranked(variable: Variable) -> Variable:
    """The ranks of the values, without weights. Tied values share their mean rank."""
    _, group_of_value, counts = np.unique(variable.values, return_inverse=True, return_counts=True)
    mean_ranks = np.cumsum(counts) - (counts - 1) / 2
    return Variable(variable.name, mean_ranks[group_of_value], np.ones(len(group_of_value)))


def summary(variable: Variable, as_text: Callable[[float], str], left_out: str = "trimmed") -> Rows:
    """The table of one variable's statistics. `left_out` is the word for its invalid records."""
    mean, standard_deviation = variable.moments()
    minimum, lower_quartile, median, upper_quartile, maximum = variable.quantiles([0, 0.25, 0.5, 0.75, 1])
    numbers = {
        "mean": mean,
        "std. deviation": standard_deviation,
        "coef. of variation": standard_deviation / mean if minimum >= 0 and mean > 0 else np.nan,
        "maximum": maximum,
        "upper quartile": upper_quartile,
        "median": median,
        "lower quartile": lower_quartile,
        "minimum": minimum,
    }
    return _rows(variable, numbers, as_text, left_out)


def joint_summary(
    x: Variable, y: Variable, as_text: Callable[[float], str], left_out: str = "trimmed", drawn: int | None = None
) -> Rows:
    """The table of a scatter plot's statistics, with the number of points `drawn` if that is given."""
    x_mean, x_standard_deviation = x.moments()
    y_mean, y_standard_deviation = y.moments()
    numbers = {
        "x mean": x_mean,
        "x std. deviation": x_standard_deviation,
        "y mean": y_mean,
        "y std. deviation": y_standard_deviation,
        "correlation": correlation(x, y),
        "rank correlation": correlation(_ranked(x), _ranked(y)),
    }
    return _rows(x, numbers, as_text, left_out, drawn)


def _rows(
    variable: Variable,
    numbers: dict[str, float],
    as_text: Callable[[float], str],
    left_out: str,
    drawn: int | None = None,
) -> Rows:
    """The counts, then the statistics, and then a note if there were weights."""
    rows = [("data", str(len(variable.values)))]
    if drawn is not None:
        rows.append(("drawn", str(drawn)))
    if variable.left_out:
        rows.append((left_out, str(variable.left_out)))
    for name, value in numbers.items():
        rows.append((name, "undefined" if np.isnan(value) else as_text(value)))
    if variable.weighted:
        rows.append(("weights used", ""))
    return rows
