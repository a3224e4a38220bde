"""A report as one HTML file. Every text is escaped, and every picture is inside the file.

Each report adds its parts to a `Page`, and `write_page` renders that with the template page.html.
"""

from __future__ import annotations

import base64
import hashlib
import io
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pygslib_lite.engine import loader
from pygslib_lite.io.files import PathLike, read_lines, replacing

_FIGURE_WIDTH = 11  # inches
_DOTS_PER_INCH = 110


@dataclass
class Page:
    """A report that is being put together."""

    title: str
    subtitle: str
    headline: Sequence[tuple[str, str]] = ()  # values and their labels
    notes: Sequence[str] = ()  # the warnings of the run
    parts: list[tuple[str, Any]] = field(default_factory=list)  # each a kind that page.html knows, and its content

    def section(self, heading: str, text: str = "") -> None:
        """Add a heading, and a paragraph under it if there is a text."""
        self.parts.append(("heading", heading))
        if text:
            self.text(text)

    def text(self, text: str) -> None:
        """Add a paragraph."""
        self.parts.append(("text", text))

    def warnings(self, notes: Sequence[str]) -> None:
        """Add the warnings of the run here, for a page that does not open with them."""
        self.parts.append(("warnings", notes))

    def contents(self) -> None:
        """Add a link to each heading of the page."""
        self.parts.append(("contents", None))

    def scene(self, scene: Mapping[str, Any]) -> None:
        """Add the 3-D view of scene.js. A page can have one."""
        self.parts.append(("scene", scene))

    def listing(self, text: str) -> None:
        """Add text that keeps its lines and its spacing."""
        self.parts.append(("listing", text))

    def table(self, rows: Iterable[Mapping[str, Any]], caption: str = "") -> None:
        """Add a table, unless it has no rows. Its columns are the rows' keys, and its cells go through `shown`."""
        records = list(rows)
        if not records:
            return
        names = list(dict.fromkeys(name for row in records for name in row))
        cells = [[shown(row.get(name, math.nan)) for name in names] for row in records]
        self.parts.append(("table", {"caption": caption, "names": names, "rows": cells}))

    def panels(self, count: int, caption: str, across: int = 3, height: float = 3.2) -> list[Any]:
        """Add a figure as wide as the page, and return its axes to draw on. `height` is a row's, in inches."""
        if not count:
            return []
        across = min(across, max(count, 2))  # A lone panel takes half of the width.
        down = math.ceil(count / across)
        figure = self._figure(caption, height * down)
        return [figure.add_subplot(down, across, k + 1) for k in range(count)]

    def panel_rows(self, count: int, caption: str, across: int, height: float) -> list[list[Any]]:
        """Add rows of panels, each a figure of its own so that a printed page can end after any."""
        rows = []
        for number in range(1, count + 1):
            figure = self._figure(caption, height, is_captioned=number == count)
            rows.append([figure.add_subplot(1, across, k + 1) for k in range(across)])
        return rows

    def _figure(self, caption: str, height: float, is_captioned: bool = True) -> Any:
        """Add an empty figure."""
        from matplotlib.figure import Figure

        figure = Figure(figsize=(_FIGURE_WIDTH, height), layout="constrained")
        self.parts.append(("figure", {"caption": caption, "figure": figure, "is_captioned": is_captioned}))
        return figure

    def provenance(self, what: str, inputs: Sequence[Path]) -> None:
        """Add the version and the inputs' checksums. The first input, which `what` names, is listed whole."""
        made = f"pygslib-lite {version('pygslib-lite')}, engine variant {loader.variant}"
        self.section("To reproduce it", f"Made by {made}, from these files and this {what}.")
        self.table({"File": str(path), "SHA-256": hashlib.sha256(path.read_bytes()).hexdigest()} for path in inputs)
        self.listing("\n".join(read_lines(inputs[0])))


def shown(value: Any) -> str:
    """A cell's text. A number is whole or has four significant digits, and a missing one is a dash."""
    if isinstance(value, str):
        return value
    if not math.isfinite(value):
        return "\N{EN DASH}"
    if abs(value) >= 1000 or value == round(value):
        return f"{value:,.0f}"
    return f"{value:#.4g}"


def three_figures(value: float) -> str:
    """A number rounded to three significant figures, as resources are stated."""
    if not math.isfinite(value) or value == 0:
        return shown(value)
    rounded = float(f"{value:.2e}")
    decimals = max(2 - math.floor(math.log10(abs(rounded))), 0)
    return f"{rounded:,.{decimals}f}"


def legend_below(ax: Any, lines: Iterable[Any], names: Sequence[str]) -> None:
    """Name some lines under the figure that holds these axes, where the legend covers nothing."""
    from pygslib_lite.plots.common.style import literal

    texts = [literal(name) for name in names]
    ax.figure.legend(list(lines), texts, loc="outside lower center", ncols=min(len(texts), 6), frameon=False)


def percent(share: float, signed: bool = False) -> str:
    """A share as a percentage with one decimal. What rounds to zero never has a sign."""
    if not math.isfinite(share):
        return shown(share)
    rounded = round(share, 3)
    if rounded == 0:
        return "0.0%"
    return f"{rounded:+.1%}" if signed else f"{rounded:.1%}"


def _picture(figure: Any) -> str:
    """A figure as a PNG image in base 64."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=_DOTS_PER_INCH)
    return base64.b64encode(buffer.getvalue()).decode()


def write_page(path: PathLike, page: Page) -> None:
    """Render a page, and write it as one HTML file."""
    from jinja2 import Environment

    source = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    template = Environment(autoescape=True).from_string(source)
    script = Path(__file__).with_name("scene.js").read_text(encoding="utf-8")
    # The page's policy lets no script run but the one that has this digest.
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    html = template.render(page=page, picture=_picture, script=script, digest=digest)
    with replacing(path) as file:
        file.write(html.encode(errors="replace"))
