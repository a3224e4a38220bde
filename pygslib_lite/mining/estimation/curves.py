"""Grade-tonnage curves with their metal in its own unit, as gtcurve and the reports give them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.labels import grouped
from pygslib_lite.mining.estimation.grade_units import Unit
from pygslib_lite.postprocess.recovery import curves_of, grade_tonnage
from pygslib_lite.postprocess.tally import Tally


class Curve(NamedTuple):
    """The totals of one block model at or above each cutoff."""

    tonnes: Floats
    grade: Floats
    metal: Floats


def curve(grades: Floats, tonnes: Floats, cutoffs: Sequence[float], unit: Unit) -> Curve:
    """The curve of one block model. One with no estimated tonnes has no tonnes, no metal and a grade of NaN."""
    if not (tonnes[~np.isnan(grades)] > 0).any():
        return Curve(np.zeros(len(cutoffs)), np.full(len(cutoffs), np.nan), np.zeros(len(cutoffs)))
    found = grade_tonnage(grades, cutoffs, tonnes=tonnes)
    return Curve(np.ravel(found.tonnes), np.ravel(found.grade), np.ravel(found.metal) * unit.metal)


def curves_by_domain(
    models: Iterable[tuple[Floats, Floats, Mapping[str, Ints]]], cutoffs: Sequence[float], unit: Unit
) -> tuple[list[str], dict[str, Floats]]:
    """The domains, and the columns of `grade_tonnage`: a row for each cutoff of all the blocks, then of each domain.

    Each of the `models` is one realization: the grades of its blocks, their tonnes, and the blocks of each domain.
    """
    levels = np.array(cutoffs, dtype=float)
    tally = Tally(levels)
    domain_tally = Tally(levels)  # Its warnings would repeat those of the total.
    totals = []
    by_domain = []
    for grades, tonnes, domains in models:
        totals.append(tally.sums(grades[:, None], tonnes))
        by_domain.append({name: domain_tally.sums(grades[rows, None], tonnes[rows]) for name, rows in domains.items()})
    tally.give_warnings()

    names = list(grouped(np.array(list(set().union(*by_domain)), dtype=str)))
    nothing = np.zeros_like(totals[0])
    tables = [totals] + [[sums.get(name, nothing) for sums in by_domain] for name in names]
    results = [curves_of(levels, np.array(rows) if len(rows) > 1 else rows[0])._columns() for rows in tables]
    columns = {}
    for heading in results[0]:
        stacked = np.concatenate([result[heading] for result in results])
        columns[heading] = stacked * unit.metal if heading.startswith("metal") else stacked
    return names, columns
