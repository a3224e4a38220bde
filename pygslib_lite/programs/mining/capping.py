"""capping: statistics and capping by domain."""

from __future__ import annotations

import math
import re
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.labels import Labels, label_of
from pygslib_lite.errors import counted, warn
from pygslib_lite.io.parfile import Cursor, leading_numbers
from pygslib_lite.io.table import parse_cells
from pygslib_lite.io.writing import EXACT, Column
from pygslib_lite.mining.domains.capping import WHOLE, Capped, cap, domain_statistics
from pygslib_lite.plots.common.style import literal
from pygslib_lite.plots.distributions import plot_probability, plot_qq
from pygslib_lite.programs.common import figures, par_lines
from pygslib_lite.programs.common.echo import echo, write_labelled
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import COUNT, FLAG, SOME, Entry, Field, File, Numbers, Parameters, Repeat, Schema

MOST_PANELS = 12
_PANELS_ACROSS = 3
#: A label, in double quotes, in single quotes or bare, and then the rest of the line.
_LABEL_AND_REST = re.compile(r"""\s*(?:"([^"]*)"|'([^']*)'|([^\s,]+))[\s,]*(.*)""")


class _CapLine:
    """A par line that gives a domain's label, which may be text, and its cap."""

    entry = Entry("1 0.3", "domain, cap (0: none)", note="The domain is a number, one word, or quoted.")

    def read(self, cursor: Cursor, par: Parameters) -> None:
        line = ""
        while not line.strip():
            line = cursor.text(self.entry.label)
        match = _LABEL_AND_REST.match(line)
        double_quoted, single_quoted, bare, rest = match.groups("") if match else ("", "", "", "")
        numbers = leading_numbers(rest)
        if len(numbers) != 1 or not 0 <= numbers[0] < np.inf:
            wanted = "a domain and a cap of 0 or more, with a point for any decimals"
            raise cursor.error(self.entry.label, f"expected {wanted}, not {line.strip()[:40]!r}")
        par.set("domain", double_quoted or single_quoted or bare, self.entry.label)
        par.set("cap", numbers[0], self.entry.label)

    def entries(self) -> list[Entry]:
        return [self.entry]


SCHEMA = Schema(
    "capping",
    [
        par_lines.DATA,
        Numbers("5 7 0", "columns: variable, domain, weight (0: none)", variable=SOME, domain=COUNT, weight=COUNT),
        par_lines.TRIMMING,
        par_lines.output("capping.out", "output file of the data with the capped variable"),
        File("summary", "capping.sum", "output file of the statistics", role="output"),
        File("figure", "capping.png", "plot file (.png, .pdf, .svg, .ps ...)", role="output"),
        Numbers("1", "1 for log axes", log=FLAG),
        Numbers("0", "cap wherever none is listed below (0: none)", default=Field(least=0)),
        Numbers("3", "number of domains listed", count=COUNT),
        Repeat("caps", lambda par: par.count, "For each domain listed.", [_CapLine()], more=["2 1.0", "3 2.7"]),
    ],
    "the data and `Capped NAME`; -999 where trimmed. The statistics have a record for each domain: those of "
    "`domain_statistics` before capping, then `cap`, `capped`, `metal_removed`, `capped_mean` and `capped_cv`. "
    "The figure has a probability plot for each domain, and Q-Q plots of domains that are next in mean grade.",
)


def run(par: Parameters) -> str:
    """Cap the data, and write them with the statistics and the figure."""
    data = Input(par, "data", "variable")
    values = data.trimmed(par.variable, needed=True)
    name = data.name(par.variable)
    weights = data.weights(par.weight, values)
    domains = data.labels(par.domain) if par.domain else np.full(len(data), WHOLE)
    caps = _caps(par, data, domains)
    with par.blame("count"):
        result = cap(values, caps, domains=domains, weights=weights)
    before = domain_statistics(values, domains, weights=weights)
    after = domain_statistics(result.values, domains, weights=weights)
    table = before.join(result.to_frame()).join(after[["mean", "cv"]].add_prefix("capped_"))

    figures.save_figure(par.figure, _figure(table, name, values, domains, weights, bool(par.log)))
    write_labelled(par.summary, data.title, {"domain": result.domains, **table}, ["domain"])
    echo(par.output, data.title, data.table, [Column(f"Capped {name}", result.values, EXACT)])
    return _summary(par, result)


def _caps(par: Parameters, data: Input, domains: Labels) -> dict[str, float | None]:
    """The cap of each domain: the one listed for it, or else the default. None is no cap."""
    if par.caps and not par.domain:
        raise par.error("count", "caps by domain need a domain column; give one, or list no domains")
    listed: dict[str, float | None] = {}
    for line in par.caps:
        # Where the data's labels are numbers, "1.0" in the par file names the domain 1.
        number = parse_cells([line.domain])[0]
        is_text = np.isnan(number) or data.typed(par.domain).dtype == object
        label = label_of(line.domain if is_text else number)
        if label in listed:
            raise line.error("cap", f"domain {label!r} has two caps; keep one")
        listed[label] = line.cap or None
    if not par.default:
        return listed
    return dict.fromkeys(np.unique(domains).tolist(), par.default) | listed


def _summary(par: Parameters, result: Capped) -> str:
    """What the caps did in all, and then in each domain that has one."""
    capped = counted(int(result.capped.sum()), "sample")
    lines = [f"{par.output}: capped {capped}, which removes {result._removed_in_all:.2%} of the metal"]
    for label, domain_cap, count, share in result.to_frame().dropna(subset="cap").itertuples():
        lines.append(f"  domain {label or '(none)'}: {count:,} capped at {domain_cap:g}, {share:.2%} of its metal")
    return "\n".join(lines)


def _figure(table: Any, name: str, values: Floats, domains: Labels, weights: Floats, log: bool) -> Figure:
    """A probability plot for each domain and, below those, Q-Q plots of domains that are next in mean grade."""
    sampled = table[table["count"] > 0]
    if len(sampled) > MOST_PANELS:
        warn(
            f"the figure shows the {MOST_PANELS} best-sampled of {len(sampled):,} domains; the statistics have them all"
        )
    shown = sampled.nlargest(MOST_PANELS, "count").sort_values("mean", kind="stable")
    grades = {label: np.where(domains == label, values, np.nan) for label in shown.index}
    titles = {label: f"Domain {label}" if label else "No domain" for label in shown.index}

    across = min(len(shown), _PANELS_ACROSS)
    probability_rows = math.ceil(len(shown) / across)
    qq_rows = math.ceil((len(shown) - 1) / across)
    down = probability_rows + qq_rows
    figure = Figure(figsize=(3.7 * across, 3.5 * down), layout="constrained")

    for panel, (label, row) in enumerate(shown.iterrows(), 1):
        ax = figure.add_subplot(down, across, panel)
        plot_probability(grades[label], weights=weights, log=log and row["maximum"] > 0, label=name, ax=ax)
        title = titles[label]
        if row["cap"] > 0:
            title += f", cap {row['cap']:g}"
            ax.axvline(row["cap"], color="C3", linewidth=1)
        ax.set_title(literal(title))

    for panel, (lower, higher) in enumerate(pairwise(grades), probability_rows * across + 1):
        plot_qq(
            grades[lower],
            grades[higher],
            first_weights=weights,
            second_weights=weights,
            log=log and all(shown.loc[label, "median"] > 0 for label in (lower, higher)),
            axis_labels=[f"{titles[lower]}: {name}", f"{titles[higher]}: {name}"],
            ax=figure.add_subplot(down, across, panel, title="Q-Q plot"),
        )
    return figure
