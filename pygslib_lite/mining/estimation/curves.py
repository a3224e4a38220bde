"""Grade-tonnage curves with their metal in its own unit, as gtcurve and the reports give them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.errors import quietly
from pygslib_lite.mining.estimation.grade_units import Unit
from pygslib_lite.postprocess.recovery import grade_tonnage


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
    grades: Floats, tonnes: Floats, cutoffs: Sequence[float], unit: Unit, domains: Ints | None = None
) -> dict[str, Floats]:
    """The columns of `grade_tonnage`: a row for each cutoff of all the blocks, and then of each domain in turn.

    `grades` is (realizations, blocks). `tonnes` and `domains` are flat, with an entry for each block or for each block
    of each realization. Domains are numbered from 1, with 0 for none.
    """
    shape = grades.shape if tonnes.size > grades.shape[1] else grades.shape[1:]
    models = grades if len(grades) > 1 else grades[0]
    results = [grade_tonnage(models, cutoffs, tonnes=tonnes.reshape(shape))._columns()]
    if domains is not None:
        with quietly():  # The total has given the warnings.
            for number in range(1, domains.max() + 1):
                domain_tonnes = np.where(domains == number, tonnes, 0.0)
                results.append(grade_tonnage(models, cutoffs, tonnes=domain_tonnes.reshape(shape))._columns())

    columns = {}
    for name in results[0]:
        stacked = np.concatenate([result[name] for result in results])
        columns[name] = stacked * unit.metal if name.startswith("metal") else stacked
    return columns
