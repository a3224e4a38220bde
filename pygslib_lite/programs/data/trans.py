"""trans: transform to a target distribution."""

from __future__ import annotations

import math

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import counted, warn
from pygslib_lite.io.writing import Column, write_table
from pygslib_lite.programs.common import par_lines, tail_lines
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import FLAG, INTEGER, SOME, Field, File, Numbers, Parameters, Schema, When
from pygslib_lite.transforms.matching import Proportions, Quantiles, Rule, matched
from pygslib_lite.transforms.tails import usable_weights

_THREE = Field(int, count=3)

SCHEMA = Schema(
    "trans",
    [
        Numbers("1", "1 continuous, 0 categorical", "ivtype", continuous=FLAG),
        File("target", "declus.out", "file of the target distribution", "distin"),
        Numbers(
            "5 8",
            "its columns: variable, weight",
            "ivr, iwt",
            note="Weight column 0 is equal weights.",
            target_variable=SOME,
            target_weight=INTEGER,
        ),
        File("data", "deposit.dat", "file to transform", "datafl"),
        Numbers("5 0", "its columns: variable, weight", "ivrd, iwtd", variable=SOME, weight=INTEGER),
        par_lines.TRIMMING,
        par_lines.output("trans.out"),
        Numbers("1", "number of sets, each transformed alone", "nsets", sets=SOME),
        Numbers(
            "1 1 1",
            "categorical: nodes of a set along x, y, z",
            "nx, ny, nz",
            shape=_THREE,
            check=lambda par: None if par.continuous or min(par.shape) > 0 else "each count must be at least 1",
        ),
        Numbers(
            "0 0 0",
            "categorical: window half-widths, in nodes",
            "wx, wy, wz",
            window=_THREE,
            check=lambda par: None if par.continuous or min(par.window) >= 0 else "none may be negative",
        ),
        Numbers(
            "1536",
            "continuous: records in a set",
            "nxyz",
            note="The last set may be shorter.",
            length=INTEGER,
            check=lambda par: "a set needs at least 1 record" if par.continuous and par.length < 1 else None,
        ),
        *tail_lines.lines(),
        Numbers("0", "1 holds values back near the data", "icond", local=INTEGER),
        When(
            lambda par: par.local == 1,
            "Read only after a 1.",
            [
                File("variances", "kt3d.out", "file of kriging variances, for one set", "estfl"),
                Numbers("2", "their column", "icoll", variance=SOME),
                Numbers("0.5", "control, from 0 to 1", "wtfac", control=Field(least=0)),
                Numbers("69069", "random seed", "seed", seed=INTEGER),
            ],
            in_template=True,
        ),
    ],
    "`transformed variable` for each record of the sets; -999 where trimmed.",
)


def run(par: Parameters) -> str:
    rule = _rule(par)
    data = Input(par, "data", "variable")
    values = data.trimmed(par.variable, needed=True)
    weights = data.raw(par.weight) if par.weight > 0 else np.ones(len(data))
    length = par.length if par.continuous else math.prod(par.shape)
    total = _records_used(par, data, length)
    variances, control = _local(par, min(length, total)) if par.local == 1 else (None, 0.0)

    result = np.empty(total)
    for start in range(0, total, length):
        rows = slice(start, min(start + length, total))
        own = None if variances is None else variances[: rows.stop - start]
        with par.blame("weight"):
            result[rows] = matched(values[rows], weights[rows], rule, own, control)
    write_table(par.output, "Trans output", [Column("transformed variable", result)])
    done = int(np.count_nonzero(~np.isnan(result)))
    return f"{par.output}: transformed {done:,} of {counted(total, 'record')} in {counted(-(-total // length), 'set')}"


def _rule(par: Parameters) -> Rule:
    tail_lines.models(par)
    source = Input(par, "target", "target_variable")
    target = source.trimmed(par.target_variable, needed=True)
    given = source.raw(par.target_weight) if par.target_weight > 0 else None
    with par.blame("target_weight"):
        weights = usable_weights(str(par.target), given, target)
    if par.continuous:
        return Quantiles(target, weights, tail_lines.tails(par, np.nanmax(target)))
    return Proportions(target, weights, par.shape, par.window, par.seed if par.local == 1 else 1)


def _records_used(par: Parameters, data: Input, length: int) -> int:
    found, wanted = f"{par.data} has {counted(len(data), 'record')}", par.sets * length
    sets = f"{counted(par.sets, 'set')} of {length:,}"
    if not par.continuous and len(data) < wanted and len(data) % length:
        raise par.error("shape", f"{found}, too few for {sets}")
    if len(data) > wanted:
        warn(f"{found}; only the first {wanted:,}, for {sets}, are transformed and written")
    elif len(data) <= wanted - length:
        warn(f"{found}, too few for {sets}; the sets that it has are transformed")
    return min(len(data), wanted)


def _local(par: Parameters, length: int) -> tuple[Floats, float]:
    variances = Input(par, "variances", "variance").raw(par.variance)
    found = f"{par.variances} has {counted(len(variances), 'record')}"
    if len(variances) < length:
        raise par.error("variances", f"{found}, but a set has {length:,}")
    if len(variances) % length:
        warn(f"{found}, but a set has {length:,}; the first are used")
    if par.control > 1:
        warn(f"the control, {par.control:g}, is meant to be from 0 to 1; it is used as it is")
    variances = np.where((variances >= 0) & (variances < par.highest), variances, np.nan)[:length]
    if np.isnan(variances).all():
        warn(f"{par.variances} has no variance from 0 up to the upper trimming limit, so nothing is held back")
    return variances, par.control
