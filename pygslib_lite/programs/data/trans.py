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

_THREE_INTEGERS = Field(int, count=3)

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
            shape=_THREE_INTEGERS,
            check=lambda par: None if par.continuous or min(par.shape) > 0 else "each count must be at least 1",
        ),
        Numbers(
            "0 0 0",
            "categorical: window half-widths, in nodes",
            "wx, wy, wz",
            window=_THREE_INTEGERS,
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
    """Transform each set of records, which is usually a realization, to the target distribution."""
    rule = _rule(par)
    data = Input(par, "data", "variable")
    values = data.trimmed(par.variable, needed=True)
    weights = data.raw(par.weight) if par.weight > 0 else np.ones(len(data))
    set_length = par.length if par.continuous else math.prod(par.shape)
    record_count = _records_used(par, data, set_length)
    variances = None
    control = 0.0
    if par.local == 1:
        variances = _kriging_variances(par, min(set_length, record_count))
        control = par.control

    result = np.empty(record_count)
    set_starts = range(0, record_count, set_length)
    for start in set_starts:
        stop = min(start + set_length, record_count)
        set_variances = None if variances is None else variances[: stop - start]
        with par.blame("weight"):
            result[start:stop] = matched(values[start:stop], weights[start:stop], rule, set_variances, control)
    write_table(par.output, "Trans output", [Column("transformed variable", result)])
    done = int(np.count_nonzero(~np.isnan(result)))
    sets = counted(len(set_starts), "set")
    return f"{par.output}: transformed {done:,} of {counted(record_count, 'record')} in {sets}"


def _rule(par: Parameters) -> Rule:
    """The target distribution, from its file."""
    tail_lines.models(par)  # The tail options are checked even for categories, which do not use them.
    source = Input(par, "target", "target_variable")
    target = source.trimmed(par.target_variable, needed=True)
    given_weights = source.raw(par.target_weight) if par.target_weight > 0 else None
    with par.blame("target_weight"):
        weights = usable_weights(str(par.target), given_weights, target)
    if par.continuous:
        return Quantiles(target, weights, tail_lines.tails(par, np.nanmax(target)))
    seed = par.seed if par.local == 1 else 1  # Without variances, the par file has no seed and nothing is drawn.
    return Proportions(target, weights, par.shape, par.window, seed)


def _records_used(par: Parameters, data: Input, set_length: int) -> int:
    """How many records are transformed. A warning tells of a file that does not hold the stated sets."""
    wanted = par.sets * set_length
    found = f"{par.data} has {counted(len(data), 'record')}"
    sets = f"{counted(par.sets, 'set')} of {set_length:,}"
    ends_within_a_set = len(data) < wanted and len(data) % set_length != 0
    if ends_within_a_set and not par.continuous:
        raise par.error("shape", f"{found}, too few for {sets}")
    if len(data) > wanted:
        warn(f"{found}; only the first {wanted:,}, for {sets}, are transformed and written")
    elif len(data) <= wanted - set_length:
        warn(f"{found}, too few for {sets}; the sets that it has are transformed")
    return min(len(data), wanted)


def _kriging_variances(par: Parameters, set_length: int) -> Floats:
    """The variances that hold one set back near the data, with NaN where a record has none."""
    variances = Input(par, "variances", "variance").raw(par.variance)
    found = f"{par.variances} has {counted(len(variances), 'record')}"
    if len(variances) < set_length:
        raise par.error("variances", f"{found}, but a set has {set_length:,}")
    if len(variances) % set_length:
        warn(f"{found}, but a set has {set_length:,}; the first are used")
    if par.control > 1:
        warn(f"the control, {par.control:g}, is meant to be from 0 to 1; it is used as it is")

    variances = variances[:set_length]
    valid = (variances >= 0) & (variances < par.highest)
    if not valid.any():
        warn(f"{par.variances} has no variance from 0 up to the upper trimming limit, so nothing is held back")
    return np.where(valid, variances, np.nan)
