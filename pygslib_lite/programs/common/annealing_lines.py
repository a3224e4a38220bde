"""The par lines, inputs and summaries that histsmth, scatsmth, sasim, anneal and bivplt share."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pygslib_lite.base.acorn import MODULUS
from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import counted, warn
from pygslib_lite.programs.common import simulation_lines
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import COUNT, REAL, SOME, Field, File, Item, Numbers, Parameters
from pygslib_lite.simulation.annealing.scatter import Margin
from pygslib_lite.simulation.annealing.schedule import Outcome, Schedule
from pygslib_lite.simulation.realizations import stream

#: As in GSLIB, a datum's weight must be above this to count in a smoothing.
LEAST_WEIGHT = 1e-10
#: A number of quantiles or of class limits.
LIMIT_COUNT = Field(int, least=0, most=10_000)
#: Values are equally spaced if none is out of step by more than this share of the spacing, or than GSLIB's rounding.
_UNEVEN_SHARE = 0.05
_GSLIB_ROUNDING = 1e-4
#: Probabilities that miss a total of 1 by more than this are no distribution.
_TOTAL_TOLERANCE = 0.02
_CORRELATION_TOLERANCE = 0.1

PAIR_COLUMNS = Numbers("5 6 0", "columns: x, y, weight (0: none)", "ixv, iyv, iwt", x=SOME, y=SOME, weight=COUNT)


def objective_lines(components: Sequence[str], switches: str, weights: str) -> list[Item]:
    """The line that switches each component of an objective on or off, and the line of their weights."""
    count = len(components)
    return [
        Numbers(switches, f"1 to match the {', '.join(components)}", switches=Field(int, choices=(0, 1), count=count)),
        Numbers(weights, "their weights", weights=Field(least=0, count=count)),
    ]


def component_weights(par: Parameters) -> Floats:
    """The weight of each component of `objective_lines`, which is 0 if it is switched off."""
    return np.multiply(par.switches, par.weights)


def descent_line(example: str, unit: str) -> Numbers:
    """The line that says when a smoothing ends. Its counts are multiples of the number of values or cells."""
    return Numbers(
        example,
        f"most tries per {unit}; reporting interval (unused); goal; random seed",
        "maxpert, report, omin, seed",
        note="The objective starts at 1, and the run ends when it is below the goal.",
        most_tries=Field(least=0),
        reporting=REAL,
        goal=REAL,
        seed=simulation_lines.SEED.fields["seed"],
    )


def descent(par: Parameters, size: int) -> Schedule:
    """The schedule of `descent_line`, for so many values or cells."""
    return Schedule(par.most_tries * size, goal=par.goal)


def generator(par: Parameters, realization: int = 0) -> np.random.Generator:
    """The random numbers of one realization. The seed has the same limits as in the other simulation programs."""
    simulation_lines.uniforms(par)
    return stream(par.seed % MODULUS, realization)


def describe(outcome: Outcome) -> str:
    """How a run ended, for a summary."""
    misfits = ", ".join(f"{name} {misfit:.3g}" for name, misfit in outcome.misfits.items())
    ending = f"ended {outcome.ending}, with the objective at {outcome.objective:.3g}"
    return f"{ending} after {counted(outcome.tries, 'try', 'tries')}; misfits: {misfits or 'none'}"


def warn_of_missed_correlation(outcomes: Sequence[Outcome]) -> None:
    """Warn if some run that made tries ended far from its target correlation."""
    squared_misses = [outcome.misfits.get("correlation", 0.0) for outcome in outcomes if outcome.tries]
    miss = np.sqrt(max(squared_misses, default=0.0))
    if miss > _CORRELATION_TOLERANCE:
        warn(f"the correlation misses its target by {miss:.2f}; give it more weight, or allow more tries")


def positive_logarithms(values: Floats) -> Floats:
    """The base-10 logarithms, with NaN for the values that have none."""
    return np.log10(np.where(values > 0, values, np.nan))


def margin_lines(axis: str, example: str) -> list[Item]:
    """The file and the columns of the smoothed distribution of "x" or "y"."""
    columns = {f"{axis}_columns": Field(int, least=1, count=2)}
    return [
        File(f"{axis}_margin", example, f"file of the smoothed distribution of {axis}", note="As from histsmth."),
        Numbers("2 3", "its columns: value, probability", **columns),  # type: ignore[arg-type]
    ]


def read_margin(par: Parameters, axis: str) -> Margin:
    """The distribution that `margin_lines` name."""
    line = f"{axis}_columns"
    source = Input(par, f"{axis}_margin", line)
    path = source.table.path
    value_column, probability_column = getattr(par, line)
    margin = Margin(source.raw(value_column), source.raw(probability_column))
    if len(source) < 2 or not (np.diff(margin.values) >= 0).all() or margin.spacing == 0:
        raise par.error(line, f"{path}, column {value_column}, must hold two or more ascending values")
    even_values = np.linspace(margin.values[0], margin.values[-1], len(source))
    if np.abs(margin.values - even_values).max() > max(_UNEVEN_SHARE * margin.spacing, _GSLIB_ROUNDING):
        problem = f"{path}, column {value_column}, is not equally spaced; after a smoothing of logarithms, use theirs"
        raise par.error(line, problem)
    if not (margin.probabilities >= 0).all() or not margin.probabilities.any():
        raise par.error(line, f"{path}, column {probability_column}, must hold a probability for every value")
    total = margin.probabilities.sum()
    if abs(total - 1) > _TOTAL_TOLERANCE:
        warn(f"{path}, column {probability_column}: the probabilities sum to {total:.4g}, not 1")
    return margin
