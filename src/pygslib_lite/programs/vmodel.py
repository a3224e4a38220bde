"""vmodel: a model's variogram along directions."""

import numpy as np

from .._covariance import POWER, Covariance
from ..errors import counted
from ..io.schema import Parameters, Schema
from ..variography.theoretical import along
from . import _lines, _measures

SCHEMA = Schema(
    "vmodel",
    [_lines.output("vmodel.out"), *_measures.MODEL_DIRECTIONS, _lines.ModelLines(cross=True)],
    "for each direction a title, and rows of: number, distance, variogram, number of directions, covariance and "
    "correlation. The first two rows are zero lag and the nugget.",
)


def run(par: Parameters) -> str:
    covariance = Covariance(par.terms)
    sill = covariance.at_zero.item() + _lines.POWER_SILL * sum(term.type == POWER for term in par.terms)
    steps = np.r_[0, 0, 1 : par.lags + 1]
    curves = []
    for number, line in enumerate(par.directions, 1):
        lags = along(line.azimuth, line.dip, line.step * np.maximum(steps, 1e-4))
        gamma = (covariance.at_zero - covariance.continuous_at(lags)).ravel()
        gamma[0] = 0.0
        columns = [line.step * steps, gamma, np.full(len(steps), len(par.directions)), sill - gamma]
        columns.append(1 - gamma / sill if sill else np.zeros(len(steps)))
        curves.append((f"Model Variogram for Direction:{number:3d}", (steps + 1).tolist(), columns))
    _measures.write_curves(par.output, curves)
    return f"{par.output}: {counted(len(curves), 'direction')}"
