"""histsmth: a smooth distribution with the mean, variance and quantiles of the data."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pygslib_lite.base import dry_run
from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import counted, warn
from pygslib_lite.io.files import replacing
from pygslib_lite.io.writing import Column, write_header, write_rows
from pygslib_lite.plots.common import smoothed, style
from pygslib_lite.plots.common.statistics import MOST_CLASSES, Variable
from pygslib_lite.programs.common import annealing_lines, figures, par_lines
from pygslib_lite.programs.common.echo import COORDINATE
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import COUNT, FLAG, REAL, SOME, Field, File, Numbers, Parameters, Repeat, Schema
from pygslib_lite.simulation.annealing.histogram import COMPONENTS, HistogramTargets, smooth_histogram
from pygslib_lite.simulation.annealing.schedule import even_levels

#: A target mean or variance below this stands for the data's.
_NOT_GIVEN = -990
_MOST_VALUES = 1_000_000


def _check_window(par: Parameters) -> str | None:
    if 4 * par.half_width > par.value_count:
        return f"{par.half_width} is more than a quarter of the {par.value_count} values"
    return None


SCHEMA = Schema(
    "histsmth",
    [
        File("data", "deposit.dat", "data file", "datafl", role="optional", note="Without it, give every target."),
        figures.COLUMNS,
        par_lines.TRIMMING,
        figures.title("Smoothed copper grades"),
        File("plot", "histsmth.png", "plot file (.png, .pdf, .svg, .ps ...)", "psfl", role="output"),
        Numbers("20", "number of bars in the plot", "nhist", bars=Field(int, least=1, most=MOST_CLASSES)),
        par_lines.output("histsmth.out"),
        Numbers(
            "40 0.03 5",
            "number of values, the first, the last",
            "nz, zmin, zmax",
            note="Data count if first <= value < last. If the last is below the first, they are the data's extremes.",
            value_count=Field(int, least=4, most=_MOST_VALUES),
            first=REAL,
            last=REAL,
        ),
        Numbers("1", "1 works on logarithms", "ilog", note="The par file's values stay in data units.", log=FLAG),
        annealing_lines.descent_line("1500 500 0.0001 69069", "value"),
        *annealing_lines.objective_lines(COMPONENTS, "1 1 1 1", "1 1 2 2"),
        Numbers("2", "neighbours on each side that a smooth value follows", half_width=SOME, check=_check_window),
        Numbers(
            "-999 -999",
            "target mean and variance",
            note="Below -990, and always with logarithms, they are the data's.",
            mean=REAL,
            variance=REAL,
        ),
        Numbers("9", "number of quantiles from the data", "ndq", data_quantiles=annealing_lines.LIMIT_COUNT),
        Numbers("1", "number of given quantiles", "nuq", given_count=COUNT),
        Repeat(
            "given_quantiles",
            lambda par: par.given_count,
            "For each given quantile.",
            [Numbers("0.995 3", "cumulative probability, value", level=Field(least=0, most=1), value=REAL)],
        ),
    ],
    "`Z-value`, with logarithms also `Log10 Z-value`, and `P-value`; and a plot of them over the data's histogram.",
)


def run(par: Parameters) -> str:
    """Write the smoothed probabilities, and plot them."""
    valid = _valid_data(par)
    first, last = _limits(par, valid)
    within = (valid.values >= first) & (valid.values < last)
    data = Variable.of(valid.name, valid.values, valid.weights * within, valid.weighted)
    if par.data and len(data.values) < 2:
        raise par.error("first", f"{par.data} has fewer than two data from the first value to below the last")
    targets = _targets(par, data, (first, last))
    values = np.linspace(first, last, par.value_count)
    generator = annealing_lines.generator(par)
    dry_run.stop()

    weights = annealing_lines.component_weights(par)
    schedule = annealing_lines.descent(par, par.value_count)
    probabilities, outcome = smooth_histogram(values, targets, par.half_width, weights, schedule, generator)
    _write(par, values, probabilities, _plot(par, data, values, probabilities))

    summary = f"{par.output}: {counted(par.value_count, 'value')} from {counted(len(data.values), 'datum', 'data')}"
    if data.left_out:
        summary += f", leaving out {data.left_out:,} below the first value or not below the last"
    return f"{summary}\n  {annealing_lines.describe(outcome)}"


def _valid_data(par: Parameters) -> Variable:
    """The untrimmed data that have weight, as logarithms if the run works on those. Without a file there are none."""
    if not par.data:
        return Variable("value", np.empty(0), np.empty(0))
    source = Input(par, "data", "variable")
    values = source.trimmed(par.variable, needed=True)
    if par.log:
        without_logarithm = int(np.count_nonzero(values <= 0))
        if without_logarithm:
            warn(f"{par.data}: the logarithms leave out {counted(without_logarithm, 'value')} at or below 0")
        values = annealing_lines.positive_logarithms(values)
    weights = figures.weights(source, par.weight, values)
    weights[weights <= annealing_lines.LEAST_WEIGHT] = 0
    return Variable.of(source.name(par.variable), values, weights, weighted=par.weight > 0)


def _limits(par: Parameters, data: Variable) -> tuple[float, float]:
    """The first and last value, in the units of the run."""
    if par.last < par.first:
        if not len(data.values):
            raise par.error("first", "the last value is below the first, and there are no data to give the limits")
        first = float(data.values.min())
        last = float(data.values.max())
    else:
        first = _in_run_units(par, "first")
        last = _in_run_units(par, "last")
    if first == last:
        raise par.error("first", "the first and last values are the same")
    return first, last


def _in_run_units(par: Parameters, name: str) -> float:
    """A value of the par file, as its logarithm if the run works on those."""
    value = getattr(par, name)
    if not par.log:
        return value
    if value <= 0:
        raise par.error(name, f"with logarithms the values must be above 0, not {value:g}")
    return float(np.log10(value))


def _targets(par: Parameters, data: Variable, limits: style.Limits) -> HistogramTargets:
    """The targets that the par file gives, and the others from the data."""
    uses_mean, uses_variance, _, uses_quantiles = par.switches
    has_data = len(data.values) > 0
    mean, standard_deviation = data.moments() if has_data else (0.0, 0.0)
    variance = standard_deviation**2
    if not par.log and par.mean >= _NOT_GIVEN:
        mean = par.mean
        if uses_mean and not limits[0] < mean < limits[1]:
            raise par.error("mean", f"a mean of {mean:g} is not between the first and last values")
    elif uses_mean and not has_data:
        raise par.error("mean", "the target mean is left to the data, but there is no data file")
    if not par.log and par.variance >= _NOT_GIVEN:
        variance = par.variance
        if uses_variance and variance < 0:
            raise par.error("variance", f"a variance cannot be {variance:g}; write -999 for the data's")
    elif uses_variance and not has_data:
        raise par.error("variance", "the target variance is left to the data, but there is no data file")
    if not uses_quantiles:
        return HistogramTargets(mean, variance, np.empty(0), np.empty(0))

    levels = np.array([lines.level for lines in par.given_quantiles])
    quantiles = np.array([_in_run_units(lines, "value") for lines in par.given_quantiles])
    outside = int(np.count_nonzero(~style.inside(quantiles, limits)))
    if outside:
        warn(f"no distribution between the first and last values can match {counted(outside, 'given quantile')}")
    if par.data_quantiles:
        if not has_data:
            raise par.error("data_quantiles", "quantiles are to come from the data, but there is no data file")
        data_levels = even_levels(par.data_quantiles)
        levels = np.append(levels, data_levels)
        quantiles = np.append(quantiles, data.quantiles(data_levels))
    return HistogramTargets(mean, variance, levels, quantiles)


def _plot(par: Parameters, data: Variable, values: Floats, probabilities: Floats) -> Axes:
    """Draw the data's histogram, and the smoothed distribution as a line."""
    (ax,) = figures.canvas(par)
    top = smoothed.histogram_and_line(ax, data, values, probabilities, par.bars)
    name = f"log10 {data.name}" if par.log else data.name
    style.value_axis(ax, "x", name, limits=(values[0], values[-1]))
    style.value_axis(ax, "y", "Frequency", limits=(0, 1.05 * top))
    return ax


def _write(par: Parameters, values: Floats, probabilities: Floats, ax: Axes) -> None:
    """Write the table and the plot. Neither replaces an earlier one unless both can be written."""
    columns = [Column("Z-value", values, COORDINATE)]
    if par.log:
        columns = [Column("Z-value", 10**values), Column("Log10 Z-value", values, COORDINATE)]
    columns.append(Column("P-value", probabilities))
    with replacing(par.output) as file:
        write_header(file, "Smooth Results", [column.name for column in columns])
        write_rows(file, columns)
        file.flush()
        assert isinstance(ax.figure, Figure)
        figures.save_figure(par.plot, ax.figure)
