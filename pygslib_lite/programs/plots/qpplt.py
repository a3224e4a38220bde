"""qpplt: a Q-Q or P-P plot of two distributions."""

from __future__ import annotations

from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import counted
from pygslib_lite.plots.common import charts, statistics, style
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
    first = figures.variable(Input(par, "first", "first_variable"), par.first_variable, par.first_weight)
    second = figures.variable(Input(par, "second", "second_variable"), par.second_variable, par.second_weight)
    count = min(len(first.values), len(second.values), *([par.points] if par.points > 0 else []))
    names = [first.name, second.name]
    if first.name == second.name and par.first != par.second:
        names = [f"{first.name} ({path.name})" for path in (par.first, par.second)]
    log = par.log and not par.probabilities
    if par.probabilities:
        with par.blame("probabilities"):
            x, y = statistics.paired_probabilities(first, second, count)
        limits, names = [(0.0, 1.0)] * 2, [f"Cumulative probability of {name}" for name in names]
    else:
        x, y = statistics.paired_quantiles(first, second, count)
        limits = [_limits(par, "x_limits", x), _limits(par, "y_limits", y)]
    shown = style.on_log_axes((x, log), (y, log)) & style.inside(x, limits[0]) & style.inside(y, limits[1])
    figures.warn_if_empty(par, shown)
    (ax,) = figures.canvas(par, (5.4, 5.4))
    charts.dots(ax, x[shown], y[shown], color="black", clip_on=False, in_layout=False)
    for which, name, ends in zip("xy", names, limits, strict=True):
        style.value_axis(ax, which, name, log, ends)
    style.grid_lines(ax)
    charts.diagonal_if_alike(ax)
    figures.save(par, ax)
    sources = f"{len(first.values):,} and {len(second.values):,} data"
    return figures.report(par, f"drew {shown.sum():,} of {counted(count, 'point')}, from {sources}")


def _limits(par: Parameters, name: str, points: Floats) -> style.Limits:
    given = all(low < high for low, high in (par.x_limits, par.y_limits))
    with par.blame(name):
        limits = style.axis_limits(getattr(par, name) if given else (0, 0), points, par.log)
    return limits if given or par.log else style.widened(limits, 0.1)
