"""The par lines that ik3d, postik, sisim and pfsim share, and the functions that read them into checked values."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.weights import checked_weights, sorted_with_probabilities
from pygslib_lite.errors import warn
from pygslib_lite.kriging.indicator import Indicators, checked_thresholds
from pygslib_lite.programs.common import par_lines
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import FLAG, INTEGER, REAL, Field, File, Item, Numbers, Parameters, Repeat
from pygslib_lite.simulation.sequential.indicator_draws import SUM_TOLERANCE
from pygslib_lite.transforms.distribution_shape import TABLE, Shape
from pygslib_lite.transforms.tails import HYPERBOLIC, LINEAR, POWER, Tail

#: A number for each threshold or category.
EACH = Field(count=lambda par: par.threshold_count)
#: The parts of a distribution: the field that holds each one's option, and the field that holds its parameter.
_PARTS = {"lower_tail": "lower", "middle": "between", "upper_tail": "upper"}

CONTINUOUS = Numbers("1", "1 continuous, 0 categorical", "ivtype", continuous=FLAG)
THRESHOLDS: list[Item] = [
    Numbers("3", "number of thresholds or categories", "ncut", threshold_count=Field(int, least=1, most=10_000)),
    Numbers("0.25 0.5 1.0", "their values or codes", "thres", thresholds=EACH),
]
GLOBAL = Numbers("0.27 0.52 0.82", "their global probabilities", "gcdf", proportions=EACH)
SOFT = File(
    "soft", "none", "file of soft indicators", "softfl", role="optional", note="Without it there are no soft data."
)
SOFT_NOTE = "Read only with a soft file."
SOFT_COLUMNS = Numbers(
    "1 2 3 4 5 6",
    "its columns: x, y, z, indicators",
    "ixs, iys, izs, ivrs",
    note="A negative value is missing.",
    soft_xyz=Field(int, least=0, count=3),
    soft_columns=Field(int, least=1, count=lambda par: par.threshold_count),
)
MEDIAN = Numbers(
    "0 0.5", "1 for median indicator kriging; its threshold", "mik, cutmik", median=INTEGER, median_at=REAL
)
ORDINARY = Numbers("1", "0 simple, 1 ordinary kriging", "ktype", ordinary=FLAG)
MODELS = Repeat(
    "models",
    lambda par: par.threshold_count,
    "For each threshold.",
    [par_lines.ModelLines(("1 0.02", "1 0.18 30 -10 0", "200 130 200"))],
    more=["1 0.04", "1 0.21 30 -10 0", "150 100 120", "1 0.04", "1 0.11 30 -10 0", "90 60 60"],
)
#: How a distribution runs below, between and above its thresholds.
SHAPE: list[Item] = [
    Numbers("0 4", "lowest and highest value", "zmin, zmax", zmin=REAL, zmax=REAL),
    Numbers("1 1", "lower tail: 1 linear, 2 power, 3 table; parameter", "ltail, ltpar", lower_tail=INTEGER, lower=REAL),
    Numbers("1 1", "middle: the same", "middle, mpar", middle=INTEGER, between=REAL),
    Numbers("4 3", "upper tail: the same, or 4 hyperbolic", "utail, utpar", upper_tail=INTEGER, upper=REAL),
]


def table_file(needed: Callable[[Parameters], object] = lambda _: True) -> File:
    """The line of the file of reference values, which is read if it is `needed` and some part follows a table."""

    def used(par: Parameters) -> bool:
        return bool(needed(par)) and any(getattr(par, part) == TABLE for part in _PARTS)

    return File("table_file", "none", "file of values for option 3", "tabfl", used=used)


def thresholds(par: Parameters, categorical: bool) -> Floats:
    """The thresholds, or the codes of the categories."""
    with par.blame("thresholds"):
        return checked_thresholds(par.thresholds, categorical)


def proportions(par: Parameters) -> Floats:
    """The global probability of each threshold or category."""
    given = np.array(par.proportions)
    if (np.abs(given - 0.5) > 0.5).any():
        raise par.error("proportions", "each must lie from 0 to 1")
    if par.continuous and (np.diff(given) < 0).any():
        warn("the global probabilities do not ascend")
    if not par.continuous and abs(given.sum() - 1) > SUM_TOLERANCE:
        warn("the global probabilities do not sum to 1")
    return given


def median(par: Parameters) -> Parameters | None:
    """For median indicator kriging, the lines of the model whose threshold is nearest the one given; else None."""
    if par.median != 1:
        return None
    distances = np.abs(np.array(par.thresholds) - par.median_at)
    nearest = np.argmin(distances.round(12))  # rounded, so that a tie goes to the first
    return par.models[nearest]


def with_soft(par: Parameters, hard: Indicators) -> Indicators:
    """The hard data, followed by those of the soft file if there is one."""
    if not par.soft:
        return hard
    soft = Input(par, "soft", "soft_columns")
    probabilities = np.column_stack([soft.raw(column) for column in par.soft_columns])
    present = probabilities >= 0
    if par.median == 1 and not present.all():
        raise par.error("median", f"median indicator kriging needs every soft value, but {par.soft} lacks some")
    xyz = soft.coordinates(par.soft_xyz, par.grid.origin)
    with par.blame("soft"):
        return hard.with_soft(xyz, np.where(present, probabilities, np.nan))


def shape(par: Parameters, levels: Floats, order: Callable[[Floats], Ints] | None = None) -> Shape:
    """The shape that the `SHAPE` lines and the `table_file` give to distributions known at the thresholds `levels`.

    `order` sorts the table's values, for a caller that must break their ties as GSLIB does.
    """
    parts = [_part(par, name) for name in _PARTS]
    table = _reference_table(par, order) if par.table_file else None
    unchecked = Shape((par.zmin, par.zmax), parts, table)

    limits_enclose_thresholds = par.zmin <= levels[0] <= levels[-1] <= par.zmax
    if par.zmin < par.zmax and not limits_enclose_thresholds:
        warn(f"some thresholds lie outside the limits, {par.zmin:g} to {par.zmax:g}, to which every value is clipped")
        return unchecked
    with par.blame("zmin"):
        return unchecked.checked(levels)


def _part(par: Parameters, name: str) -> Tail:
    """The model of one part of the distribution. Only the upper tail can be hyperbolic."""
    choices = [LINEAR, POWER, TABLE]
    if name == "upper_tail":
        choices.append(HYPERBOLIC)
    with par.blame(name):
        option = int(Field(int, choices=choices).checked("option", float(getattr(par, name))))
        if option not in (POWER, HYPERBOLIC):
            return Tail(option, 1.0)
        return Tail(option, Field(above=0).checked("parameter", getattr(par, _PARTS[name])))


def _reference_table(par: Parameters, order: Callable[[Floats], Ints] | None) -> tuple[Floats, Floats]:
    """The values of the table file within the trimming limits, in ascending order, and their probabilities."""
    value_column, weight_column = par.table_columns
    source = Input(par, "table_file", "table_columns")
    values = source.trimmed(value_column, needed=True)
    weights = np.maximum(source.raw(weight_column), 0) if weight_column > 0 else None
    with par.blame("table_columns"):
        weights = checked_weights(weights, values)

    rows = np.flatnonzero(~np.isnan(values))
    if order is not None:
        rows = rows[order(values[rows])]
    return sorted_with_probabilities(values[rows], weights[rows])
