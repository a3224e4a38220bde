"""pfsim: probability-field simulation, in which a correlated field picks a value from each local distribution."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import counted, warn
from pygslib_lite.io.writing import MISSING
from pygslib_lite.programs.common import indicator_lines, par_lines, simulation_lines
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.common.realization_files import GridCounts, Realizations
from pygslib_lite.programs.schema import FLAG, SOME, Field, File, Numbers, Parameters, Schema, Unread
from pygslib_lite.simulation import fields
from pygslib_lite.transforms.distribution_shape import NO_SHAPE


def _has_indicators(par: Parameters) -> bool:
    """Whether the local distributions are indicator probabilities, and not Gaussian means and variances."""
    return bool(not par.continuous or par.indicators)


SCHEMA = Schema(
    "pfsim",
    [
        indicator_lines.CONTINUOUS,
        Numbers(
            "0",
            "1 indicator distributions, 0 Gaussian mean and variance",
            "idist",
            note="Categories imply 1.",
            indicators=FLAG,
        ),
        Unread(_has_indicators, "Not read in the Gaussian form.", indicator_lines.THRESHOLDS),
        indicator_lines.table_file(lambda par: par.continuous and par.indicators),
        Numbers("5 0", "its value and weight columns", "itabvr, itabwt", table_columns=Field(int, count=2)),
        *indicator_lines.SHAPE,
        File("data", "kb2d.out", "file of local distributions", "cdffl", note="It serves every realization."),
        Numbers(
            "1 2",
            "its columns: each probability, or mean and variance",
            "icols",
            columns=Field(int, least=1, count=lambda par: par.threshold_count if _has_indicators(par) else 2),
        ),
        par_lines.TRIMMING,
        File("field", "lusim.out", "file of field realizations", "pfldfl"),
        Numbers("1", "its column", "ipcol", field_column=SOME),
        Numbers("0", "0 if the field is Gaussian, 1 if it holds probabilities", "pflag", uniform=FLAG),
        par_lines.output("pfsim.out"),
        simulation_lines.REALIZATIONS,
        GridCounts("40 30 1"),
    ],
    "`value` for each node of each realization; -999 where the distribution or the field is missing.",
)


def run(par: Parameters) -> str:
    """Write a realization for each realization of the field."""
    draw = _distributions(par)
    source = Realizations(par, "field", par.field_column, "field_column")
    missing_count = 0

    def realizations() -> Iterator[Floats]:
        nonlocal missing_count
        for field_values in source:
            with par.blame("uniform"):
                field = fields.Field(fields.without_codes(field_values), bool(par.uniform))
                values = draw(field)
            missing = np.isnan(values)
            missing_count += int(np.count_nonzero(missing))
            yield np.where(missing, MISSING, values)

    simulation_lines.write(par, source.title, ["value"], realizations())
    if missing_count:
        warn(f"{counted(missing_count, 'value')} left missing, for want of a local distribution or a field value")
    return f"{par.output}: {counted(par.realizations, 'realization')} of {counted(par.grid.size, 'node')}"


def _distributions(par: Parameters) -> Callable[[fields.Field], Floats]:
    """Read the local distributions, and return the function that draws from them with a field."""
    data = Input(par, "data", "columns")
    rows = data.on_grid(np.column_stack([data.raw(column) for column in par.columns]), par.grid)
    if not _has_indicators(par):
        mean, variance = rows.T
        data.warn_of_sentinels(par.columns[0], mean[variance >= 0], "give those nodes a negative variance")
        return lambda field: field.from_gaussian(mean, variance)

    above_one = int(np.count_nonzero((rows > 1 + fields.ROUNDING).any(axis=1)))
    if above_one:
        warn(f"{par.data} has a probability above 1 at {counted(above_one, 'node')}; check the columns")
    categorical = not par.continuous
    thresholds = indicator_lines.thresholds(par, categorical)
    shape = NO_SHAPE if categorical else indicator_lines.shape(par, thresholds)
    return lambda field: field.from_indicators(rows, thresholds, shape, categorical)
