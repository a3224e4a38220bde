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
    """Write a curve for each threshold and direction."""
    curves = []
    for probability in par.probabilities:
        for number, line in enumerate(par.directions, 1):
            curves.append(_curve(par, probability, number, line))
    variogram_lines.write_curves(par.output, curves)
    return f"{par.output}: {counted(len(curves), 'variogram')}"


def _curve(par: Parameters, probability: float, number: int, line: Parameters) -> variogram_lines.Curve:
    """The output for one threshold, along the direction that has this number and par line."""
    distances = line.step * np.arange(par.lags, dtype=float)
    with par.blame("model"):
        gamma = gaussian_indicator_variogram(par.model, probability, along(line.azimuth, line.dip, distances))
    sill = probability * (1 - probability)
    if par.threshold_count > 0:
        third_column = gamma
        sixth_column = gamma / sill
    else:
        third_column = gamma / sill
        sixth_column = gamma
    threshold = NormalDist().inv_cdf(probability)
    return variogram_lines.Curve(
        title=f"Model Indicator Variogram: cutoff = {threshold:8.3f} Direction {number}",
        row_numbers=range(1, par.lags + 1),
        columns=[distances, third_column, np.full(par.lags, number), 2 * np.pi * (sill - gamma), sixth_column],
    )
