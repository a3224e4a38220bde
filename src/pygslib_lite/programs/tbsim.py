"""tbsim: turning-bands simulation and cosimulation, from grades to grades."""

from collections.abc import Iterator

import numpy as np

from .._checks import Floats
from .._covariance import Covariance
from .._targets import Targets
from ..errors import warn
from ..io.schema import FLAG, Numbers, Parameters, Schema
from ..kriging.job import Form
from ..simulation.turning_bands import Field, conditioning, one_at_a_time
from . import _cosimulation, _lmc

_RANGES = "200 130 150"

SCHEMA = Schema(
    "tbsim",
    [
        *_cosimulation.lines("tbsim", "normal scores"),
        Numbers("0", "0 simple cokriging with mean 0, 1 ordinary", ordinary=FLAG),
        _lmc.lines(
            ("1 0.1", "1 0.9 30 -10 0", _RANGES),
            ("1 0.02", "1 0.75 30 -10 0", _RANGES),
            ("1 0.2", "1 0.8 30 -10 0", _RANGES),
        ),
    ],
    _cosimulation.WRITES,
)


def run(par: Parameters) -> str:
    terms = _lmc.terms(par)
    if problem := _lmc.invalid(terms):
        raise par.error("models", problem)
    covariance, places = Covariance(terms), Targets(_cosimulation.points(par))
    with par.blame("models"):
        field = Field(covariance, par.seed, par.lines)
    form = Form() if par.ordinary else Form.simple(np.zeros(par.variables))
    (names, data), job = _cosimulation.read(par), None
    transforms = data.transforms if data else []
    if transforms and (np.abs(covariance.at_zero.diagonal() - 1) > 1e-3).any():
        warn("the model's sill is not 1 for every variable, as that of normal scores is")
    if data:
        values = np.column_stack([transform.scores for transform in transforms]) if transforms else data.values
        job = conditioning(data.xyz, values, covariance, _cosimulation.search(par), form)

    counts, grid = par.discretization, par.grid

    def make(numbers: range) -> Iterator[Floats]:
        for result in one_at_a_time(field, places, numbers, form, job):
            for v, transform in enumerate(transforms):
                result[:, v] = transform.inverse(result[:, v])
            yield grid._averaged(result, counts)

    return _cosimulation.write(par, "TBSIM Realizations", names, make, (data, terms, par.ordinary))
