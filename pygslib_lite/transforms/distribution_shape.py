"""How a distribution that is known at a few thresholds is completed between and beyond them.

The summaries of indicator kriging and the indicator simulators use the same completed distributions.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.weights import checked_weights, sorted_with_probabilities
from pygslib_lite.errors import GslibError
from pygslib_lite.transforms.tails import HYPERBOLIC, Tail, TailModel, tail_of

#: GSLIB's option code for a part of a distribution that follows a table of values.
TABLE = 3


class Shape(NamedTuple):
    """How a distribution runs below, between and above its thresholds.

    Attributes:
        limits: The lowest and the highest possible value.
        parts: The models of the lower tail, the middle and the upper tail.
        table: Ascending values and their probabilities, for the parts that follow a table.
    """

    limits: tuple[float, float]
    parts: Sequence[Tail]
    table: tuple[Floats, Floats] | None = None

    def checked(self, thresholds: Floats) -> Shape:
        """This shape, if it suits the thresholds."""
        lowest, highest = self.limits
        if not lowest <= thresholds[0] <= thresholds[-1] <= highest:
            raise GslibError(f"the limits, {lowest:g} to {highest:g}, must enclose the thresholds")
        if self.table is None and any(part.option == TABLE for part in self.parts):
            raise GslibError("a tabulated part needs a table of reference values")
        upper_tail = self.parts[2]
        if upper_tail.option == HYPERBOLIC:
            upper_tail.require_reach(thresholds[-1])
        return self

    @property
    def arguments(self) -> tuple[Any, ...]:
        """The leading arguments of the engine's routines, which take a table even if no part uses it."""
        options = tuple(part.option for part in self.parts)
        parameters = tuple(part.parameter for part in self.parts)
        values, probabilities = self.table or (np.zeros(1), np.ones(1))
        return self.limits, parameters, options, values, probabilities


#: Categories have no tails, but the engine takes a shape all the same.
NO_SHAPE = Shape((0.0, 1.0), [Tail()] * 3)


def shape_of(
    limits: tuple[float, float],
    lower_tail: TailModel | Literal["table"],
    middle: TailModel | Literal["table"],
    upper_tail: TailModel | Literal["table"],
    reference: ArrayLike | None,
    reference_weights: ArrayLike | None,
) -> Shape:
    """The shape that a public function's arguments describe. `summarize_distributions` documents them."""
    if np.shape(limits) != (2,):
        raise GslibError("limits must be two numbers: the lowest and the highest value")
    return Shape(
        limits=(checks.number("limits", limits[0]), checks.number("limits", limits[1])),
        parts=[_part("lower_tail", lower_tail), _part("middle", middle), _part("upper_tail", upper_tail)],
        table=_reference_table(reference, reference_weights),
    )


def _part(name: str, given: TailModel | Literal["table"]) -> Tail:
    """The model of a tail or of the middle."""
    if given == "table":
        return Tail(TABLE)
    allowed = ("power", "hyperbolic") if name == "upper_tail" else ("power",)
    return tail_of(name, given, allowed)


def _reference_table(reference: ArrayLike | None, weights: ArrayLike | None) -> tuple[Floats, Floats] | None:
    """The reference values in ascending order with their probabilities, if there are any."""
    if reference is None:
        return None
    values = checks.variable("reference", reference)
    return sorted_with_probabilities(values, checked_weights(weights, values))
