"""A report as one HTML file. Every text is escaped, and every picture is inside the file."""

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


@dataclass
class Page:
    title: str
    subtitle: str
    headline: Sequence[tuple[str, str]] = ()  # values and their labels
    notes: Sequence[str] = ()
    parts: list[tuple[str, Any]] = field(default_factory=list)

    def section(self, heading: str, text: str = "") -> None:
        self.parts.append(("heading", heading))
        if text:
            self.text(text)

    def text(self, text: str) -> None:
        self.parts.append(("text", text))

    def listing(self, text: str) -> None:
        self.parts.append(("listing", text))

    def table(self, rows: Iterable[Mapping[str, Any]], caption: str = "") -> None:
        """Numbers get four significant digits; format any that need otherwise beforehand."""
        if records := list(rows):
            names = list(dict.fromkeys(name for row in records for name in row))
            cells = [[shown(row.get(name, math.nan)) for name in names] for row in records]
            self.parts.append(("table", {"caption": caption, "names": names, "rows": cells}))

    def panels(self, count: int, caption: str, across: int = 3, height: float = 3.2) -> list[Any]:
        """Axes to draw on, in a figure as wide as the page."""
        from matplotlib.figure import Figure

        across = min(across, max(count, 2))
        down = -(-count // across)
        figure = Figure(figsize=(11, height * down), layout="constrained")
        if count:
            self.parts.append(("figure", {"caption": caption, "figure": figure}))
        return [figure.add_subplot(down, across, k + 1) for k in range(count)]

    def provenance(self, what: str, inputs: Sequence[Path]) -> None:
        """The first input is listed whole."""
        made = f"pygslib-lite {version('pygslib-lite')}, engine variant {loader.variant}"
        self.section("To reproduce it", f"Made by {made}, from these files and this {what}.")
        self.table({"File": str(path), "SHA-256": hashlib.sha256(path.read_bytes()).hexdigest()} for path in inputs)
        self.listing("\n".join(read_lines(inputs[0])))


def shown(value: Any) -> str:
    if isinstance(value, str):
        return value
    if not math.isfinite(value):
        return "\N{EN DASH}"
    return f"{value:,.0f}" if abs(value) >= 1000 or value == round(value) else f"{value:#.4g}"


def percent(share: float, signed: bool = False) -> str:
    return (
        f"{round(share, 3) + 0.0:{'+' if signed and round(share, 3) else ''}.1%}"
        if math.isfinite(share)
        else shown(share)
    )


def _picture(figure: Any) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=110)
    return base64.b64encode(buffer.getvalue()).decode()


def write_page(path: PathLike, page: Page) -> None:
    from jinja2 import Environment

    template = Environment(autoescape=True).from_string(
        Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    )
    html = template.render(page=page, picture=_picture)
    with replacing(path) as file:
        file.write(html.encode(errors="replace"))
