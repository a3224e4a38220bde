"""maxsim: cosimulation with the maximum of Gaussian fields, from grades to grades."""

from collections.abc import Iterator
from dataclasses import replace

from .._checks import Floats
from .._targets import Targets
from ..errors import counted
from ..io.models import read_model, write_model
from ..io.schema import REAL, Field, File, Numbers, Parameters, Schema, When
from ..model import Model
from ..simulation.max_fitting import fit_max_gaussian
from ..simulation.max_model import MaxGaussian, MaxScores
from ..simulation.maximum import MAX_SWEEPS, Maximum
from ..variography.indicators import indicator_variograms
from . import _cosimulation, _measures

_VALUES_AT_ONCE, _MOST_AT_ONCE = 1 << 22, 16
_SAVED = File("saved", "maxsim.toml", "model file, read or written")

SCHEMA = Schema(
    "maxsim",
    [
        *_cosimulation.lines("maxsim", "the model's units"),
        Numbers("0", "Gibbs sweeps (0: until the chains agree)", sweeps=Field(int, least=0, most=MAX_SWEEPS)),
        Numbers("0", "number of fields to fit (0: read the model)", fields=Field(int, least=0, most=6)),
        When(lambda par: not par.fields, "An input if 0.", [_SAVED], in_template=True),
        When(lambda par: par.fields, "Otherwise an output.", [replace(_SAVED, role="output")]),
        When(
            lambda par: par.fields,
            "Only to fit the model.",
            [
                Numbers("30 0 0", "to fit: angles of its axes", axes=REAL._replace(count=3)),
                *_measures.lag_lines("10", "15"),
                *_measures.direction_lines("30 30 60 0 22.5 25", "120 30 60 0 22.5 25", "0 90 25 -90 30 25"),
            ],
            in_template=True,
        ),
    ],
    f"{_cosimulation.WRITES} The summary gives the sampler's mixing.",
)


def run(par: Parameters) -> str:
    places, (names, data) = Targets(_cosimulation.points(par)), _cosimulation.read(par)
    model = _fitted(par, data) if par.fields else _saved(par)
    transform = MaxScores._of(model, data.transforms, plain=False) if data and data.transforms else None
    given = (data.xyz, transform.scores if transform else data.values) if data else None
    job = Maximum(model, given, _cosimulation.search(par), par.seed, par.lines, par.sweeps or None)

    counts, grid = par.discretization, par.grid
    each = min(max(_VALUES_AT_ONCE // (places.count * par.variables), 1), _MOST_AT_ONCE)

    def make(numbers: range) -> Iterator[Floats]:
        for first in range(0, len(numbers), each):
            for result in job.at(places, numbers[first : first + each]):
                yield grid._averaged(transform.inverse(result) if transform else result, counts)

    summary = _cosimulation.write(par, "MAXSIM Realizations", names, make, (data, model, par.sweeps))
    if par.fields:
        write_model(par.saved, model)
    if job.mixing:
        summary += f"; {counted(job.mixing.sweeps, 'sweep')}, Gelman-Rubin {job.mixing.gelman_rubin.max():.2f}"
    return summary


def _fitted(par: Parameters, data: _cosimulation.Grades | None) -> MaxGaussian:
    if data is None or not par.transform:
        raise par.error("fields", "a fitted model has units of its own, so it needs the data and the transform")
    lags = {"lag": par.lag, "lags": par.lags, "lag_tolerance": _measures.lag_tolerance(par)}
    found = indicator_variograms(data.xyz, data.values, _measures.directions(par), weights=data.weights, **lags)
    with par.blame("fields"):
        return fit_max_gaussian(found, fields=par.fields, angles=par.axes)


def _saved(par: Parameters) -> MaxGaussian:
    model = read_model(par.saved)
    if isinstance(model, Model):
        raise par.error("saved", f"{par.saved} holds a Gaussian model, which tbsim simulates")
    if model.means.shape[1] != par.variables:
        raise par.error("saved", f"the model is of {counted(model.means.shape[1], 'variable')}, not {par.variables}")
    return model
