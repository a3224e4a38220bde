"""bivplt: paired data over their smoothed joint distribution, with a histogram along each axis."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import counted, warn
from pygslib_lite.plots.common import charts, colouring, smoothed, style
from pygslib_lite.plots.common.statistics import MOST_CLASSES, Variable
from pygslib_lite.programs.common import annealing_lines, figures, par_lines
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import FLAG, REAL, Field, File, Numbers, Parameters, Schema
from pygslib_lite.simulation.annealing.scatter import Margin

#: The corners of the joint distribution may be this far from the limits of the margins.
_CORNER_TOLERANCE = 0.001
_AUTOMATIC_STEPS = 10
#: The depth of a histogram and its distance from the square panel, as shares of the panel's side.
_DEPTH = 0.28
_GAP = 0.02
_SIDE = 4.0  # inches
_RIM = 0.3  # points

SCHEMA = Schema(
    "bivplt",
    [
        File("data", "deposit.dat", "file of pairs", "datafl", role="optional", note="Without it no data are drawn."),
        annealing_lines.PAIR_COLUMNS,
        Numbers(
            "1 1",
            "1 takes logarithms of x, of y",
            "ilogx, ilogy",
            note="The three files below must then hold logarithms.",
            x_log=FLAG,
            y_log=FLAG,
        ),
        par_lines.TRIMMING,
        *annealing_lines.margin_lines("x", "smooth_cu.dat"),
        *annealing_lines.margin_lines("y", "smooth_au.dat"),
        File("joint", "scatsmth.out", "file of the smoothed joint distribution", note="As from scatsmth, x fastest."),
        Numbers("1 2 5", "its columns: x, y, probability", joint_columns=Field(int, least=1, count=3)),
        figures.output("bivplt"),
        Numbers("1 1", "1 draws the joint distribution; 0 grey, 1 colour", shaded=FLAG, coloured=FLAG),
        Numbers(
            "0 0 0",
            "colour scale: minimum, maximum, label step",
            "cmin, cmax, cinc",
            note="Unless the maximum is above the minimum, it runs from 0 to half the largest probability.",
            scale=figures.TWO,
            step=REAL,
        ),
        Numbers("20", "number of bars in each histogram", bars=Field(int, least=1, most=MOST_CLASSES)),
        figures.title("Gold against copper"),
    ],
    figures.WRITES,
)


def run(par: Parameters) -> str:
    """Draw the square panel, and hang a histogram below it and to its left."""
    x_margin = annealing_lines.read_margin(par, "x")
    y_margin = annealing_lines.read_margin(par, "y")
    table = _joint_probabilities(par, x_margin, y_margin)
    x, y = _data(par, x_margin, y_margin)

    # The panels have fixed places, so the figure needs no layout engine, which would double the time to draw it.
    ax = Figure(figsize=(_SIDE, _SIDE)).add_axes((0, 0, 1, 1))
    ax.set_title(style.literal(par.title), y=1.02)
    if par.shaded:
        scale = _scale(par, table)
        ax.imshow(
            scale.levels(table),
            origin="lower",
            extent=(*_outer_edges(x_margin), *_outer_edges(y_margin)),
            aspect="auto",
            interpolation="nearest",
            **scale.mapping(),
        )
        scale.key(ax, "Probability", table)
    # A white rim shows a dot on the darkest cells.
    size = charts.dot_size(len(x.values)) + 2 * _RIM
    ax.plot(x.values, y.values, "o", color="black", markersize=size, markeredgecolor="white", markeredgewidth=_RIM)
    ax.tick_params(bottom=False, left=False, labelbottom=False, labelleft=False)
    _hang_histograms(par, ax, (x, y), (x_margin, y_margin))
    figures.save(par, ax)
    return figures.report(par, f"{y.name} against {x.name}, with {counted(len(x.values), 'datum', 'data')}")


def _joint_probabilities(par: Parameters, x: Margin, y: Margin) -> Floats:
    """The joint distribution as (y values, x values)."""
    source = Input(par, "joint", "joint_columns")
    x_of_cell, y_of_cell, probabilities = (source.raw(column) for column in par.joint_columns)
    shape = (len(y.values), len(x.values))
    if len(source) != shape[0] * shape[1]:
        wanted = f"one for each of {shape[1]} x {shape[0]} values"
        raise par.error("joint", f"{par.joint} has {counted(len(source), 'record')}, and needs {wanted}")
    if not (probabilities > 0).any():
        raise par.error("joint_columns", f"{par.joint} has no probability above 0")
    ends = [0, -1]
    misses = np.append(x_of_cell[ends] - x.values[ends], y_of_cell[ends] - y.values[ends])
    if not (np.abs(misses) <= _CORNER_TOLERANCE).all():
        warn(f"the corners of {par.joint} are not the limits of the distributions of x and y, but are drawn there")
    return probabilities.reshape(shape)


def _data(par: Parameters, x_margin: Margin, y_margin: Margin) -> tuple[Variable, Variable]:
    """The valid data within the panel, in its units and under the names for its axes."""
    names = ["x", "y"]
    values = [np.empty(0), np.empty(0)]
    weights = np.empty(0)
    if par.data:
        source = Input(par, "data", "x")
        values = [source.trimmed(column, needed=True) for column in (par.x, par.y)]
        names = [source.name(par.x), source.name(par.y)]
        weights = figures.weights(source, par.weight, *values)
    for axis, (log, margin) in enumerate(((par.x_log, x_margin), (par.y_log, y_margin))):
        if log:
            names[axis] = f"log10 {names[axis]}"
            values[axis] = annealing_lines.positive_logarithms(values[axis])
        weights = weights * style.inside(values[axis], (margin.values[0], margin.values[-1]))
    if par.data:
        figures.warn_if_empty(par, weights > 0)
    x, y = (Variable.of(name, column, weights, par.weight > 0) for name, column in zip(names, values, strict=True))
    return x, y


def _outer_edges(margin: Margin) -> style.Limits:
    """The edges of the first and last cells, which are centred on their values."""
    return margin.values[0] - margin.spacing / 2, margin.values[-1] + margin.spacing / 2


def _scale(par: Parameters, table: Floats) -> colouring.Continuous:
    """The scale of the joint probabilities."""
    colours = colouring.GSLIB_COLOURS if par.coloured else colouring.GSLIB_GREYS
    if figures.are_given(par.scale):
        return colouring.Continuous(par.scale, colours=colours, step=par.step)
    top = float(np.nanmax(table)) / 2
    return colouring.Continuous((0.0, top), colours=colours, step=top / _AUTOMATIC_STEPS)


def _hang_histograms(
    par: Parameters, ax: Axes, variables: tuple[Variable, Variable], margins: tuple[Margin, Margin]
) -> None:
    """Draw the histogram of x below the panel and that of y to its left, on one scale, with the panel's labels."""
    below = ax.inset_axes((0, -_DEPTH - _GAP, 1, _DEPTH), sharex=ax)
    left = ax.inset_axes((-_DEPTH - _GAP, 0, _DEPTH, 1), sharey=ax)
    top = 0.0
    for axis, panel, variable, margin in zip("xy", (below, left), variables, margins, strict=True):
        highest = smoothed.histogram_and_line(panel, variable, *margin, par.bars, sideways=axis == "y")
        top = max(top, highest)
        style.value_axis(panel, axis, variable.name, limits=(margin.values[0], margin.values[-1]))
    below.locator_params("x", nbins=6)
    hanging = (1.05 * top, 0.0)
    style.value_axis(below, "y", "Frequency", limits=hanging)
    style.value_axis(left, "x", "Frequency", limits=hanging)
    # The label of 0 would run into the colour key.
    below.yaxis.set_major_locator(MaxNLocator(3, prune="lower"))
    left.xaxis.set_major_locator(MaxNLocator(3, prune="lower"))
    below.yaxis.tick_right()
    below.yaxis.set_label_position("right")
    left.xaxis.tick_top()
    left.xaxis.set_label_position("top")
