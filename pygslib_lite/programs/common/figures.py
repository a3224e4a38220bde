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

TWO = Field(count=2)
COLOUR_CODE = Field(int, least=0, most=len(colouring.GSLIB_CODES) - 1)
FROM_DATA = "Taken from the data unless the maximum is above the minimum."
WRITES = "a figure in the format of the file's extension, or in PostScript if that names none."

COLUMNS = Numbers("5 0", "columns: variable, weight (0: none)", "ivr, iwt", variable=SOME, weight=INTEGER)
COLOURED = Numbers("1", "0 grey, 1 colour", "icolor", coloured=FLAG)

_TEXT_END = re.compile(r"\\|-(?:Titl|titl|TITL|X la|Y la)")
_TEXT_LENGTH = 40
_LEAST_WEIGHT = 1e-20
_NOT_PICTURES = {"pgf", "raw", "rgba"}


@dataclass(frozen=True)
class Text:
    """A title or an axis label, on a line of its own."""

    name: str
    example: str
    label: str
    legacy: str = ""

    def read(self, cursor: Cursor, par: Parameters) -> None:
        text = _TEXT_END.split(cursor.text(self.label))[0][:_TEXT_LENGTH]
        par.set(self.name, re.sub(r"\s", " ", text).strip(), self.label)

    def entries(self) -> list[Entry]:
        return [Entry(self.example, self.label, self.legacy, f"The first {_TEXT_LENGTH} characters count.")]


def title(example: str) -> Text:
    return Text("title", example, "title", "title")


def output(program: str) -> File:
    return File("output", f"{program}.png", "plot file (.png, .pdf, .svg, .ps ...)", "outfl", role="output")


def log_flag(example: str, what: str) -> Numbers:
    return Numbers(example, f"1 for {what}", "ilog", log=FLAG)


def scale_line(example: str) -> Numbers:
    label = "colour scale: minimum, maximum, label step"
    return Numbers(example, label, "cmin, cmax, cinc", note=FROM_DATA, scale=TWO, step=REAL)


def colour_scale(par: Parameters, values: Floats) -> colouring.Continuous:
    """That of the scale line, the log flag and COLOURED."""
    with par.blame("scale"):
        limits = style.scale_limits(par.scale, values, par.log)
    colours = colouring.GSLIB_COLOURS if par.coloured else colouring.GSLIB_GREYS
    return colouring.Continuous(limits, par.log, colours, par.step if par.scale[0] < par.scale[1] else 0.0)


def weights(data: Input, column: int, *variables: Floats) -> Floats:
    """The weight of each record; 0 for one that is trimmed."""
    given = data.raw(column) if column > 0 else np.ones(len(data))
    valid = (given > _LEAST_WEIGHT) & ~np.isnan(variables).any(axis=0)
    if not valid.any():
        needs = "values within the trimming limits" + (" and a weight above 0" if column > 0 else "")
        raise data.par.error(data.columns, f"{data.table.path} has no record with {needs}")
    return np.where(valid, given, 0.0)


def variable(data: Input, column: int, weight: int) -> Variable:
    values = data.trimmed(column, needed=True)
    return Variable.of(data.name(column), values, weights(data, weight, values), weight > 0)


def warn_if_empty(par: Parameters, shown: Flags) -> None:
    if not shown.any():
        warn(f"{par.output} shows no points; check the limits of its axes")


def canvas(par: Parameters, size: tuple[float, float] = (6.5, 4.6), heights: Sequence[float] = (1,)) -> list[Axes]:
    """Axes, one above the other, under the title. They need no screen, and pyplot never knows of them."""
    figure = Figure(figsize=size, layout="constrained")
    panels = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    panels[0].set_title(style.literal(par.title))
    return list(panels)


def save(par: Parameters, ax: Axes) -> None:
    assert isinstance(ax.figure, Figure)
    save_figure(par.output, ax.figure)


def save_figure(path: Path, figure: Figure) -> None:
    extension = path.suffix[1:].lower()
    known = extension in FigureCanvasBase.get_supported_filetypes().keys() - _NOT_PICTURES
    with replacing(path) as file:
        figure.savefig(file, format=extension if known else "ps", dpi=200, bbox_inches="tight")


def digits(value: float) -> str:
    """A statistic as the console shows it."""
    return f"{value:.7g}"


def report(par: Parameters, what: str, rows: style.Rows = ()) -> str:
    return "\n".join([f"{par.output}: {what}", *(f"  {name:<20}{value}".rstrip() for name, value in rows)])
