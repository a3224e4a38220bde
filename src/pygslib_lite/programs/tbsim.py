"""tbsim: turning-bands simulation and cosimulation, from grades to grades."""

from collections.abc import Iterator

import numpy as np

from .. import _checks
from .._checks import Floats
from .._covariance import Covariance
from .._targets import Targets
from ..errors import warn
from ..io.schema import COUNT, FLAG, Field, Numbers, Parameters, Repeat, Schema
from ..kriging.job import Form
from ..simulation.turning_bands import MAX_LINES, conditioning, one_at_a_time
from ..simulation.turning_bands import Field as GaussianField
from ..transforms.normal_scores import NormalScores
from ..transforms.tails import HYPERBOLIC, LINEAR
from . import _estimation, _lines, _lmc, _simulation, _tails
from ._inputs import Input

_RANGES = "200 130 150"

SCHEMA = Schema(
    "tbsim",
    [
        _simulation.DATA,
        _lmc.VARIABLES,
        Numbers(
            "2 3 4 5 6 0",
            "columns: x, y, z, each variable, weight",
            xyz=Field(int, least=0, count=3),
            columns=Field(int, least=0, count=lambda par: par.variables),
            weight=COUNT,
        ),
        _lines.TRIMMING,
        Numbers(
            "1", "1 transforms to normal scores and back", note="Ties are ranked by their surroundings.", transform=FLAG
        ),
        Repeat("ends", lambda par: par.variables, "For each variable.", _tails.lines(), more=["0 5", "1 1", "1 1"]),
        _lines.output("tbsim.out"),
        _simulation.REALIZATIONS,
        _lines.GridLines(),
        Numbers(
            "1 1 1",
            "points per block along x, y, z",
            note="They are simulated and transformed back, and then averaged.",
            discretization=Field(int, least=1, count=3),
        ),
        Numbers("69069", "random seed", seed=Field(int, least=0, most=2**53)),
        Numbers("1000", "lines for each structure", lines=Field(int, least=1, most=MAX_LINES)),
        Numbers("32", "maximum of sample locations", max_data=_lines.MOST_DATA),
        _lines.OCTANTS,
        _lines.RADII,
        _lines.ANGLES,
        Numbers("0", "0 simple cokriging with mean 0, 1 ordinary", ordinary=FLAG),
        _lmc.lines(
            ("1 0.1", "1 0.9 30 -10 0", _RANGES),
            ("1 0.02", "1 0.75 30 -10 0", _RANGES),
            ("1 0.2", "1 0.8 30 -10 0", _RANGES),
        ),
    ],
    "a column for each variable, and a record for each block of each realization.",
)


def run(par: Parameters) -> str:
    terms = _lmc.terms(par)
    if problem := _lmc.invalid(terms):
        raise par.error("models", problem)
    covariance, points = Covariance(terms), _estimation.support(par).counts
    with par.blame("models"):
        field = GaussianField(covariance, par.seed, par.lines)
    with par.blame("discretization"):
        fine = par.grid._refined(points)
        _checks.require_memory(f"a simulation of {fine.size:,} points", 48.0 * fine.size * par.variables)
    form = Form() if par.ordinary else Form.simple(np.zeros(par.variables))
    names, transforms, job = [f"value {v + 1}" for v in range(par.variables)], [], None
    if par.data:
        data = Input(par, "data", "columns")
        xyz = data.coordinates(par.xyz, par.grid.origin)
        values = np.column_stack([data.trimmed(column or -1, needed=True) for column in par.columns])
        names = [data.name(column) for column in par.columns]
        if par.transform:
            weights = data.raw(par.weight) if par.weight else None
            transforms = [_transform(lines, v, weights, xyz) for lines, v in zip(par.ends, values.T, strict=True)]
            values = np.column_stack([transform.scores for transform in transforms])
            if (np.abs(covariance.at_zero.diagonal() - 1) > 1e-3).any():
                warn("the model's sill is not 1 for every variable, as that of normal scores is")
        job = conditioning(xyz, values, covariance, _lines.search(par, max_data=par.max_data), form)
    elif par.transform:
        raise par.error("transform", "the transform needs the data file")

    def realizations() -> Iterator[Floats]:
        for result in one_at_a_time(field, Targets(fine), par.realizations, form, job):
            for v, transform in enumerate(transforms):
                result[:, v] = transform.inverse(result[:, v])
            yield par.grid._averaged(result, points)

    return _simulation.write(par, "TBSIM Realizations", names, realizations())


def _transform(lines: Parameters, values: Floats, weights: Floats | None, xyz: Floats) -> NormalScores:
    zmin, zmax, *tails = _tails.tails(lines, float(np.nanmax(values)))
    lower, upper = (
        "linear" if tail.option == LINEAR else ("hyperbolic" if tail.option == HYPERBOLIC else "power", tail.parameter)
        for tail in tails
    )
    with lines.blame("zmin"):
        return NormalScores(values, weights=weights, xyz=xyz, limits=(zmin, zmax), lower_tail=lower, upper_tail=upper)
