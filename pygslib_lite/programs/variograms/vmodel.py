"""vmodel: a model's variogram along directions."""

from __future__ import annotations

import numpy as np

from pygslib_lite.engine.covariance import Covariance, StructureType
from pygslib_lite.errors import counted
from pygslib_lite.programs.common import par_lines, variogram_lines
from pygslib_lite.programs.schema import Parameters, Schema
from pygslib_lite.variography.theoretical import variogram_from_origin

SCHEMA = Schema(
    "vmodel",
    [par_lines.output("vmodel.out"), *variogram_lines.MODEL_DIRECTIONS, par_lines.ModelLines(cross=True)],
    "for each direction a title, and rows of: number, distance, variogram, number of directions, covariance and "
    "correlation. The first two rows are zero lag and the nugget.",
)


def run(par: Parameters) -> str:
    """Write the model's variogram, covariance and correlation along each direction."""
    covariance = Covariance(par.terms)
    power_structures = sum(term.type == StructureType.POWER for term in par.terms)
    sill = covariance.at_zero.item() + par_lines.POWER_SILL * power_structures
    steps = np.array([0, 0, *range(1, par.lags + 1)])  # The second 0 is the row of the nugget.
    direction_count = np.full(len(steps), len(par.directions))

    curves = []
    for number, line in enumerate(par.directions, 1):
        gamma = variogram_from_origin(covariance, line.azimuth, line.dip, line.step, par.lags)
        correlation = 1 - gamma / sill if sill else np.zeros(len(steps))
        curve = variogram_lines.Curve(
            title=f"Model Variogram for Direction:{number:3d}",
            row_numbers=(steps + 1).tolist(),
            columns=[line.step * steps, gamma, direction_count, sill - gamma, correlation],
        )
        curves.append(curve)
    variogram_lines.write_curves(par.output, curves)
    return f"{par.output}: {counted(len(curves), 'direction')}"
