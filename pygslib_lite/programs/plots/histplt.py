"""histplt: a histogram or cumulative curve, with statistics."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

from matplotlib.axes import Axes

from pygslib_lite.io.parfile import Cursor, leading_numbers
from pygslib_lite.plots.common import charts, statistics, style
from pygslib_lite.plots.common.statistics import MOST_CLASSES, Classes, Variable
from pygslib_lite.programs.common import figures, par_lines
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import INTEGER, REAL, Entry, Field, Numbers, Parameters, Schema

_DEFAULT_DECIMALS = 4
# The statistics stand inside the frame from position -1 to 1, and beside it from there to 1.5.
_RIGHT_EDGE = 1
_FARTHEST_POSITION = 1.5


class Mode(IntEnum):
    """What to draw, by its code in the par file."""

    EQUAL_WIDTH = 0
    CUMULATIVE = 1
    EQUAL_COUNT = 2


@dataclass(frozen=True)
class _Optional:
    """A last line of one number, which is None if the par file has ended or gone on to comments."""

    name: str
    example: str
    label: str
    gslib_names: str
    note: str

    def read(self, cursor: Cursor, par: Parameters) -> None:
        value = None
        if leading_numbers(cursor.ahead()):
            value = cursor.numbers(self.label, 1)[0]
        par.set(self.name, value, self.label)

    def entries(self) -> list[Entry]:
        return [Entry(self.example, self.label, self.gslib_names, f"Optional. {self.note}")]


SCHEMA = Schema(
    "histplt",
    [
        par_lines.DATA,
        figures.COLUMNS,
        par_lines.TRIMMING,
        figures.output("histplt"),
        Numbers("0 3", "axis minimum and maximum", "hmin, hmax", note=figures.FROM_DATA, limits=figures.TWO),
        Numbers("0", "top of the frequency axis (0: automatic)", "fmax", top=REAL),
        Numbers(
            "30",
            "classes (negative: write their counts)",
            "ncl",
            classes=Field(int, least=-MOST_CLASSES, most=MOST_CLASSES),
        ),
        figures.log_flag("0", "a log axis"),
        Numbers("0", "0 histogram, 1 cumulative, 2 equal counts", "icum", mode=Field(int, choices=(0, 1, 2))),
        Numbers("0", "points of the curve (0: all), or data per class", "ncum", count=INTEGER),
        Numbers("3", "decimals of the statistics", "ndec", note="4 if negative.", decimals=Field(int, most=30)),
        figures.title("Copper composites"),
        _Optional("position", "1", "statistics: -1 left to 1 right", "spos", "Up to 1.5 puts them beside the frame."),
        _Optional("reference", "-999", "reference value of a box plot", "refval", "No box plot if it is trimmed."),
    ],
    figures.WRITES,
)


def run(par: Parameters) -> str:
    """Draw the figure, and return the statistics for the console."""
    variable = figures.variable(Input(par, "data", "variable"), par.variable, par.weight)
    with par.blame("limits"):
        limits = style.axis_limits(par.limits, variable.values, par.log)
    has_box_plot = par.reference is not None and par.lowest <= par.reference < par.highest
    panels = figures.canvas(par, heights=(16, 1) if has_box_plot else (1,))
    ax = panels[0]

    classes = None
    if par.mode == Mode.CUMULATIVE:
        _draw_cumulative_curve(par, ax, variable)
    else:
        classes = _classes(par, variable, limits)
        if classes.outer:
            limits = (classes.edges[0], classes.edges[-1])
        charts.bars(ax, classes, "0.8", top=par.top if par.top > 0 else float("inf"))
        ax.set_ylim(0, 1.1 * classes.heights.max())
    if par.top > 0:
        ax.set_ylim(0, par.top)
    if has_box_plot:
        charts.box_plot(panels[1], variable, par.reference)
        ax.tick_params(labelbottom=True)
    style.value_axis(panels[-1], "x", variable.name, par.log, limits)
    _write_statistics(par, ax, variable, classes)
    if classes is not None and par.classes < 0:
        charts.write_counts(ax, classes)
    figures.save(par, ax)
    return figures.report(par, variable.name, statistics.summary(variable, figures.digits))


def _draw_cumulative_curve(par: Parameters, ax: Axes, variable: Variable) -> None:
    """Draw the curve through so many quantiles, or through all the data if the count is 1 or less."""
    values, probabilities = statistics.cumulative(variable, par.count if par.count > 1 else 0)
    shown = style.on_log_axes((values, par.log))
    charts.cumulative_curve(ax, values[shown], probabilities[shown], "black")


def _classes(par: Parameters, variable: Variable, limits: style.Limits) -> Classes:
    """The bars, of equal width or of equal count."""
    if par.mode == Mode.EQUAL_WIDTH:
        if par.classes == 0:
            raise par.error("classes", "a histogram needs at least one class")
        edges = statistics.even_edges(limits, abs(par.classes), par.log)
        return statistics.classes(variable, edges, par.log)
    if par.count < max(len(variable.values) / MOST_CLASSES, 1):
        raise par.error("count", f"{par.count} data per class are too few; there can be {MOST_CLASSES:,} classes")
    shown = style.on_log_axes((variable.values, par.log))
    return statistics.equal_count_classes(variable.values[shown], par.count, par.log)


def _write_statistics(par: Parameters, ax: Axes, variable: Variable, classes: Classes | None) -> None:
    """Write the table where the par file asks, unless it would cover a bar."""
    decimals = _DEFAULT_DECIMALS if par.decimals < 0 else par.decimals
    rows = statistics.summary(variable, lambda value: f"{value:.{decimals}f}")
    position = par.position
    if position is None or abs(position) > _FARTHEST_POSITION:
        position = _RIGHT_EDGE
    if position > _RIGHT_EDGE:
        style.write_statistics(ax, rows)
        return

    across = max(position + 1, 0) / 2
    if classes is None:
        # A cumulative curve leaves the upper left and the lower right free.
        style.write_statistics(ax, rows, across, low=position >= 0)
        return
    table = style.write_statistics(ax, rows, across)
    top_needed = charts.top_to_clear(ax, classes, table)
    if par.top <= 0:
        ax.set_ylim(0, max(top_needed, ax.get_ylim()[1]))
    elif top_needed > par.top:
        # The par file fixes the top of the axis, so the table moves out beside the frame.
        table.remove()
        style.write_statistics(ax, rows)
