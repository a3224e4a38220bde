"""pixelplt: a slice of a grid, continuous or categorical."""

from __future__ import annotations

import re

import numpy as np

from pygslib_lite.base.categories import category_codes
from pygslib_lite.base.rotation import FLATTEST
from pygslib_lite.errors import counted, warn
from pygslib_lite.io.parfile import Cursor
from pygslib_lite.plots.common import colouring, planes
from pygslib_lite.programs.common import figures, par_lines
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import FLAG, SOME, Entry, Field, File, Numbers, Parameters, Repeat, Schema, When

_CATEGORY = Numbers(
    "1 3 Oxide",
    "category: value, colour code, name",
    "cat, code, name",
    note="The name is one word or is quoted; 12 characters count.",
    value=Field(),
    colour=figures.COLOUR_CODE,
)

_NAME = re.compile(
    r"""
      '((?:[^']|'')*)'          # The name is in single quotes, where a doubled quote stands for one;
    | "((?:[^"]|"")*)"          # or it is in double quotes;
    | ([^\s,\\%!-][^\s,]*)      # or it is a word that does not start a comment;
    |                           # or there is none.
    """,
    re.VERBOSE,
)
_NAME_LENGTH = 12


class _Category:
    """The par line of a category, which has a name after its two numbers."""

    def read(self, cursor: Cursor, par: Parameters) -> None:
        _CATEGORY.read(cursor, par)
        single_quoted, double_quoted, word = _NAME.findall(_text_after_numbers(cursor))[0]
        name = single_quoted.replace("''", "'") or double_quoted.replace('""', '"') or word
        if not name:
            name = f"{par.value:g}"
        par.set("name", name[:_NAME_LENGTH].strip(), _CATEGORY.entry.label)

    def entries(self) -> list[Entry]:
        return _CATEGORY.entries()


def _text_after_numbers(cursor: Cursor) -> str:
    """The rest of the line on which a category's numbers ended."""
    line = cursor.lines[cursor.used - 1].strip()
    wrapped = cursor.used != cursor.line
    repeated = line.startswith("2*")  # Fortran reads 2*3 as the two numbers 3 and 3.
    words_to_skip = 1 if wrapped or repeated else 2
    parts = re.split(r"[\s,]+", line, maxsplit=words_to_skip)
    return "".join(parts[words_to_skip:])


SCHEMA = Schema(
    "pixelplt",
    [
        File("data", "kt3d.out", "grid file", "datafl"),
        Numbers("1", "column", "ivr", variable=SOME),
        par_lines.TRIMMING,
        figures.output("pixelplt"),
        Numbers("1", "realization", "isim", realization=SOME),
        par_lines.GridLines(),
        Numbers("1", "plane: 1 xy, 2 xz, 3 yz", "iview", plane=Field(int, choices=(1, 2, 3))),
        Numbers("7", "slice, from 1", "islice", slice=SOME),
        figures.title("Kriged copper at z = 65"),
        figures.Text("x_label", "East", "horizontal label", "xlabel"),
        figures.Text("y_label", "North", "vertical label", "ylabel"),
        figures.log_flag("0", "a log scale"),
        figures.COLOURED,
        Numbers("0", "0 continuous, 1 categorical", "icat", categorical=FLAG),
        figures.scale_line("0 2 0.5"),
        When(
            lambda par: par.categorical,
            "Only if categorical.",
            [
                Numbers("1", "number of categories", "ncat", count=SOME),
                Repeat("categories", lambda par: par.count, "For each category.", [_Category()]),
            ],
        ),
    ],
    figures.WRITES,
)


def run(par: Parameters) -> str:
    """Draw one slice of one realization."""
    plane = _checked_plane(par)
    data = Input(par, "data", "variable")
    values = data.trimmed(par.variable)
    with par.blame("realization"):
        realization = data.on_grid(values, par.grid, par.realization)
    layer = planes.layer(par.grid, realization, plane, par.slice - 1)
    scale: colouring.Scale
    if par.categorical:
        scale = colouring.Categories(
            [category.value for category in par.categories],
            [category.name for category in par.categories],
            [colouring.GSLIB_CODES[category.colour] for category in par.categories],
        )
        layer = category_codes(layer)
    else:
        scale = figures.colour_scale(par, layer)
    coloured = int(np.count_nonzero(~np.isnan(scale.levels(layer))))
    if not coloured:
        reason = "is trimmed or of no listed category" if par.categorical else "is trimmed"
        warn(f"{par.output} is blank: every cell of slice {par.slice} {reason}")

    (ax,) = figures.canvas(par, (7, 6))
    planes.cells(ax, par.grid, plane, layer, scale, [par.x_label, par.y_label])
    scale.key(ax, data.name(par.variable), layer)
    figures.save(par, ax)
    return figures.report(par, f"drew {coloured:,} of {counted(layer.size, 'cell')} in {plane} slice {par.slice}")


def _checked_plane(par: Parameters) -> str:
    """The name of the plane, if the grid has the slice and its cells can be drawn."""
    plane = list(planes.PLANES)[par.plane - 1]
    across, up, cut = planes.PLANES[plane]
    if par.slice > par.grid.shape[cut]:
        cells = counted(par.grid.shape[cut], "cell")
        raise par.error("slice", f"the grid has {cells} along {'xyz'[cut]}, so there is no slice {par.slice}")
    if min(par.grid.spacing[across], par.grid.spacing[up]) <= FLATTEST:
        raise par.error("plane", f"the cells have no size in the plane {plane}; give spacings above 0")
    return plane
