"""What the plotting programs share: their par items, their variables, and the figure that they write."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from pygslib_lite.base.arrays import Flags, Floats
from pygslib_lite.errors import warn
from pygslib_lite.io.files import replacing
from pygslib_lite.io.parfile import Cursor
from pygslib_lite.plots.common import colouring, style
from pygslib_lite.plots.common.statistics import Variable
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import FLAG, INTEGER, REAL, SOME, Entry, Field, File, Numbers, Parameters

#: A pair of limits.
TWO = Field(count=2)
COLOUR_CODE = Field(int, least=0, most=len(colouring.GSLIB_CODES) - 1)
FROM_DATA = "Taken from the data unless the maximum is above the minimum."
WRITES = "a figure in the format of the file's extension, or in PostScript if that names none."

COLUMNS = Numbers("5 0", "columns: variable, weight (0: none)", "ivr, iwt", variable=SOME, weight=INTEGER)
COLOURED = Numbers("1", "0 grey, 1 colour", "icolor", coloured=FLAG)

# GSLIB ends a text at a backslash, or at the start of the comments that its own sample files have.
_TEXT_END = re.compile(r"\\|-(?:Titl|titl|TITL|X la|Y la)")
_TEXT_LENGTH = 40
_LEAST_WEIGHT = 1e-20  # As in GSLIB, a record with no more weight than this counts as trimmed.
_NOT_PICTURES = {"pgf", "raw", "rgba"}  # Matplotlib can write these formats, but no viewer opens them.


@dataclass(frozen=True)
class Text:
    """A title or an axis label, on a par line of its own."""

    name: str
    example: str
    label: str
    gslib_names: str = ""

    def read(self, cursor: Cursor, par: Parameters) -> None:
        line = cursor.text(self.label)
        text = _TEXT_END.split(line)[0][:_TEXT_LENGTH]
        par.set(self.name, re.sub(r"\s", " ", text).strip(), self.label)

    def entries(self) -> list[Entry]:
        return [Entry(self.example, self.label, self.gslib_names, f"The first {_TEXT_LENGTH} characters count.")]


def title(example: str) -> Text:
    """The line that sets `title`."""
    return Text("title", example, "title", "title")


def output(program: str) -> File:
    """The line that sets `output`, the plot file."""
    return File("output", f"{program}.png", "plot file (.png, .pdf, .svg, .ps ...)", "outfl", role="output")


def log_flag(example: str, what: str) -> Numbers:
    """The line that sets `log`."""
    return Numbers(example, f"1 for {what}", "ilog", log=FLAG)


def scale_line(example: str) -> Numbers:
    """The line that sets the limits of a colour `scale`, and the `step` between its labels."""
    label = "colour scale: minimum, maximum, label step"
    return Numbers(example, label, "cmin, cmax, cinc", note=FROM_DATA, scale=TWO, step=REAL)


def are_given(limits: Sequence[float]) -> bool:
    """Whether a par file gives these limits. A maximum that is not above the minimum leaves them to the data."""
    minimum, maximum = limits
    return minimum < maximum


def colour_scale(par: Parameters, values: Floats) -> colouring.Continuous:
    """The scale that the lines `scale_line`, `log_flag` and `COLOURED` ask for."""
    with par.blame("scale"):
        limits = style.scale_limits(par.scale, values, par.log)
    colours = colouring.GSLIB_COLOURS if par.coloured else colouring.GSLIB_GREYS
    step = par.step if are_given(par.scale) else 0.0
    return colouring.Continuous(limits, par.log, colours, step)


def weights(data: Input, column: int, *variables: Floats) -> Floats:
    """The weight of each record, which is 0 if any of the variables is trimmed. Column 0 gives equal weights."""
    given = data.raw(column) if column > 0 else np.ones(len(data))
    valid = (given > _LEAST_WEIGHT) & ~np.isnan(variables).any(axis=0)
    if not valid.any():
        needs = "values within the trimming limits"
        if column > 0:
            needs += " and a weight above 0"
        raise data.par.error(data.columns, f"{data.table.path} has no record with {needs}")
    return np.where(valid, given, 0.0)


def variable(data: Input, column: int, weight_column: int) -> Variable:
    """The valid values of a column, with their weights."""
    values = data.trimmed(column, needed=True)
    return Variable.of(data.name(column), values, weights(data, weight_column, values), weighted=weight_column > 0)


def warn_if_empty(par: Parameters, shown: Flags) -> None:
    """Warn if no point is shown."""
    if not shown.any():
        warn(f"{par.output} shows no points; check the limits of its axes")


def canvas(par: Parameters, size: tuple[float, float] = (6.5, 4.6), heights: Sequence[float] = (1,)) -> list[Axes]:
    """Axes of these relative heights, one above the other under the title, in a figure of `size` inches.

    They need no screen, and pyplot never knows of them.
    """
    figure = Figure(figsize=size, layout="constrained")
    panels = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    panels[0].set_title(style.literal(par.title))
    return list(panels)


def save(par: Parameters, ax: Axes) -> None:
    """Write the figure of these axes to the par file's plot file."""
    assert isinstance(ax.figure, Figure)
    save_figure(par.output, ax.figure)


def save_figure(path: Path, figure: Figure) -> None:
    """Write a figure in the format of the path's extension, or like GSLIB in PostScript if that names none."""
    extension = path.suffix[1:].lower()
    picture_formats = FigureCanvasBase.get_supported_filetypes().keys() - _NOT_PICTURES
    file_format = extension if extension in picture_formats else "ps"
    with replacing(path) as file:
        figure.savefig(file, format=file_format, dpi=200, bbox_inches="tight")


def digits(value: float) -> str:
    """A statistic as the console shows it."""
    return f"{value:.7g}"


def report(par: Parameters, subject: str, rows: style.Rows = ()) -> str:
    """The summary of a run: the plot file and its subject, and then any statistics."""
    lines = [f"{par.output}: {subject}"]
    for name, value in rows:
        lines.append(f"  {name:<20}{value}".rstrip())
    return "\n".join(lines)
