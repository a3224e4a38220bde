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
from pygslib_lite.simulation.turning_bands import conditioning, one_at_a_time
from pygslib_lite.simulation.unconditional import Field
from pygslib_lite.targets import Targets

_RANGES = "200 130 150"
_SILL_TOLERANCE = 1e-3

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
    """Simulate the blocks' points, transform them back, and write their means."""
    terms = lmc_lines.terms(par)
    problem = lmc_lines.invalid(terms)
    if problem:
        raise par.error("models", problem)
    covariance = Covariance(terms)
    targets = Targets(cosimulation.points(par))
    with par.blame("models"):
        field = Field(covariance, par.seed, par.lines)
    mean_model = MeanModel() if par.ordinary else MeanModel.simple(np.zeros(par.variables))

    names, data = cosimulation.read(par)
    transforms = data.transforms if data else []
    kriging = None
    if data:
        values = data.values
        if transforms:
            _warn_unless_sills_are_one(covariance)
            values = np.column_stack([transform.scores for transform in transforms])
        kriging = conditioning(data.xyz, values, covariance, cosimulation.search(par), mean_model)

    # `make` may be sent to workers, so it takes these and not the whole of `par` with it.
    grid = par.grid
    points_per_block = par.discretization

    def make(numbers: range) -> Iterator[Floats]:
        for realization in one_at_a_time(field, targets, numbers, mean_model, kriging):
            for variable, transform in enumerate(transforms):
                realization[:, variable] = transform.inverse(realization[:, variable])
            yield grid._averaged(realization, points_per_block)

    return cosimulation.write(par, "TBSIM Realizations", names, make, (data, terms, par.ordinary), client)


def _warn_unless_sills_are_one(covariance: Covariance) -> None:
    """Warn of a model that is not one of normal scores, as the back-transform would distort its histogram."""
    sills = covariance.at_zero.diagonal()
    if (np.abs(sills - 1) > _SILL_TOLERANCE).any():
        warn("the model's sill is not 1 for every variable, as that of normal scores is")
