"""qpplt: a Q-Q or P-P plot of two distributions."""

from __future__ import annotations

from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import counted
from pygslib_lite.plots.common import charts, statistics, style
from pygslib_lite.plots.common.statistics import Variable
from pygslib_lite.programs.common import figures, par_lines
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import FLAG, INTEGER, SOME, File, Numbers, Parameters, Schema

_COLUMNS = "its columns: variable, weight (0: none)"
_LIMITS = "If either maximum is not above its minimum, both axes fit the points."

SCHEMA = Schema(
    "qpplt",
    [
        File("first", "deposit.dat", "data file of the x axis", "datafl1"),
        Numbers("5 0", _COLUMNS, "ivr1, iwt1", first_variable=SOME, first_weight=INTEGER),
        File("second", "deposit.dat", "data file of the y axis", "datafl2"),
        Numbers("6 0", _COLUMNS, "ivr2, iwt2", second_variable=SOME, second_weight=INTEGER),
        par_lines.TRIMMING,
        figures.output("qpplt"),
        Numbers("0", "0 Q-Q, 1 P-P", "qqorpp", probabilities=FLAG),
        Numbers("100", "most points (0: no limit)", "npts", points=INTEGER),
        Numbers("0 3", "x minimum and maximum", "xmin, xmax", note=_LIMITS, x_limits=figures.TWO),
        Numbers("0 3", "y minimum and maximum", "ymin, ymax", y_limits=figures.TWO),
        figures.log_flag("0", "log axes (Q-Q only)"),
        figures.title("Quantiles of gold and copper"),
    ],
    figures.WRITES,
)


def run(par: Parameters) -> str:
    """Draw the quantiles, or the probabilities, of the second variable against those of the first."""
    first = figures.variable(Input(par, "first", "first_variable"), par.first_variable, par.first_weight)
    second = figures.variable(Input(par, "second", "second_variable"), par.second_variable, par.second_weight)
    count = min(len(first.values), len(second.values))
    if par.points > 0:
        count = min(count, par.points)
    if par.probabilities:
        with par.blame("probabilities"):
            x, y = statistics.paired_probabilities(first, second, count)
        x_limits = y_limits = (0.0, 1.0)
    else:
        x, y = statistics.paired_quantiles(first, second, count)
        x_limits = _quantile_limits(par, "x_limits", x)
        y_limits = _quantile_limits(par, "y_limits", y)
    log = par.log and not par.probabilities
    shown = style.on_log_axes((x, log), (y, log))
    shown &= style.inside(x, x_limits) & style.inside(y, y_limits)
    figures.warn_if_empty(par, shown)

    (ax,) = figures.canvas(par, (5.4, 5.4))
    charts.dots(ax, x[shown], y[shown], color="black", clip_on=False, in_layout=False)
    x_label, y_label = _axis_labels(par, first, second)
    style.value_axis(ax, "x", x_label, log, x_limits)
    style.value_axis(ax, "y", y_label, log, y_limits)
    style.grid_lines(ax)
    charts.diagonal_if_alike(ax)
    figures.save(par, ax)
    sources = f"{len(first.values):,} and {len(second.values):,} data"
    return figures.report(par, f"drew {shown.sum():,} of {counted(count, 'point')}, from {sources}")


def _quantile_limits(par: Parameters, name: str, quantiles: Floats) -> style.Limits:
    """The limits of one axis. Unless the par file gives those of both, they fit the points with a margin."""
    both_given = figures.are_given(par.x_limits) and figures.are_given(par.y_limits)
    wanted = getattr(par, name) if both_given else (0, 0)
    with par.blame(name):
        limits = style.axis_limits(wanted, quantiles, par.log)
    if both_given or par.log:
        return limits
    return style.widened(limits, 0.1)


def _axis_labels(par: Parameters, first: Variable, second: Variable) -> list[str]:
    """The names of the two variables, with those of their files if nothing else tells them apart."""
    labels = [first.name, second.name]
    if first.name == second.name and par.first != par.second:
        labels = [f"{first.name} ({path.name})" for path in (par.first, par.second)]
    if par.probabilities:
        return [f"Cumulative probability of {label}" for label in labels]
    return labels
