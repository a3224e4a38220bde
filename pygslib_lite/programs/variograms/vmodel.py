"""vmodel: a model's variogram along directions."""

from __future__ import annotations

import numpy as np

from pygslib_lite.engine.covariance import Covariance, StructureType
from pygslib_lite.errors import counted
from pygslib_lite.programs.common import par_lines, variogram_lines
from pygslib_lite.programs.schema import Parameters, Schema
from pygslib_lite.variography.theoretical import along

SCHEMA = Schema(
    "vmodel",
    [par_lines.output("vmodel.out"), *variogram_lines.MODEL_DIRECTIONS, par_lines.ModelLines(cross=True)],
    "for each direction a title, and rows of: number, distance, variogram, number of directions, covariance and "
    "correlation. The first two rows are zero lag and the nugget.",
)


def run(par: Parameters) -> str:
    covariance = Covariance(par.terms)
    sill = covariance.at_zero.item() + par_lines.POWER_SILL * sum(
        term.type == StructureType.POWER for term in par.terms
    )
    steps = np.r_[0, 0, 1 : par.lags + 1]
    curves = []
    for number, line in enumerate(par.directions, 1):
        lags = along(line.azimuth, line.dip, line.step * np.maximum(steps, 1e-4))
        gamma = (covariance.at_zero - covariance.continuous_at(lags)).ravel()
        gamma[0] = 0.0
        columns = [line.step * steps, gamma, np.full(len(steps), len(par.directions)), sill - gamma]
        columns.append(1 - gamma / sill if sill else np.zeros(len(steps)))
        curves.append((f"Model Variogram for Direction:{number:3d}", (steps + 1).tolist(), columns))
    variogram_lines.write_curves(par.output, curves)
    return f"{par.output}: {counted(len(curves), 'direction')}"
