"""What all the plots have in common: axes, their limits and their text."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter
from matplotlib.transforms import Bbox

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Flags, Floats
from pygslib_lite.errors import GslibError, counted, warn

Limits: TypeAlias = tuple[float, float]
Rows: TypeAlias = Sequence[tuple[str, str]]

# Opaque, as PostScript has no transparency.
GRID_LINES = "0.88"
GUIDE_LINES = "0.4"

_MOST_STEPS = 20
_CYCLE_LENGTH = 10  # Matplotlib's default cycle has this many colours.
_STATISTICS_FONT_SIZE = 8
_CHARACTER_WIDTH = 0.602  # This is the width of a monospace character, as a share of the font's size.
_PADDING = 6  # This many points lie between the frame and a table inside it.


def axes(ax: Axes | None) -> Axes:
    """The given axes, or those of a new pyplot figure."""
    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(layout="constrained")[1]
    checks.instance("ax", ax, Axes)
    return ax


def cycle_colour(index: int) -> str:
    """A colour of matplotlib's cycle, so that a direction has the same one in every plot."""
    return f"C{index % _CYCLE_LENGTH}"


def tick_rotation(crowded: bool) -> int:
    """The angle of labels in a row, which stand upright when there is no room for them to lie flat."""
    return 90 if crowded else 0


def literal(text: object) -> str:
    """Text that matplotlib shows as it is written, dollar signs included."""
    return str(text).replace("$", r"\$")


def name_of(values: Any, label: object = None) -> str:
    """The label if there is one, or else the name of a pandas Series."""
    name = getattr(values, "name", None) if label is None else label
    return "" if name is None else str(name)


def span(values: Floats, log: bool = False) -> Limits:
    """The range of the values that a scale can show, opened up if it has no width."""
    shown = values[~np.isnan(values)]
    if log and len(shown):
        shown = shown[shown > 0]
        if not len(shown):
            raise GslibError("a log scale needs a value above 0")
    if not len(shown):
        shown = np.ones(1)
    low = float(shown.min())
    high = float(shown.max())
    if high - low > 1e-12 * abs(high):
        return low, high
    margin = 0.5 if low == 0 else abs(low) / 2
    return low - margin, high + margin


def scale_limits(given: Sequence[float], values: Floats, log: bool = False) -> Limits:
    """A par file's limits. The values replace limits that are not in order, and a minimum that has no logarithm."""
    low, high = given
    if high <= low:
        return span(values, log)
    if log and high <= 0:
        raise GslibError("a log scale needs a maximum above 0")
    if log and low <= 0:
        low = float(values[values > 0].min(initial=high / 10))
    return low, high


def axis_limits(given: Sequence[float], values: Floats, log: bool = False) -> Limits:
    """The limits of `scale_limits`, which on a log axis are widened to whole decades."""
    low, high = scale_limits(given, values, log)
    if not log:
        return low, high
    # The tolerance keeps a limit that is a power of ten from gaining a decade through rounding.
    first_power = math.floor(math.log10(low) + 1e-12)
    last_power = max(math.ceil(math.log10(high) - 1e-12), first_power + 1)
    return float(f"1e{first_power}"), float(f"1e{last_power}")


def widened(limits: Limits, share: float) -> Limits:
    """The limits with a margin on each side, which is a share of their range."""
    low, high = limits
    margin = share * (high - low)
    return low - margin, high + margin


def inside(values: Floats, limits: Limits) -> Flags:
    """Which values lie within the limits, or on them."""
    return (values >= limits[0]) & (values <= limits[1])


def steps(limits: Limits, step: float) -> Floats | None:
    """Ticks from the lower limit on, or None for a step that gives too few or too many to read."""
    if step <= 0:
        return None
    low, high = limits
    count = (high - low) / step + 1e-6
    if not 1 <= count < _MOST_STEPS + 1:
        return None
    ticks = low + step * np.arange(int(count) + 1)
    # Rounding must neither label zero as 1e-17 nor push the last tick off the axis.
    is_zero = np.abs(ticks) < 1e-9 * step
    return np.where(is_zero, 0.0, np.minimum(ticks, high))


def plain_log_labels(axis: Axis) -> None:
    """Write 0.1, 1, 10 and not powers, with labels between them only on an axis too short to do without."""

    def major_label(value: float, _position: object) -> str:
        return f"{value:g}"

    def minor_label(value: float, _position: object) -> str:
        low, high = sorted(axis.get_view_interval())
        major_ticks = math.floor(math.log10(high) + 1e-9) - math.ceil(math.log10(low) - 1e-9) + 1
        very_short = high < 2.5 * low
        leading_digit = f"{value:e}"[0]
        if very_short or (major_ticks < 2 and leading_digit in "235"):
            return f"{value:g}"
        return ""

    axis.set_major_formatter(FuncFormatter(major_label))
    axis.set_minor_formatter(FuncFormatter(minor_label))


def value_axis(ax: Axes, which: str, name: str, log: bool = False, limits: Limits | None = None) -> None:
    """Set up the axis "x" or "y" for a variable."""
    axis = ax.xaxis if which == "x" else ax.yaxis
    if log:
        ax.set(**{f"{which}scale": "log"})
        plain_log_labels(axis)
    if limits is not None:
        ax.set(**{f"{which}lim": limits})
    if name:
        axis.set_label_text(literal(name))


def on_log_axes(*columns: tuple[Floats, bool]) -> Flags:
    """Which points can be drawn, given each axis's values and whether it is a log axis. A warning counts the others."""
    shown = np.ones(len(columns[0][0]), dtype=bool)
    for values, log in columns:
        if log:
            shown &= values > 0
    if not shown.any():
        raise GslibError("a log scale needs a value above 0")
    left_out = int(np.count_nonzero(~shown))
    if left_out:
        warn(f"the log axis leaves out {counted(left_out, 'point')} at or below 0")
    return shown


def grid_lines(ax: Axes) -> None:
    """Draw pale lines at the ticks, behind the data."""
    ax.set_axisbelow(True)
    ax.grid(color=GRID_LINES, linewidth=0.6)


def write_statistics(ax: Axes, rows: Rows, across: float | None = None, *, low: bool = False) -> Text:
    """Write a table inside the frame, from 0 (left) to 1 (right) `across` it, or for None beside the frame.

    Inside the frame it is at the top, unless `low` is true.
    """
    width = max(len(name) + len(value) for name, value in rows) + 2
    lines = [name + value.rjust(width - len(name)) if value else name for name, value in rows]
    table = "\n".join(lines)
    appearance: dict[str, Any] = {
        "textcoords": "offset points",
        "family": "monospace",
        "fontsize": _STATISTICS_FONT_SIZE,
        "linespacing": 1.35,
        "multialignment": "left",
    }
    if across is None:
        return ax.annotate(
            table, (1, 1), (8, 0), lambda renderer: _frame_with_keys(ax, renderer), va="top", **appearance
        )

    # The table slides left by its own width as it goes across, so that it stays in the frame.
    table_width = _CHARACTER_WIDTH * _STATISTICS_FONT_SIZE * width
    shift = _PADDING - across * (2 * _PADDING + table_width)
    if low:
        return ax.annotate(table, (across, 0), (shift, _PADDING), "axes fraction", va="bottom", **appearance)
    return ax.annotate(table, (across, 1), (shift, -_PADDING), "axes fraction", va="top", **appearance)


def _frame_with_keys(ax: Axes, renderer: Any) -> Bbox:
    """The frame of the axes, widened to take in any colour key on its right."""
    right = ax.bbox.x1
    for key in ax.child_axes:
        box = key.get_tightbbox(renderer)
        if box:
            right = max(right, box.x1)
    return Bbox([ax.bbox.p0, (right, ax.bbox.y1)])
