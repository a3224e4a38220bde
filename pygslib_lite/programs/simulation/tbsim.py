"""tbsim: turning-bands simulation and cosimulation, from grades to grades."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.engine.covariance import Covariance
from pygslib_lite.errors import warn
from pygslib_lite.kriging.job import MeanModel
from pygslib_lite.parallel.cluster import Client
from pygslib_lite.programs.common import lmc_lines
from pygslib_lite.programs.schema import FLAG, Numbers, Parameters, Schema
from pygslib_lite.programs.simulation import cosimulation
from pygslib_lite.simulation.turning_bands import Field, conditioning, one_at_a_time
from pygslib_lite.targets import Targets

_RANGES = "200 130 150"

SCHEMA = Schema(
    "tbsim",
    [
        *cosimulation.lines("tbsim", "normal scores"),
        Numbers("0", "0 simple cokriging with mean 0, 1 ordinary", ordinary=FLAG),
        lmc_lines.lines(
            ("1 0.1", "1 0.9 30 -10 0", _RANGES),
            ("1 0.02", "1 0.75 30 -10 0", _RANGES),
            ("1 0.2", "1 0.8 30 -10 0", _RANGES),
        ),
    ],
    cosimulation.WRITES,
)


def run(par: Parameters, client: Client = None) -> str:
    terms = lmc_lines.terms(par)
    if problem := lmc_lines.invalid(terms):
        raise par.error("models", problem)
    covariance, places = Covariance(terms), Targets(cosimulation.points(par))
    with par.blame("models"):
        field = Field(covariance, par.seed, par.lines)
    mean_model = MeanModel() if par.ordinary else MeanModel.simple(np.zeros(par.variables))
    (names, data), job = cosimulation.read(par), None
    transforms = data.transforms if data else []
    if transforms and (np.abs(covariance.at_zero.diagonal() - 1) > 1e-3).any():
        warn("the model's sill is not 1 for every variable, as that of normal scores is")
    if data:
        values = np.column_stack([transform.scores for transform in transforms]) if transforms else data.values
        job = conditioning(data.xyz, values, covariance, cosimulation.search(par), mean_model)

    counts, grid = par.discretization, par.grid

    def make(numbers: range) -> Iterator[Floats]:
        for result in one_at_a_time(field, places, numbers, mean_model, job):
            for v, transform in enumerate(transforms):
                result[:, v] = transform.inverse(result[:, v])
            yield grid._averaged(result, counts)

    return cosimulation.write(par, "TBSIM Realizations", names, make, (data, terms, par.ordinary), client)
