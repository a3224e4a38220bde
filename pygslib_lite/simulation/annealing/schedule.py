"""What the annealers share: the scaling of their objective, and the run of their tries in chunks.

Each problem keeps its own arrays, and hands over an engine routine with those already bound. The rest of that
routine's arguments are the same for all: see fortran/api/annealing_api.f90.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from pygslib_lite.base import progress
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.engine.pacing import paced
from pygslib_lite.errors import warn

#: Why a run ended, by the engine's code.
_ENDINGS = ("at the most tries", "at the goal", "after too many stalls", "after too many tries without effect")
#: A count that no run reaches, and that a floating-point number holds exactly.
_NEVER = 2.0**53
_MOST_TRIES_AT_ONCE = 1 << 22
#: Every try costs about so many operations, whatever its problem adds.
_OPERATIONS_PER_TRY = 50


class Schedule(NamedTuple):
    """When a run cools, and when it ends. The defaults give a plain descent.

    Attributes:
        most_tries: The run ends after so many tries.
        temperature: The first temperature, in units of the objective, which starts at 1.
        goal: The run ends when the objective is below this.
        cooling: The factor from one temperature to the next.
        tries_per_step: The most tries at one temperature. To reach them is a stall.
        kept_per_step: The most kept tries at one temperature.
        most_stalls: The run ends after so many stalls in a row.
        most_unchanged: The run ends after more tries in a row than this that leave the objective as it is.
        cold_offers: The most changes that one try offers at a temperature of 0.
    """

    most_tries: float
    temperature: float = 0.0
    goal: float = 0.0
    cooling: float = 1.0
    tries_per_step: float = _NEVER
    kept_per_step: float = _NEVER
    most_stalls: float = _NEVER
    most_unchanged: float = _NEVER
    cold_offers: int = 1


class Problem(NamedTuple):
    """A starting state, as the shared loop sees it.

    Attributes:
        routine: The engine's routine, with the problem's own arguments bound.
        sums: The running sums of the state, in the routine's order.
        components: The name of each component of the objective.
        weights: The user's weight of each, which is 0 if it is switched off.
        probes: The number of trial changes that set the scale of each component.
        cost: Roughly, the operations in one try.
    """

    routine: Callable[..., tuple[Floats, Floats]]
    sums: Floats
    components: Sequence[str]
    weights: Floats
    probes: int
    cost: float


class Outcome(NamedTuple):
    """How a run ended: its tries, its objective, the reason, and the unweighted misfit of each component in use."""

    tries: int
    objective: float
    ending: str
    misfits: dict[str, float]


def engine_state(generator: np.random.Generator) -> Ints:
    """The four words that start the engine's random generator."""
    return generator.integers(-(2**63), 2**63, size=4)


def random_probabilities(generator: np.random.Generator, count: int) -> Floats:
    """The start of a smoothing: uniform numbers, scaled to sum to 1."""
    numbers = generator.random(count)
    return numbers / numbers.sum()


def even_levels(count: int) -> Floats:
    """The probabilities that cut a distribution into `count` + 1 equal parts."""
    return np.arange(1, count + 1) / (count + 1)


def minimize(problem: Problem, schedule: Schedule, state: Ints) -> Outcome:
    """Change the problem's arrays in place, until the schedule ends the run. The chunks do not affect the result."""
    rules = np.array(schedule[2:], dtype=float)
    course = np.zeros(7)
    course[2] = schedule.temperature
    most_tries = math.floor(min(schedule.most_tries, _NEVER))

    misfits, changes = problem.routine(problem.probes, True, rules, problem.weights, course, state, problem.sums)
    weights = _scaled_weights(problem, misfits, changes)
    if most_tries:
        _warn_of_idle_components(problem, changes)
    if weights.any():
        cost = (_OPERATIONS_PER_TRY + problem.cost) * schedule.cold_offers
        for chunk in paced(most_tries, cost, _MOST_TRIES_AT_ONCE):
            misfits, _ = problem.routine(chunk.stop - chunk.start, False, rules, weights, course, state, problem.sums)
            if course[0]:
                break
    progress.report(1, 1)

    in_use = np.flatnonzero(problem.weights).tolist()
    named_misfits = {problem.components[index]: float(misfits[index]) for index in in_use}
    objective = float(np.sum(weights * misfits))
    return Outcome(int(course[1]), objective, _ENDINGS[int(course[0])], named_misfits)


def _scaled_weights(problem: Problem, misfits: Floats, changes: Floats) -> Floats:
    """Weights under which a try moves each component in proportion to the user's, and the objective starts at 1."""
    weights = np.zeros(len(changes))
    np.divide(problem.weights, changes, out=weights, where=changes > 0)
    objective = np.sum(weights * misfits)
    if objective == 0:
        return np.zeros(len(changes))
    return weights / objective


def _warn_of_idle_components(problem: Problem, changes: Floats) -> None:
    """Warn of an objective that lacks what the user asked for."""
    if not problem.weights.any():
        warn("no component of the objective is switched on with a weight above 0, so the result is the random start")
    for name, weight, change in zip(problem.components, problem.weights, changes, strict=True):
        if weight and not change:
            warn(f"the objective leaves out the {name}: none of {problem.probes:,} trial changes had any effect on it")
