"""The par lines and inputs that the indicator programs share."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.weights import checked_weights, sorted_with_probabilities
from pygslib_lite.errors import warn
from pygslib_lite.kriging.indicator import Indicators, checked_thresholds
from pygslib_lite.postprocess.distributions import TABLE, Shape
from pygslib_lite.programs.common import par_lines
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import FLAG, INTEGER, REAL, Field, File, Item, Numbers, Parameters, Repeat
from pygslib_lite.transforms.tails import HYPERBOLIC, LINEAR, POWER, Tail

EACH = Field(count=lambda par: par.threshold_count)
_PARTS = ("lower_tail", "middle", "upper_tail")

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
SHAPE: list[Item] = [
    Numbers("0 4", "lowest and highest value", "zmin, zmax", zmin=REAL, zmax=REAL),
    Numbers("1 1", "lower tail: 1 linear, 2 power, 3 table; parameter", "ltail, ltpar", lower_tail=INTEGER, lower=REAL),
    Numbers("1 1", "middle: the same", "middle, mpar", middle=INTEGER, between=REAL),
    Numbers("4 3", "upper tail: the same, or 4 hyperbolic", "utail, utpar", upper_tail=INTEGER, upper=REAL),
]


def table_file(needed: Callable[[Parameters], object] = lambda _: True) -> File:
    def used(par: Parameters) -> bool:
        return bool(needed(par)) and TABLE in (getattr(par, name) for name in _PARTS)

    return File("table_file", "none", "file of values for option 3", "tabfl", used=used)


def thresholds(par: Parameters, categorical: bool) -> Floats:
    with par.blame("thresholds"):
        return checked_thresholds(par.thresholds, categorical)


def proportions(par: Parameters) -> Floats:
    given = np.array(par.proportions)
    if (np.abs(given - 0.5) > 0.5).any():
        raise par.error("proportions", "each must lie from 0 to 1")
    if (np.diff(given) < 0).any() if par.continuous else abs(given.sum() - 1) > 0.02:
        warn("the global probabilities " + ("do not ascend" if par.continuous else "do not sum to 1"))
    return given


def median(par: Parameters) -> Parameters | None:
    """The lines of the model that median indicator kriging uses, if that is asked for."""
    return (
        par.models[np.argmin(np.abs(np.array(par.thresholds) - par.median_at).round(12))] if par.median == 1 else None
    )


def with_soft(par: Parameters, hard: Indicators) -> Indicators:
    if not par.soft:
        return hard
    soft = Input(par, "soft", "soft_columns")
    given = np.column_stack([soft.raw(column) for column in par.soft_columns])
    if par.median == 1 and not (given >= 0).all():
        raise par.error("median", f"median indicator kriging needs every soft value, but {par.soft} lacks some")
    where = soft.coordinates(par.soft_xyz, par.grid.origin)
    with par.blame("soft"):
        return hard.with_soft(where, np.where(given >= 0, given, np.nan))


def shape(par: Parameters, levels: Floats, order: Callable[[Floats], Ints] | None = None) -> Shape:
    """Of the SHAPE lines, and of `table_file` with its `table_columns` and the trimming limits. `order` breaks ties."""
    parts = []
    for name, parameter in zip(_PARTS, ("lower", "between", "upper"), strict=True):
        with par.blame(name):
            choices = (LINEAR, POWER, TABLE, HYPERBOLIC)[: 3 + (name == "upper_tail")]
            option = int(Field(int, choices=choices).checked("option", float(getattr(par, name))))
            parts.append(Tail(option, getattr(par, parameter) if option in (POWER, HYPERBOLIC) else 1.0))
            Field(above=0).checked("parameter", parts[-1].parameter)
    table = None
    if par.table_file:
        source = Input(par, "table_file", "table_columns")
        values = source.trimmed(par.table_columns[0], needed=True)
        weights = np.maximum(source.raw(par.table_columns[1]), 0) if par.table_columns[1] > 0 else None
        with par.blame("table_columns"):
            weights = checked_weights(weights, values)
        rows = np.flatnonzero(~np.isnan(values))
        rows = rows[order(values[rows])] if order else rows
        table = sorted_with_probabilities(values[rows], weights[rows])
    found = Shape((par.zmin, par.zmax), parts, table)
    if par.zmin < par.zmax and not par.zmin <= levels[0] <= levels[-1] <= par.zmax:
        warn(f"some thresholds lie outside the limits, {par.zmin:g} to {par.zmax:g}, to which every value is clipped")
        return found
    with par.blame("zmin"):
        return found.checked(levels)
