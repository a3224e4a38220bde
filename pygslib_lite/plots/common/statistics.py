"""The numbers behind the distribution plots. Values have no NaN, and weights are above 0."""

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
    """The valid values of a variable, and how many others it had."""

    name: str
    values: Floats
    weights: Floats
    weighted: bool = False
    left_out: int = 0

    @classmethod
    def of(cls, name: str, values: Floats, weights: Floats, weighted: bool) -> Variable:
        kept = weights > 0
        return cls(name, values[kept], weights[kept], weighted, int((~kept).sum()))

    def quantiles(self, probabilities: Floats | list[float]) -> Floats:
        return quantiles(self.values, self.weights, probabilities)

    def moments(self) -> tuple[float, float]:
        """The mean and the standard deviation."""
        first = self.values[0]  # taken off so that a constant has a deviation of exactly 0
        mean = first + np.average(self.values - first, weights=self.weights)
        return float(mean), float(np.sqrt(np.average((self.values - mean) ** 2, weights=self.weights)))


class Classes(NamedTuple):
    """The bars of a histogram. Those that are `outer` stand for everything below or above the others."""

    edges: Floats
    heights: Floats
    counts: Ints
    outer: bool


def even_probabilities(count: int) -> Floats:
    return (np.arange(count) + 0.5) / count


def cumulative(variable: Variable, points: int = 0) -> tuple[Floats, Floats]:
    """Values and their probabilities: all of them, or so many quantiles if those are fewer."""
    if 0 < points < len(variable.values):
        return variable.quantiles(even_probabilities(points)), even_probabilities(points)
    return sorted_with_probabilities(variable.values, variable.weights)


def even_edges(limits: Limits, count: int, log: bool) -> Floats:
    return np.geomspace(*limits, count + 1) if log else np.linspace(*limits, count + 1)


def classes(variable: Variable, edges: Floats, log: bool, *, closed: bool = False) -> Classes:
    """Shares of the weight. A class holds its lower edge; if `closed`, the last one holds its upper edge too."""
    # A value of 0.3 is on the edge that was computed as 0.30000000000000004.
    slack = 1e-9 * np.diff(edges)
    bounds = edges - np.append(slack, -slack[-1] if closed else slack[-1])
    place = np.searchsorted(bounds, variable.values, side="right")
    shares = np.bincount(place, variable.weights, len(edges) + 1) / variable.weights.sum()
    below, above = (e[0] ** 2 / e[1] if log else 2 * e[0] - e[1] for e in (edges, edges[::-1]))
    return Classes(np.r_[below, edges, above], shares, np.bincount(place, minlength=len(edges) + 1), True)


def equal_count_classes(values: Floats, size: int, log: bool) -> Classes:
    """Classes of `size` values, with heights that go as their density.

    The last takes the remainder too, which alone would make a spike. Ties merge classes that have no width.
    """
    ordered = np.sort(values)
    edges = np.unique(np.append(ordered[::size][: max(len(ordered) // size, 1)], ordered[-1]))
    edges = edges if len(edges) > 1 else np.array(span(ordered, log))
    counts = np.histogram(ordered, edges)[0]
    density = counts / np.diff(np.log10(edges) if log else edges)
    return Classes(edges, density / density.sum(), counts, False)


def paired_quantiles(first: Variable, second: Variable, count: int) -> tuple[Floats, Floats]:
    return first.quantiles(even_probabilities(count)), second.quantiles(even_probabilities(count))


def paired_probabilities(first: Variable, second: Variable, count: int) -> tuple[Floats, Floats]:
    """The probabilities of values spread over the range that the two share."""
    low, high = max(first.values.min(), second.values.min()), min(first.values.max(), second.values.max())
    if high < low:
        raise GslibError("the two ranges of values do not overlap, so there is no P-P plot; draw a Q-Q plot")
    values = low + (np.arange(count) + 0.5) * (high - low) / (count + 1)
    return np.interp(values, *cumulative(first)), np.interp(values, *cumulative(second))


def correlation(x: Variable, y: Variable) -> float:
    """NaN if either is constant."""
    (x_mean, x_deviation), (y_mean, y_deviation) = x.moments(), y.moments()
    if not (x_deviation and y_deviation):
        return np.nan
    return float(np.average((x.values - x_mean) / x_deviation * (y.values - y_mean) / y_deviation, weights=x.weights))


def _ranked(variable: Variable) -> Variable:
    """Without weights, and with the mean rank for ties."""
    _, group, counts = np.unique(variable.values, return_inverse=True, return_counts=True)
    return Variable(variable.name, (np.cumsum(counts) - (counts - 1) / 2)[group], np.ones(len(group)))


def summary(variable: Variable, form: Callable[[float], str], left_out: str = "trimmed") -> Rows:
    mean, deviation = variable.moments()
    least, lower, median, upper, most = variable.quantiles([0, 0.25, 0.5, 0.75, 1])
    numbers = {
        "mean": mean,
        "std. deviation": deviation,
        "coef. of variation": deviation / mean if least >= 0 and mean > 0 else np.nan,
        "maximum": most,
        "upper quartile": upper,
        "median": median,
        "lower quartile": lower,
        "minimum": least,
    }
    return _rows(variable, {}, numbers, form, left_out)


def joint_summary(
    x: Variable, y: Variable, form: Callable[[float], str], left_out: str = "trimmed", drawn: int | None = None
) -> Rows:
    numbers = {
        **dict(zip(("x mean", "x std. deviation"), x.moments(), strict=True)),
        **dict(zip(("y mean", "y std. deviation"), y.moments(), strict=True)),
        "correlation": correlation(x, y),
        "rank correlation": correlation(_ranked(x), _ranked(y)),
    }
    return _rows(x, {} if drawn is None else {"drawn": drawn}, numbers, form, left_out)


def _rows(
    variable: Variable, counts: dict[str, int], numbers: dict[str, float], form: Callable[[float], str], left_out: str
) -> Rows:
    counts = {"data": len(variable.values), **counts, **({left_out: variable.left_out} if variable.left_out else {})}
    return [
        *((name, str(count)) for name, count in counts.items()),
        *((name, "undefined" if np.isnan(value) else form(value)) for name, value in numbers.items()),
        *([("weights used", "")] if variable.weighted else []),
    ]
