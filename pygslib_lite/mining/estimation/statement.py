"""The resource statement: tonnes, grades and metal by class, domain and cutoff; and grades derived from others."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Flags, Floats
from pygslib_lite.base.cutoffs import least_ore_grades
from pygslib_lite.base.labels import grouped, label_of, labels
from pygslib_lite.errors import GslibError, counted, warn
from pygslib_lite.mining.estimation.classes import TOTAL
from pygslib_lite.mining.estimation.grade_units import UNITS

if TYPE_CHECKING:
    import pandas as pd

_NO_LABEL = "(none)"


@aligned()
def derived_grade(table: pd.DataFrame, weights: Mapping[str, float]) -> pd.Series[Any]:
    """A weighted sum of grades, such as a copper equivalent.

    Args:
        table: Blocks or samples, with a column for each grade.
        weights: The factor of each grade, by the name of its column. The factors take care of the units.

    Returns:
        The sum for each row, with the table's index. It is NaN where any of its grades is.

    >>> import pandas as pd
    >>> derived_grade(pd.DataFrame({"cu": [0.5], "ni": [0.25]}), {"cu": 1, "ni": 2}).tolist()
    [1.0]
    """
    import pandas as pd

    checks.instance("table", table, pd.DataFrame)
    if not isinstance(weights, Mapping) or not weights:
        raise GslibError('weights must map one or more grades to numbers, as in {"cu": 1, "ni": 2.3}')
    total = np.zeros(len(table))
    for name, weight in weights.items():
        total += checks.number(f"the weight of {name}", weight) * _grades(table, name)
    return pd.Series(total, index=table.index)


@aligned()
def resource_table(
    blocks: pd.DataFrame,
    grades: Mapping[str, str],
    cutoffs: ArrayLike = 0.0,
    *,
    cutoff_on: str | None = None,
    classes: Sequence[str] = (),
) -> pd.DataFrame:
    """The tonnes, grades and metal at or above each cutoff, by class and by domain.

    Args:
        blocks: A table with `tonnes` and the grades. It may have `class`, `domain`, and `within`: the share of each
            row's tonnes that counts. A row whose `cutoff_on` grade is NaN counts in nothing.
        grades: The unit of each grade, by the name of its column: "%" or "ppm", whose metal is in tonnes, or "g/t",
            whose metal is in troy ounces.
        cutoffs: One number or a list, in the unit of `cutoff_on`. A cutoff of 0 holds every estimated block.
        cutoff_on: The grade that the cutoffs apply to; by default the first.
        classes: The classes to list first, in this order, even if they have no block.

    Returns:
        A table of `class`, `domain`, `cutoff`, `tonnes`, each grade, and each grade's `NAME_metal`, unrounded. "Total"
        is the last class and the last domain. A row without tonnes has NaN for its grades.

    >>> import pandas as pd
    >>> blocks = pd.DataFrame({"tonnes": [100, 300], "cu": [2.0, 0.5]})
    >>> resource_table(blocks, {"cu": "%"}, [0, 1]).values.tolist()
    [['Total', 'Total', 0.0, 400.0, 0.875, 3.5], ['Total', 'Total', 1.0, 100.0, 2.0, 2.0]]
    """
    import pandas as pd

    checks.instance("blocks", blocks, pd.DataFrame)
    if not isinstance(grades, Mapping) or not grades:
        raise GslibError('grades must map one or more columns to their units, as in {"cu": "%"}')
    metal_factors = [
        UNITS[checks.one_of(f"the unit of {name}", unit, tuple(UNITS))].metal for name, unit in grades.items()
    ]
    levels = np.array([checks.number("a cutoff", cutoff) for cutoff in checks.floats("cutoffs", cutoffs).ravel()])
    deciding = _grades(blocks, next(iter(grades)) if cutoff_on is None else cutoff_on)
    estimated = ~np.isnan(deciding)
    tonnes = _counted_tonnes(blocks, estimated)
    quantities = np.column_stack([tonnes, *(tonnes * _present_grades(blocks, name, tonnes > 0) for name in grades)])

    records = []
    by_class = groups_of(blocks, "class", estimated, classes)
    by_domain = groups_of(blocks, "domain", estimated, ())
    for class_name, domain in product(by_class, by_domain):
        rows = by_class[class_name] & by_domain[domain]
        group_grades = deciding[rows]
        group_quantities = quantities[rows]
        for cutoff, least_ore in zip(levels, least_ore_grades(levels), strict=True):
            sums = group_quantities[group_grades >= least_ore].sum(axis=0)
            means = sums[1:] / (sums[0] or np.nan)
            records.append([class_name, domain, cutoff, sums[0], *means, *(sums[1:] * metal_factors)])
    metal_names = [f"{name}_metal" for name in grades]
    return pd.DataFrame(records, columns=["class", "domain", "cutoff", "tonnes", *grades, *metal_names])


def _numbers(table: pd.DataFrame, name: str) -> Floats:
    """A column of numbers."""
    if name not in table:
        raise GslibError(f"there is no column {name!r}; the table has {', '.join(map(str, table.columns))}")
    return checks.column(f"column {name!r}", table[name], len(table), "row")


def _grades(table: pd.DataFrame, name: str) -> Floats:
    """A column of grades, after a warning of any missing-value code."""
    values = _numbers(table, name)
    checks.warn_of_sentinels(f"column {name!r}", values, "replace it by NaN")
    return values


def _counted_tonnes(blocks: pd.DataFrame, estimated: Flags) -> Floats:
    """The tonnes of each row that count; 0 for one without an estimate."""
    tonnes = _numbers(blocks, "tonnes")
    if "within" in blocks:
        tonnes = tonnes * _numbers(blocks, "within")
    wrong = int(np.count_nonzero(estimated & ~(tonnes >= 0)))
    if wrong:
        raise GslibError(f"the tonnes are missing or negative in {counted(wrong, 'block')} with a grade")
    return np.where(estimated, tonnes, 0.0)


def _present_grades(blocks: pd.DataFrame, name: str, counted_rows: Flags) -> Floats:
    """A grade with 0 where it is missing, so that no metal is reported that was not estimated."""
    values = _grades(blocks, name)
    lacking = int(np.count_nonzero(np.isnan(values) & counted_rows))
    if lacking:
        warn(f"{name} is unestimated in {counted(lacking, 'block')} of the resource, where it counts as a grade of 0")
    return np.nan_to_num(values)


def groups_of(blocks: pd.DataFrame, column: str, estimated: Flags, first: Sequence[str]) -> dict[str, Flags]:
    """The estimated rows of each class or domain, and last those of the total."""
    groups = {label_of(name): np.zeros(len(blocks), dtype=bool) for name in first}
    if column in blocks:
        row_labels = labels(blocks[column], name=f"column {column!r}")
        for label, rows in grouped(row_labels).items():
            if label or estimated[rows].any():
                groups[label or _NO_LABEL] = estimated & (row_labels == label)
    if TOTAL in groups:
        raise GslibError(f"a {column} is named {TOTAL!r}, which is the name of the sum of them all; rename it")
    return groups | {TOTAL: estimated}
