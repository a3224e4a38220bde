"""Scales that turn values into colours, and the keys that explain them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, LinearSegmentedColormap, ListedColormap, LogNorm, Normalize
from matplotlib.patches import Patch

from pygslib_lite.base.arrays import Floats
from pygslib_lite.plots.common import style
from pygslib_lite.plots.common.style import Limits

UNIFORM = colormaps["viridis"]
GSLIB_GREYS = LinearSegmentedColormap.from_list("gslib_greys", ["#ffffff", "#000000"])

# There are 4 x 255 + 1 levels, so that each of the five colours is one of them.
GSLIB_COLOURS = LinearSegmentedColormap.from_list(
    "gslib_colours", ["#0000ff", "#00ffff", "#00ff00", "#ffff00", "#ff0000"], N=1021
)
#: The colour of each of GSLIB's colour codes.
GSLIB_CODES = (
    "#000000",  # 0 black
    "#ff0000",  # 1 red
    "#ff7f00",  # 2 orange
    "#ffff00",  # 3 yellow
    "#7fff00",  # 4 lime
    "#00ff00",  # 5 green
    "#00ffff",  # 6 cyan
    "#0000ff",  # 7 blue
    "#ff00ff",  # 8 magenta
    "#ffffff",  # 9 white
    "#000000",  # 10 black
    "#7f00ff",  # 11 purple
    "#aa5500",  # 12 brown
    "#ff55aa",  # 13 pink
    "#00ff7f",  # 14 spring green
    "#c8c8c8",  # 15 grey
    *["#ff00ff"] * 9,  # 16 to 24 magenta
)
_LEGEND_ROWS = 16
# Okabe and Ito's palette, which readers with a colour-vision deficiency can tell apart.
_DISTINCT = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442", "#999999")


class Scale:
    """Colours for values. A value without one is white."""

    def levels(self, values: Floats) -> Floats:
        """The numbers that `mapping` turns into colours, with NaN for no colour."""
        raise NotImplementedError

    def mapping(self) -> dict[str, Any]:
        """Matplotlib's `cmap` and `norm` arguments."""
        raise NotImplementedError

    def key(self, ax: Axes, name: str, values: Floats) -> None:
        """Explain the colours of these values beside the axes."""
        raise NotImplementedError

    def points(self, ax: Axes, x: Floats, y: Floats, values: Floats, **appearance: Any) -> None:
        """Draw a symbol in the colour of each value."""
        ax.scatter(x, y, c=self.levels(values), plotnonfinite=True, **self.mapping(), **appearance)


@dataclass(frozen=True)
class Continuous(Scale):
    """A colour ramp between two limits. Values beyond them take the colour of the nearer one."""

    limits: Limits
    log: bool = False
    colours: Colormap | None = None
    step: float = 0.0  # The key has a label at every step, if that is legible.

    def levels(self, values: Floats) -> Floats:
        return np.clip(values, *self.limits)

    def mapping(self) -> dict[str, Any]:
        colours = self.colours or UNIFORM
        norm = LogNorm(*self.limits) if self.log else Normalize(*self.limits)
        return {"cmap": colours.with_extremes(bad="white"), "norm": norm}

    def key(self, ax: Axes, name: str, values: Floats) -> None:
        # The bar is placed by the frame, which equal scales may make far smaller than the room that it was given.
        height_over_width = ax.get_data_ratio() if ax.get_aspect() == 1 else 1.0
        width = 0.035 * max(height_over_width, 1)
        height = max(0.3 / height_over_width, 1)
        bar = ax.figure.colorbar(
            ScalarMappable(**self.mapping()),
            cax=ax.inset_axes((1 + width, (1 - height) / 2, width, height)),
            extend=self._pointed_ends(values),
            label=style.literal(name),
        )
        if self.log:
            style.plain_log_labels(bar.ax.yaxis)
            return
        ticks = style.steps(self.limits, self.step)
        if ticks is not None:
            bar.set_ticks(ticks.tolist())

    def _pointed_ends(self, values: Floats) -> str:
        """Matplotlib's word for the ends of the key that some values lie beyond."""
        low, high = self.limits
        below = (values < low).any()
        above = (values > high).any()
        if below and above:
            return "both"
        if below:
            return "min"
        if above:
            return "max"
        return "neither"


@dataclass(frozen=True)
class Categories(Scale):
    """A name and a colour for each code."""

    codes: Sequence[float]
    names: Sequence[str]
    colours: Sequence[Any]

    def levels(self, values: Floats) -> Floats:
        positions = np.full(values.shape, np.nan)
        # The loop runs backwards so that a code that is listed twice keeps its first colour.
        for position in reversed(range(len(self.codes))):
            positions[values == self.codes[position]] = position
        return positions

    def mapping(self) -> dict[str, Any]:
        colours = ListedColormap(list(self.colours)).with_extremes(bad="white")
        return {"cmap": colours, "norm": Normalize(-0.5, len(self.codes) - 0.5)}

    def key(self, ax: Axes, name: str, values: Floats) -> None:
        ax.legend(
            [Patch(facecolor=colour, edgecolor="0.15", linewidth=0.6) for colour in self.colours],
            [style.literal(category) for category in self.names],
            title=style.literal(name),
            alignment="left",
            loc="center left",
            bbox_to_anchor=(1.01, 0.5),
            ncols=1 + (len(self.codes) - 1) // _LEGEND_ROWS,
            frameon=False,
        )


def distinct(count: int) -> list[Any]:
    """Colours for so many categories."""
    if count <= len(_DISTINCT):
        return list(_DISTINCT[:count])
    return list(UNIFORM(np.linspace(0, 1, count)))
