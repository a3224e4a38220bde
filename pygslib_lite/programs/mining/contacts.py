"""contacts: grade against distance to the contacts of domains."""

from __future__ import annotations

from dataclasses import replace

from matplotlib.figure import Figure

from pygslib_lite.errors import counted, some_of, warn
from pygslib_lite.mining.domains.contacts import MAX_BINS, Contacts, contact_analysis
from pygslib_lite.plots.domains import plot_contact
from pygslib_lite.programs.common import figures, par_lines
from pygslib_lite.programs.common.echo import write_labelled
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.mining.capping import MOST_PANELS
from pygslib_lite.programs.schema import POSITIVE, SOME, Field, File, Numbers, Parameters, Schema

SCHEMA = Schema(
    "contacts",
    [
        par_lines.DATA,
        Numbers(
            "2 3 4 5 7",
            "columns: x, y, z, variable, domain",
            note="0 is no such coordinate.",
            xyz=Field(int, least=0, count=3),
            variable=SOME,
            domain=SOME,
        ),
        par_lines.TRIMMING,
        Numbers("40 8", "distance and bins on each side", distance=POSITIVE, bins=Field(int, least=1, most=MAX_BINS)),
        par_lines.output("contacts.out", "output file of the mean grades"),
        File("correlograms", "contacts.cor", "output file of the correlograms", role="output"),
        File("figure", "contacts.png", "plot file (.png, .pdf, .svg, .ps ...)", role="output"),
    ],
    "for each pair of domains `a` and `b` that touch and each bin, `distance` (negative in a), `mean`, "
    "`standard_error` and `count`; for each lag of the correlograms, `separation`, `correlation` and `pair_count`; "
    "-999 where undefined. The figure shows both.",
)


def run(par: Parameters) -> str:
    """Analyse the contacts, and write the two tables and the figure."""
    data = Input(par, "data", "variable")
    xyz = data.coordinates(par.xyz)
    values = data.trimmed(par.variable, needed=True)
    domains = data.labels(par.domain)
    with par.blame("domain"):
        result = contact_analysis(xyz, values, domains, distance=par.distance, bins=par.bins)
    if not result.pairs:
        raise par.error("distance", f"no two domains come within {par.distance:g}; check this and the domain column")
    result = replace(result, _name=data.name(par.variable))

    figures.save_figure(par.figure, _figure(result))
    write_labelled(par.correlograms, data.title, result._columns(correlogram=True), ["a", "b"])
    write_labelled(par.output, data.title, result._columns(correlogram=False), ["a", "b"])
    names = some_of([f"{a} and {b}" for a, b in result.pairs], separator="; ")
    return f"{par.output}: {counted(len(result.pairs), 'contact')}, of domains {names}"


def _figure(result: Contacts) -> Figure:
    """A row for each contact, with its mean grades on the left and its correlogram on the right."""
    shown = result.pairs[:MOST_PANELS]
    if len(shown) < len(result.pairs):
        warn(f"the figure shows the {len(shown)} best-sampled of {len(result.pairs):,} contacts; the tables have all")

    figure = Figure(figsize=(9.5, 3.3 * len(shown)), layout="constrained")
    for pair, (left, right) in zip(shown, figure.subplots(len(shown), 2, squeeze=False), strict=True):
        plot_contact(result, pair, ax=left)
        plot_contact(result, pair, correlogram=True, ax=right)
    return figure
