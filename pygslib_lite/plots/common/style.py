"""What the plots have in common: axes, their limits and their text."""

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


def axes(ax: Axes | None) -> Axes:
    """The given axes, or those of a new pyplot figure."""
    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(layout="constrained")[1]
    checks.instance("ax", ax, Axes)
    return ax


def literal(text: object) -> str:
    """Text that matplotlib shows as it is written, dollar signs included."""
    return str(text).replace("$", r"\$")


def name_of(values: Any, label: object = None) -> str:
    """The label if there is one, or else the name of a pandas Series."""
    name = getattr(values, "name", None) if label is None else label
    return "" if name is None else str(name)


def span(values: Floats, log: bool = False) -> Limits:
    """The range of the values that a scale can show, opened up if it has no width."""
    shown = values[values > 0] if log else values[~np.isnan(values)]
    if log and not len(shown) and not np.isnan(values).all():
        raise GslibError("a log scale needs a value above 0")
    low, high = (float(shown.min()), float(shown.max())) if len(shown) else (1.0, 1.0)
    if high - low > 1e-12 * abs(high):
        return low, high
    margin = abs(low) / 2 or 0.5
    return low - margin, high + margin


def scale_limits(given: Sequence[float], values: Floats, log: bool = False) -> Limits:
    """A par file's limits. The values supply them if they are not in order, and a minimum that has no logarithm."""
    low, high = given
    if high <= low:
        return span(values, log)
    if log and high <= 0:
        raise GslibError("a log scale needs a maximum above 0")
    if log and low <= 0:
        low = float(values[values > 0].min(initial=high / 10))
    return low, high


def axis_limits(given: Sequence[float], values: Floats, log: bool = False) -> Limits:
    """As `scale_limits`, and on a log axis out to whole decades."""
    low, high = scale_limits(given, values, log)
    if not log:
        return low, high
    first = math.floor(math.log10(low) + 1e-12)
    return float(f"1e{first}"), float(f"1e{max(math.ceil(math.log10(high) - 1e-12), first + 1)}")


def widened(limits: Limits, share: float) -> Limits:
    margin = share * (limits[1] - limits[0])
    return limits[0] - margin, limits[1] + margin


def inside(values: Floats, limits: Limits) -> Flags:
    return (values >= limits[0]) & (values <= limits[1])


def steps(limits: Limits, step: float) -> Floats | None:
    """Ticks from the lower limit on; None for a step that gives too few or too many to read."""
    low, high = limits
    count = (high - low) / step + 1e-6 if step > 0 else 0
    if not 1 <= count < _MOST_STEPS + 1:
        return None
    ticks = low + step * np.arange(int(count) + 1)
    return np.where(np.abs(ticks) < 1e-9 * step, 0.0, np.minimum(ticks, high))


def plain_log_labels(axis: Axis) -> None:
    """Write 0.1, 1, 10 and not powers, with labels between them only on an axis too short to do without."""

    def between(value: float, _: object) -> str:
        low, high = sorted(axis.get_view_interval())
        decades = math.floor(math.log10(high) + 1e-9) - math.ceil(math.log10(low) - 1e-9) + 1
        return f"{value:g}" if high < 2.5 * low or (decades < 2 and f"{value:e}"[0] in "235") else ""

    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(FuncFormatter(between))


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
    """Which points can be drawn, given the values on each axis and whether it is a log one. Warns of the others."""
    shown = np.all([(values > 0) | (not log) for values, log in columns], axis=0)
    if not shown.any():
        raise GslibError("a log scale needs a value above 0")
    if not shown.all():
        warn(f"the log axis leaves out {counted(int((~shown).sum()), 'point')} at or below 0")
    return shown


def grid_lines(ax: Axes) -> None:
    ax.set_axisbelow(True)
    ax.grid(color=GRID_LINES, linewidth=0.6)


def write_statistics(ax: Axes, rows: Rows, across: float | None = None, *, low: bool = False) -> Text:
    """A table inside the frame, from 0 (left) to 1 (right) `across` it; for None, beside the frame."""
    width = max(len(name) + len(value) for name, value in rows) + 2
    table = "\n".join(name + value.rjust(width - len(name)) if value else name for name, value in rows)
    style: dict[str, Any] = {"family": "monospace", "fontsize": 8, "linespacing": 1.35, "multialignment": "left"}
    if across is None:

        def corner(renderer: Any) -> Bbox:
            keys = [box.x1 for key in ax.child_axes if (box := key.get_tightbbox(renderer))]
            return Bbox([ax.bbox.p0, (max([ax.bbox.x1, *keys]), ax.bbox.y1)])

        return ax.annotate(table, (1, 1), (8, 0), corner, "offset points", va="top", **style)
    # Slide by the table's own width, which for this font is 0.602 of its size for each character.
    shift = 6 - across * (12 + 0.602 * style["fontsize"] * width)
    place, offset = (across, 0 if low else 1), (shift, 6 if low else -6)
    return ax.annotate(table, place, offset, "axes fraction", "offset points", va="bottom" if low else "top", **style)
