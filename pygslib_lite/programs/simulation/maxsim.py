"""maxsim: cosimulation with the maximum of Gaussian fields, from grades to grades."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.variables import in_order_of
from pygslib_lite.errors import counted
from pygslib_lite.io.models import read_model, write_model
from pygslib_lite.mining.max_gaussian_fit import fit_max_gaussian_likelihood
from pygslib_lite.model import Model
from pygslib_lite.parallel.cluster import Client
from pygslib_lite.programs.common import variogram_lines
from pygslib_lite.programs.schema import REAL, Field, File, Numbers, Parameters, Schema, When
from pygslib_lite.programs.simulation import cosimulation
from pygslib_lite.simulation.max_gaussian.cosimulation import MAX_SWEEPS, Maximum
from pygslib_lite.simulation.max_gaussian.fitting import fit_max_gaussian
from pygslib_lite.simulation.max_gaussian.model import MaxGaussian, MaxScores
from pygslib_lite.targets import Targets
from pygslib_lite.variography.indicators import indicator_variograms

# The realizations are simulated in chunks, of at most so many values and so many realizations.
_VALUES_AT_ONCE = 1 << 22
_REALIZATIONS_AT_ONCE = 16
_FIELDS_BY_LIKELIHOOD = 2
_SAVED = File("saved", "maxsim.toml", "model file, read or written")

SCHEMA = Schema(
    "maxsim",
    [
        *cosimulation.lines("maxsim", "the model's units"),
        Numbers("0", "Gibbs sweeps (0: until the chains agree)", sweeps=Field(int, least=0, most=MAX_SWEEPS)),
        Numbers(
            "0",
            "number of fields to fit (0: read the model)",
            note="Two are fitted by pairwise likelihood, and any other number to indicator variograms.",
            fields=Field(int, least=0, most=6),
        ),
        When(lambda par: not par.fields, "An input if 0.", [_SAVED], in_template=True),
        When(lambda par: par.fields, "Otherwise an output.", [replace(_SAVED, role="output")]),
        When(
            lambda par: par.fields,
            "Only to fit the model.",
            [Numbers("30 0 0", "to fit: angles of its axes", axes=REAL._replace(count=3))],
            in_template=True,
        ),
        When(
            lambda par: par.fields not in (0, _FIELDS_BY_LIKELIHOOD),
            "Only to fit one field, or over two.",
            [
                *variogram_lines.lag_lines("10", "15"),
                *variogram_lines.direction_lines("30 30 60 0 22.5 25", "120 30 60 0 22.5 25", "0 90 25 -90 30 25"),
            ],
        ),
    ],
    f"{cosimulation.WRITES} The summary gives the sampler's mixing.",
)


def run(par: Parameters, client: Client = None) -> str:
    """Fit or read the model, simulate the blocks' points, transform them back, and write their means."""
    targets = Targets(cosimulation.points(par))
    names, data = cosimulation.read(par)
    model = _fitted_model(par, names, data) if par.fields else _saved_model(par)
    if data:
        model = in_order_of(names, "the data", model, f"the model in {par.saved}")
    transform = None
    conditioning_data = None
    if data and data.transforms:
        transform = MaxScores._of(model, data.transforms, plain=False)
        conditioning_data = (data.xyz, transform.scores)
    elif data:
        conditioning_data = (data.xyz, data.values)
    job = Maximum(model, conditioning_data, cosimulation.search(par), par.seed, par.lines, par.sweeps or None)

    # `make` may be sent to workers, so it takes these and not the whole of `par` with it.
    grid = par.grid
    points_per_block = par.discretization
    chunk_size = _VALUES_AT_ONCE // (targets.count * par.variables)
    chunk_size = min(max(chunk_size, 1), _REALIZATIONS_AT_ONCE)

    def make(numbers: range) -> Iterator[Floats]:
        for start in range(0, len(numbers), chunk_size):
            for simulated in job.at(targets, numbers[start : start + chunk_size]):
                grades = transform.inverse(simulated) if transform else simulated
                yield grid._averaged(grades, points_per_block)

    summary = cosimulation.write(par, "MAXSIM Realizations", names, make, (data, model, par.sweeps), client)
    if par.fields:
        write_model(par.saved, model)
    if job.mixing:
        summary += f"; {counted(job.mixing.sweeps, 'sweep')}, Gelman-Rubin {job.mixing.gelman_rubin.max():.2f}"
    return summary


def _fitted_model(par: Parameters, names: list[str], data: cosimulation.Grades | None) -> MaxGaussian:
    """The model that fits the data."""
    import pandas as pd

    if data is None or not par.transform:
        raise par.error("fields", "a fitted model has units of its own, so it needs the data and the transform")
    if par.fields == _FIELDS_BY_LIKELIHOOD:
        grades = pd.DataFrame(data.values, columns=names)
        with par.blame("fields"):
            return fit_max_gaussian_likelihood(data.xyz, grades, weights=data.weights, angles=par.axes)
    indicators = indicator_variograms(
        data.xyz,
        data.values,
        variogram_lines.directions(par),
        weights=data.weights,
        lag=par.lag,
        lag_count=par.lags,
        lag_tolerance=variogram_lines.lag_tolerance(par),
    )
    with par.blame("fields"):
        return fit_max_gaussian(indicators, fields=par.fields, angles=par.axes)


def _saved_model(par: Parameters) -> MaxGaussian:
    """The model in the model file, which must be a max-Gaussian one of the right number of variables."""
    model = read_model(par.saved)
    if isinstance(model, Model):
        raise par.error("saved", f"{par.saved} holds a Gaussian model, which tbsim simulates")
    variables = model.means.shape[1]
    if variables != par.variables:
        raise par.error("saved", f"the model is of {counted(variables, 'variable')}, not {par.variables}")
    return model
