"""probplt: a normal or lognormal probability plot."""

from ..io.schema import INTEGER, REAL, Numbers, Parameters, Schema
from ..plots import _charts, _statistics, _style
from . import _figures, _lines
from ._inputs import Input

SCHEMA = Schema(
    "probplt",
    [
        _lines.DATA,
        _figures.COLUMNS,
        _lines.TRIMMING,
        _figures.output("probplt"),
        Numbers("0", "points (0: all the data)", "npts", points=INTEGER),
        _figures.log_flag("1", "a log axis"),
        Numbers(
            "0.01 10 1",
            "axis minimum, maximum, label step",
            "pmin, pmax, pinc",
            note=_figures.FROM_DATA,
            limits=_figures.TWO,
            step=REAL,
        ),
        _figures.title("Copper composites"),
    ],
    _figures.WRITES,
)


def run(par: Parameters) -> str:
    variable = _figures.variable(Input(par, "data", "variable"), par.variable, par.weight)
    with par.blame("limits"):
        limits = _style.axis_limits(par.limits, variable.values, par.log)
    values, probabilities = _statistics.cumulative(variable, par.points)
    percents = 100 * probabilities
    shown = _style.on_log_axes((values, par.log))
    shown &= _style.inside(values, limits) & _style.inside(percents, _charts.PERCENT_LIMITS)
    (ax,) = _figures.canvas(par, (6.5, 5.2))
    _figures.warn_if_empty(par, shown)
    _charts.dots(ax, values[shown], percents[shown], color="black", clip_on=False, in_layout=False)
    _style.value_axis(ax, "x", variable.name, par.log, limits)
    _charts.probability_paper(ax)
    if not par.log:
        _charts.step_labels(ax, par.step if par.limits[0] < par.limits[1] else None)
    _figures.save(par, ax)
    return _figures.report(par, variable.name, _statistics.summary(variable, _figures.digits))
