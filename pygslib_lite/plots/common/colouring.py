"""From values to colours, and the keys that explain them."""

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
# 4 x 255 + 1 levels, so that each of the five colours is one of them.
GSLIB_COLOURS = LinearSegmentedColormap.from_list(
    "gslib_colours", ["#0000ff", "#00ffff", "#00ff00", "#ffff00", "#ff0000"], N=1021
)
#: By colour code, from 0.
GSLIB_CODES = (
    *("#000000", "#ff0000", "#ff7f00", "#ffff00", "#7fff00", "#00ff00", "#00ffff", "#0000ff"),
    *("#ff00ff", "#ffffff", "#000000", "#7f00ff", "#aa5500", "#ff55aa", "#00ff7f", "#c8c8c8"),
    *["#ff00ff"] * 9,
)
# Okabe and Ito's palette, which readers with a colour-vision deficiency can tell apart.
_DISTINCT = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442", "#999999")


class Scale:
    """Colours for values. A value without one is white."""

    def levels(self, values: Floats) -> Floats:
        """What `mapping` turns into colours; NaN for no colour."""
        raise NotImplementedError

    def mapping(self) -> dict[str, Any]:
        raise NotImplementedError

    def key(self, ax: Axes, name: str, values: Floats) -> None:
        """Explain the colours of these values beside the axes."""
        raise NotImplementedError

    def points(self, ax: Axes, x: Floats, y: Floats, values: Floats, **appearance: Any) -> None:
        ax.scatter(x, y, c=self.levels(values), plotnonfinite=True, **self.mapping(), **appearance)


@dataclass(frozen=True)
class Continuous(Scale):
    """Values beyond the limits take the colour of the nearer one."""

    limits: Limits
    log: bool = False
    colours: Colormap | None = None
    step: float = 0.0  # between the labels of the key, if that suits

    def levels(self, values: Floats) -> Floats:
        return np.clip(values, *self.limits)

    def mapping(self) -> dict[str, Any]:
        norm = (LogNorm if self.log else Normalize)(*self.limits)
        return {"cmap": (self.colours or UNIFORM).with_extremes(bad="white"), "norm": norm}

    def key(self, ax: Axes, name: str, values: Floats) -> None:
        # Placed by the frame, which equal scales may make far smaller than the room that it was given.
        shape = ax.get_data_ratio() if ax.get_aspect() == 1 else 1.0
        width, height = 0.035 * max(shape, 1), max(0.3 / shape, 1)
        beyond = bool((values < self.limits[0]).any()) + 2 * bool((values > self.limits[1]).any())
        bar = ax.figure.colorbar(
            ScalarMappable(**self.mapping()),
            cax=ax.inset_axes((1 + width, (1 - height) / 2, width, height)),
            extend=("neither", "min", "max", "both")[beyond],
            label=style.literal(name),
        )
        if self.log:
            style.plain_log_labels(bar.ax.yaxis)
        elif (ticks := style.steps(self.limits, self.step)) is not None:
            bar.set_ticks(ticks.tolist())


@dataclass(frozen=True)
class Categories(Scale):
    codes: Sequence[float]
    names: Sequence[str]
    colours: Sequence[Any]

    def levels(self, values: Floats) -> Floats:
        places = np.full(values.shape, np.nan)
        for place, code in reversed(list(enumerate(self.codes))):
            places[values == code] = place
        return places

    def mapping(self) -> dict[str, Any]:
        colours = ListedColormap(list(self.colours)).with_extremes(bad="white")
        return {"cmap": colours, "norm": Normalize(-0.5, len(self.codes) - 0.5)}

    def key(self, ax: Axes, name: str, values: Floats) -> None:
        ax.legend(
            [Patch(facecolor=colour, edgecolor="0.15", linewidth=0.6) for colour in self.colours],
            [style.literal(name) for name in self.names],
            title=style.literal(name),
            alignment="left",
            loc="center left",
            bbox_to_anchor=(1.01, 0.5),
            ncols=1 + (len(self.codes) - 1) // 16,
            frameon=False,
        )


def distinct(count: int) -> list[Any]:
    """Colours for so many categories."""
    return list(_DISTINCT[:count] if count <= len(_DISTINCT) else UNIFORM(np.linspace(0, 1, count)))
