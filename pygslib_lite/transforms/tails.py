"""From scores or probabilities to values: a table in the middle, and a model for each tail."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Fingerprint, Floats, Ints
from pygslib_lite.base.weights import checked_weights
from pygslib_lite.errors import GslibError, counted, warn

LINEAR, POWER, HYPERBOLIC = 1, 2, 4
#: A tail as users give it: "linear", ("power", w) or ("hyperbolic", w).
TailModel: TypeAlias = str | tuple[str, float]

#: A number of greater magnitude is not a normal score.
LARGEST_SCORE = 10.0

_OPTIONS = {"linear": LINEAR, "power": POWER, "hyperbolic": HYPERBOLIC}
_AT_ONCE = 1 << 14
_MOST_BUCKETS = 1 << 20


class Tail(NamedTuple):
    """GSLIB's tail option and its parameter, which a linear tail ignores."""

    option: int = LINEAR
    parameter: float = 1.0

    @property
    def power(self) -> float:
        return 1.0 if self.option == LINEAR else self.parameter

    def checked(self) -> Tail:
        if self.option == POWER and self.parameter <= 0:
            raise GslibError(f"a power tail's parameter must be above 0, not {self.parameter:g}")
        if self.option == HYPERBOLIC and self.parameter < 1:
            raise GslibError(f"a hyperbolic tail's parameter must be at least 1, not {self.parameter:g}")
        return self

    def require_reach(self, highest: float) -> None:
        if self.option == HYPERBOLIC and highest <= 0:
            raise GslibError(f"a hyperbolic tail must start from a value above 0, but the highest is {highest:g}")

    def _fingerprint(self) -> Fingerprint:
        return "Tail", [self.option, self.parameter]


class Tails(NamedTuple):
    """The least and greatest result, and how the distribution goes out to them."""

    zmin: float
    zmax: float
    lower: Tail = Tail()
    upper: Tail = Tail()

    def uncovered(self, values: Floats) -> str | None:
        """What is wrong, if some of the values lie beyond the limits."""
        low, high = np.nanmin(values), np.nanmax(values)
        if self.zmin <= low and high <= self.zmax:
            return None
        return f"the limits, {self.zmin:.15g} to {self.zmax:.15g}, do not cover the values, {low:.15g} to {high:.15g}"

    def _fingerprint(self) -> Fingerprint:
        return "Tails", [self.zmin, self.zmax, self.lower, self.upper]


def usable_weights(name: str, given: ArrayLike | None, values: Floats) -> Floats:
    """A weight for each value; 0 where either is missing."""
    if given is not None:
        given = checks.column(name, given, len(values), "value")
        if lost := int(np.count_nonzero(np.isnan(given) & ~np.isnan(values))):
            warn(f"{name}: the weight is missing for {counted(lost, 'value')}, and counts as 0")
    return checked_weights(given, values)


def checked_tails(limits: ArrayLike | None, lower: TailModel, upper: TailModel, values: Floats) -> Tails:
    """The tails of the public arguments. Without limits they end where the values do."""
    models = tail_of("lower_tail", lower, ("power",)), tail_of("upper_tail", upper, ("power", "hyperbolic"))
    if limits is None:
        if any(model.option != LINEAR for model in models):
            raise GslibError("a tail model needs room beyond the data: give limits=(lowest, highest)")
        return Tails(float(np.nanmin(values)), float(np.nanmax(values)))
    ends = checks.floats("limits", limits)
    if ends.shape != (2,) or not ends[0] <= ends[1]:
        raise GslibError(f"limits must be two numbers, the lowest and then the highest, not {limits!r}")
    return Tails(float(ends[0]), float(ends[1]), *models)


def tail_of(name: str, given: Any, kinds: tuple[str, ...]) -> Tail:
    match given:
        case str("linear"):
            return Tail()
        case [str(kind), parameter] if kind in kinds:
            return Tail(_OPTIONS[kind], checks.number(f"the parameter of {name}", parameter)).checked()
    forms = " or ".join(f"({kind!r}, parameter)" for kind in kinds)
    raise GslibError(f"{name} must be 'linear' or {forms}, not {given!r}")


def in_blocks(function: Callable[[Floats], Floats], given: Any, out: Floats | None = None) -> Floats:
    """A function of an array of any shape, type and layout, taken a cache-sized piece at a time."""
    with np.nditer(
        [given, out],
        ["external_loop", "buffered", "zerosize_ok"],
        [["readonly"], ["writeonly", "allocate"]],
        op_dtypes=[float, float],
        casting="same_kind",
        buffersize=_AT_ONCE,
    ) as blocks:
        for block, result in blocks:
            result[...] = function(block)
        return blocks.operands[1]


class Polyline:
    """Linear interpolation between knots that never fall, exact at each knot and constant beyond the ends.

    Evenly spaced buckets say where to look, which is several times quicker than bisection on unordered input.
    """

    def __init__(self, x: Floats, y: Floats) -> None:
        self.x, self.y = x, y
        widths = np.diff(x, prepend=x[0])
        self._widths, self._rises = np.where(widths > 0, widths, 1.0), np.diff(y, prepend=y[0])
        buckets = min(8 * len(x), _MOST_BUCKETS)
        self._scale = buckets / max(float(x[-1] - x[0]), 1e-200)
        self._firsts = np.searchsorted(self._buckets(x), np.arange(buckets + 1))

    def _buckets(self, x: Floats) -> Ints:
        return ((x - self.x[0]) * self._scale).astype(np.intp)

    def at(self, x: Floats) -> tuple[Floats, Ints]:
        """The line's heights, and the first knot at or above each x."""
        inside = np.clip(x, self.x[0], self.x[-1])
        knot = self._firsts.take(self._buckets(np.fmax(inside, self.x[0])))  # fmax gives NaN a place
        knot += self.x.take(knot) < inside
        crowded = np.flatnonzero(self.x.take(knot) < inside)
        knot[crowded] = np.searchsorted(self.x, inside[crowded])
        short = (self.x.take(knot) - inside) / self._widths.take(knot)
        return self.y.take(knot) - short * self._rises.take(knot), knot

    def _fingerprint(self) -> Fingerprint:
        return "Polyline", [self.x, self.y, self._widths, self._rises, self._scale, self._firsts]


class BackTransform:
    """Values for normal scores, or if it is not `gaussian` for probabilities.

    The table's `values` and `scores` must not fall. Results are clipped to the limits; NaN stays NaN.
    """

    def __init__(self, values: Floats, scores: Floats, tails: Tails, *, gaussian: bool = True) -> None:
        tails.upper.require_reach(values[-1])
        self.values, self.scores, self.tails, self.gaussian = values, scores, tails, gaussian
        self._line = Polyline(scores, values)

    def __call__(self, scores: Floats, out: Floats | None = None) -> Floats:
        """An array of the same shape. `out` may be the scores themselves."""
        return in_blocks(self.block, scores, out)

    def block(self, scores: Floats) -> Floats:
        """The same for a short, flat array."""
        (zmin, zmax, lower, upper), first, last = self.tails, self.values[0], self.values[-1]
        values = self._line.at(scores)[0]
        if len(low := np.flatnonzero(scores < self.scores[0])):
            values[low] = zmin + (first - zmin) * self._share(scores[low], upper=False) ** (1 / lower.power)
        if len(high := np.flatnonzero(scores > self.scores[-1])):
            beyond = self._share(scores[high], upper=True)
            if upper.option == HYPERBOLIC:
                with np.errstate(divide="ignore", over="ignore"):
                    values[high] = last / beyond ** (1 / upper.power)
            else:
                values[high] = last + (zmax - last) * (1 - beyond) ** (1 / upper.power)
        if self.scores[-1] in self.scores[-2:-1]:  # the line stops at the first of equal knots
            values[scores == self.scores[-1]] = last
        return np.clip(values, zmin, zmax, out=values)

    def _share(self, scores: Floats, *, upper: bool) -> Floats:
        """The part of a tail's probability that lies further out than each score."""
        end = self.scores[-1 if upper else 0]
        if not self.gaussian:
            return (1 - scores) / (1 - end) if upper else scores / end
        from scipy.special import log_ndtr

        sign = -1 if upper else 1
        return np.exp(np.minimum(log_ndtr(sign * scores) - log_ndtr(sign * end), 0))

    def tail_scores(self, values: Floats, *, upper: bool) -> Floats:
        """The normal scores of values beyond one end of the table; infinite where no probability lies further out."""
        from scipy.special import ndtr, ndtri

        zmin, zmax, *models = self.tails
        model, end = models[upper], -1 if upper else 0
        inside, start = np.clip(values, zmin, zmax), self.values[end]
        if start == (zmax if upper else zmin):
            return np.full(len(values), self.scores[end])
        if not upper:
            return ndtri(ndtr(self.scores[0]) * ((inside - zmin) / (start - zmin)) ** model.power)
        if model.option == HYPERBOLIC:
            return -ndtri(ndtr(-self.scores[-1]) * (start / inside) ** model.power)
        return -ndtri(ndtr(-self.scores[-1]) * (1 - ((inside - start) / (zmax - start)) ** model.power))

    def _fingerprint(self) -> Fingerprint:
        return "BackTransform", [self.values, self.scores, self.tails, self.gaussian, self._line]


def from_probabilities(probabilities: Floats) -> Floats:
    """Normal scores, infinite at and beyond 0 and 1."""
    from scipy.special import ndtri

    return ndtri(np.clip(probabilities, 0, 1))


def to_probabilities(scores: Floats) -> Floats:
    from scipy.special import ndtr

    return ndtr(scores)
