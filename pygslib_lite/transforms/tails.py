"""From normal scores or probabilities back to values: a table in the middle, and a model for each tail.

`Tail` and `Tails` say how a distribution goes on beyond its data. `BackTransform` applies them, and interpolates
within the table by a `Polyline`.
"""

from __future__ import annotations

from collections.abc import Callable
from enum import IntEnum
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Fingerprint, Floats, Ints
from pygslib_lite.base.weights import checked_weights
from pygslib_lite.engine import loader
from pygslib_lite.engine.threads import thread_count
from pygslib_lite.errors import GslibError, counted, warn


class TailOption(IntEnum):
    """The tail models, with the codes that they have in GSLIB's par files."""

    LINEAR = 1
    POWER = 2
    HYPERBOLIC = 4


LINEAR = TailOption.LINEAR
POWER = TailOption.POWER
HYPERBOLIC = TailOption.HYPERBOLIC

#: A tail as users give it: "linear", ("power", w) or ("hyperbolic", w).
TailModel: TypeAlias = Literal["linear"] | tuple[Literal["power", "hyperbolic"], float]

#: A number of greater magnitude is not a normal score.
LARGEST_SCORE = 10.0

_VALUES_PER_CHUNK = 1 << 15  # A chunk and its temporary arrays fit in the cache.
_FEWEST_VALUES_PER_THREAD = 1 << 20
_BUCKETS_PER_KNOT = 8
_MOST_BUCKETS = 1 << 20


class Tail(NamedTuple):
    """The code of a `TailOption`, and its parameter, which a linear tail ignores."""

    option: int = LINEAR
    parameter: float = 1.0

    @property
    def power(self) -> float:
        """The exponent of the model. A linear tail is a power tail with the exponent 1."""
        return 1.0 if self.option == LINEAR else self.parameter

    def checked(self) -> Tail:
        """This tail, if its parameter is valid."""
        if self.option == POWER and self.parameter <= 0:
            raise GslibError(f"a power tail's parameter must be above 0, not {self.parameter:g}")
        if self.option == HYPERBOLIC and self.parameter < 1:
            raise GslibError(f"a hyperbolic tail's parameter must be at least 1, not {self.parameter:g}")
        return self

    def require_reach(self, highest: float) -> None:
        """Refuse an upper tail that cannot start from the `highest` value of a table."""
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
        low = np.nanmin(values)
        high = np.nanmax(values)
        if self.zmin <= low and high <= self.zmax:
            return None
        return f"the limits, {self.zmin:.15g} to {self.zmax:.15g}, do not cover the values, {low:.15g} to {high:.15g}"

    def _fingerprint(self) -> Fingerprint:
        return "Tails", [self.zmin, self.zmax, self.lower, self.upper]


def usable_weights(name: str, given: ArrayLike | None, values: Floats) -> Floats:
    """A weight for each value, and 0 where either is missing. A missing weight brings a warning."""
    if given is not None:
        given = checks.column(name, given, len(values), "value")
        missing = int(np.count_nonzero(np.isnan(given) & ~np.isnan(values)))
        if missing:
            warn(f"{name}: the weight is missing for {counted(missing, 'value')}, and counts as 0")
    return checked_weights(given, values)


def checked_tails(limits: ArrayLike | None, lower: TailModel, upper: TailModel, values: Floats) -> Tails:
    """The tails of the public arguments. Without limits they end where the values do."""
    lower_tail = tail_of("lower_tail", lower, ("power",))
    upper_tail = tail_of("upper_tail", upper, ("power", "hyperbolic"))
    if limits is None:
        if lower_tail.option != LINEAR or upper_tail.option != LINEAR:
            raise GslibError("a tail model needs room beyond the data: give limits=(lowest, highest)")
        return Tails(float(np.nanmin(values)), float(np.nanmax(values)))
    ends = checks.floats("limits", limits)
    if ends.shape != (2,) or not ends[0] <= ends[1]:
        raise GslibError(f"limits must be two numbers, the lowest and then the highest, not {limits!r}")
    return Tails(float(ends[0]), float(ends[1]), lower_tail, upper_tail)


def tail_of(name: str, given: Any, kinds: tuple[str, ...]) -> Tail:
    """The tail of the public argument `name`, which may be "linear" or one of `kinds` with its parameter."""
    match given:
        case str("linear"):
            return Tail()
        case [str(kind), parameter] if kind in kinds:
            option = TailOption[kind.upper()]
            return Tail(option, checks.number(f"the parameter of {name}", parameter)).checked()
    forms = " or ".join(f"({kind!r}, parameter)" for kind in kinds)
    raise GslibError(f"{name} must be 'linear' or {forms}, not {given!r}")


def in_blocks(
    function: Callable[[Floats], Floats], given: Any, out: Floats | None = None, *, threaded: bool = False
) -> Floats:
    """Apply a function of flat arrays to an array of any shape, type and layout, a cache-sized chunk at a time.

    If it may be `threaded`, the function is called from several threads for a large array.
    """
    whole = np.nditer(
        [given, out],
        flags=["external_loop", "buffered", "delay_bufalloc", "ranged", "zerosize_ok"],
        op_flags=[["readonly"], ["writeonly", "allocate"]],
        op_dtypes=[float, float],
        casting="same_kind",
        buffersize=_VALUES_PER_CHUNK,
    )
    parts = max(min(thread_count(), whole.itersize // _FEWEST_VALUES_PER_THREAD), 1) if threaded else 1

    def apply(part: int) -> None:
        with whole.copy() as chunks:
            chunks.iterrange = (whole.itersize * part // parts, whole.itersize * (part + 1) // parts)  # type: ignore[misc]
            for chunk, result in chunks:
                result[...] = function(chunk)

    with whole:
        if parts == 1:
            apply(0)
        else:
            from concurrent.futures import ThreadPoolExecutor

            with ThreadPoolExecutor(parts) as pool:
                list(pool.map(apply, range(parts)))
        return whole.operands[1]


class Polyline:
    """Linear interpolation between knots whose x never falls. It is exact at each knot, and constant beyond the ends.

    Evenly spaced buckets say where to look, which on unordered input is several times faster than bisection.
    """

    def __init__(self, x: Floats, y: Floats) -> None:
        self.x = x
        self.y = y
        # These are the width and the rise of the segment that ends at each knot.
        widths = np.diff(x, prepend=x[0])
        rises = np.diff(y, prepend=y[0])
        self._knots = np.column_stack([x, y, np.where(widths > 0, widths, 1.0), rises])

        bucket_count = min(_BUCKETS_PER_KNOT * len(x), _MOST_BUCKETS)
        self._buckets_per_unit = bucket_count / max(float(x[-1] - x[0]), 1e-200)
        bucket_of_knot = ((x - x[0]) * self._buckets_per_unit).astype(np.intp)
        self._first_knots = np.searchsorted(bucket_of_knot, np.arange(bucket_count + 1)).astype(np.int32)

    def at(self, x: Floats) -> tuple[Floats, Ints]:
        """The line's height at each of a flat array of x, and the index of the first knot at or above it."""
        if not len(x):
            return np.empty(0), np.empty(0, dtype=int)
        on_polyline = loader.fortran.distributions_api.on_polyline
        heights, knots = on_polyline(self._knots.T, self._first_knots, self._buckets_per_unit, x)
        return heights, knots

    def _fingerprint(self) -> Fingerprint:
        return "Polyline", [*self._knots.T, self._buckets_per_unit, self._first_knots.astype(np.int64)]


class BackTransform:
    """Gives the values of normal scores, or of probabilities if it is not `gaussian`.

    The table's `values` and `scores` must not fall. Results are clipped to the limits, and NaN stays NaN.
    """

    def __init__(self, values: Floats, scores: Floats, tails: Tails, *, gaussian: bool = True) -> None:
        tails.upper.require_reach(values[-1])
        self.values = values
        self.scores = scores
        self.tails = tails
        self.gaussian = gaussian
        self._line = Polyline(scores, values)

    def __call__(self, scores: Floats, out: Floats | None = None) -> Floats:
        """The values of an array of any shape. `out` may be the scores themselves."""
        return in_blocks(self.block, scores, out, threaded=True)

    def block(self, scores: Floats) -> Floats:
        """The values of one short, flat array."""
        values, _ = self._line.at(scores)
        below = np.flatnonzero(scores < self.scores[0])
        if len(below):
            values[below] = self._lower_tail_values(scores[below])
        above = np.flatnonzero(scores > self.scores[-1])
        if len(above):
            values[above] = self._upper_tail_values(scores[above])
        if len(self.scores) > 1 and self.scores[-2] == self.scores[-1]:
            # The line stops at the first of equal knots, but the table's last score must give its last value.
            values[scores == self.scores[-1]] = self.values[-1]
        return np.clip(values, self.tails.zmin, self.tails.zmax, out=values)

    def _lower_tail_values(self, scores: Floats) -> Floats:
        """The values of scores below the table."""
        zmin = self.tails.zmin
        further_out = self._share_further_out(scores, upper=False)
        return zmin + (self.values[0] - zmin) * further_out ** (1 / self.tails.lower.power)

    def _upper_tail_values(self, scores: Floats) -> Floats:
        """The values of scores above the table, before they are clipped."""
        last = self.values[-1]
        exponent = 1 / self.tails.upper.power
        further_out = self._share_further_out(scores, upper=True)
        if self.tails.upper.option == HYPERBOLIC:
            with np.errstate(divide="ignore", over="ignore"):
                return last / further_out**exponent
        return last + (self.tails.zmax - last) * (1 - further_out) ** exponent

    def _share_further_out(self, scores: Floats, *, upper: bool) -> Floats:
        """The share of a tail's probability that lies further out than each score."""
        end = self.scores[-1] if upper else self.scores[0]
        if not self.gaussian:
            return (1 - scores) / (1 - end) if upper else scores / end
        from scipy.special import log_ndtr

        # Logarithms keep the ratio exact far into the tail, where the probabilities themselves underflow.
        sign = -1 if upper else 1
        log_share = log_ndtr(sign * scores) - log_ndtr(sign * end)
        return np.exp(np.minimum(log_share, 0))

    def tail_scores(self, values: Floats, *, upper: bool) -> Floats:
        """The normal scores of values beyond one end of the table; infinite where no probability lies further out."""
        from scipy.special import ndtr, ndtri

        end = -1 if upper else 0
        limit = self.tails.zmax if upper else self.tails.zmin
        start = self.values[end]
        if start == limit:  # The tail has no room.
            return np.full(len(values), self.scores[end])

        inside = np.clip(values, self.tails.zmin, self.tails.zmax)
        if not upper:
            further_out = ((inside - limit) / (start - limit)) ** self.tails.lower.power
            return ndtri(ndtr(self.scores[0]) * further_out)
        if self.tails.upper.option == HYPERBOLIC:
            further_out = (start / inside) ** self.tails.upper.power
        else:
            further_out = 1 - ((inside - start) / (limit - start)) ** self.tails.upper.power
        return -ndtri(ndtr(-self.scores[-1]) * further_out)

    def _fingerprint(self) -> Fingerprint:
        return "BackTransform", [self.values, self.scores, self.tails, self.gaussian, self._line]


def from_probabilities(probabilities: Floats) -> Floats:
    """The normal scores of cumulative probabilities. They are infinite at and beyond 0 and 1."""
    from scipy.special import ndtri

    return ndtri(np.clip(probabilities, 0, 1))


def to_probabilities(scores: Floats) -> Floats:
    """The cumulative probabilities of normal scores."""
    from scipy.special import ndtr

    return ndtr(scores)
