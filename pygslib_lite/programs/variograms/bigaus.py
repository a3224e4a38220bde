"""bigaus: the indicator variograms that a Gaussian model implies."""

from __future__ import annotations

from statistics import NormalDist

import numpy as np

from pygslib_lite.errors import counted
from pygslib_lite.programs.common import par_lines, variogram_lines
from pygslib_lite.programs.schema import INTEGER, Field, Numbers, Parameters, Schema
from pygslib_lite.variography.theoretical import along, gaussian_indicator_variogram

SCHEMA = Schema(
    "bigaus",
    [
        par_lines.output("bigaus.out"),
        Numbers(
            "3",
            "number of thresholds",
            "ncut",
            note="Negative exchanges output columns 3 and 6.",
            threshold_count=INTEGER,
            check=lambda par: None if par.threshold_count else "there must be a threshold",
        ),
        Numbers(
            "0.25 0.5 0.75",
            "their cumulative probabilities",
            "zc",
            probabilities=Field(count=lambda par: abs(par.threshold_count)),
            check=lambda par: None if all(0 < p < 1 for p in par.probabilities) else "each must lie between 0 and 1",
        ),
        *variogram_lines.MODEL_DIRECTIONS,
        par_lines.ModelLines(("1 0.1", "1 0.9 30 -10 0", "150 90 60")),
    ],
    "for each threshold and direction a title, and rows of: number, distance, indicator variogram, direction, "
    "2π times the indicator covariance, and the variogram over its sill.",
)


def run(par: Parameters) -> str:
    curves = []
    for p in par.probabilities:
        for number, line in enumerate(par.directions, 1):
            distances, sill = line.step * np.arange(par.lags, dtype=float), p * (1 - p)
            with par.blame("model"):
                gamma = gaussian_indicator_variogram(par.model, p, along(line.azimuth, line.dip, distances))
            third, sixth = (gamma, gamma / sill) if par.threshold_count > 0 else (gamma / sill, gamma)
            title = f"Model Indicator Variogram: cutoff = {NormalDist().inv_cdf(p):8.3f} Direction {number}"
            columns = [distances, third, np.full(par.lags, number), 2 * np.pi * (sill - gamma), sixth]
            curves.append((title, range(1, par.lags + 1), columns))
    variogram_lines.write_curves(par.output, curves)
    return f"{par.output}: {counted(len(curves), 'variogram')}"
