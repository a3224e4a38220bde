"""Cosimulation with the maximum of Gaussian fields (Prado 2009)."""

from __future__ import annotations

from dataclasses import dataclass
from os import PathLike

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks, progress
from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import GslibError, counted, warn
from pygslib_lite.grid import Grid
from pygslib_lite.kriging.job import Kriging, MeanModel
from pygslib_lite.kriging.samples import averaged_in_place, distinct_samples
from pygslib_lite.parallel.cluster import Client
from pygslib_lite.parallel.parts import by_realizations
from pygslib_lite.results import Realizations, names_of
from pygslib_lite.search import Search
from pygslib_lite.simulation.max_gaussian.gibbs import MIXED, Mixing, Sampler
from pygslib_lite.simulation.max_gaussian.model import MaxGaussian
from pygslib_lite.simulation.realizations import checked_seed, checked_table
from pygslib_lite.simulation.turning_bands import Field, conditioning, simulate
from pygslib_lite.targets import Targets

MAX_SWEEPS = 100_000
_BEYOND = 7.0  # deviations


@dataclass(frozen=True, eq=False, repr=False)
class MaxRealizations(Realizations):
    """As `Realizations`, with the `mixing` of the Gibbs sampler; None without data."""

    mixing: Mixing | None


def maxsim(
    xyz: ArrayLike | None,
    values: ArrayLike | None,
    targets: Grid | ArrayLike,
    model: MaxGaussian,
    search: Search | None = None,
    *,
    realizations: int = 1,
    seed: int | None = None,
    lines: int = 1000,
    sweeps: int | None = None,
    grades: bool = False,
    weights: ArrayLike | None = None,
    client: Client = None,
    store: str | PathLike[str] | None = None,
) -> MaxRealizations:
    """Simulate the maximum, or minimum, of several Gaussian fields.

    Args:
        values: (n,) or (n, variables) in the model's units, with NaN where a variable was not measured.
        sweeps: of the Gibbs sampler that draws the fields at the data. By default 100, doubled up to 1,600
            until pilot chains agree.
        grades: the values are grades, and so is the result; `weights` decluster them. For other tails than the
            data's range, use `model.transform`.

    The other arguments are those of `tbsim`; the means are the model's.

    >>> import pygslib_lite as gs
    >>> model = gs.MaxGaussian([0, 1], [gs.Model([gs.Spherical(4, 10)]), gs.Model([gs.Spherical(1, 80)])])
    >>> gs.maxsim([[0, 0]], [1.5], [[0, 0], [3, 4]], model, realizations=2, seed=1).values[:, 0].round(9).tolist()
    [1.5, 1.5]
    """
    checks.instance("model", model, MaxGaussian)
    places, variables, several = Targets(targets), model.means.shape[1], np.ndim(model.models[0].sill) > 0
    count, seed = checks.whole("realizations", realizations, least=1), checked_seed(seed, store)
    given, transform = checked_table(xyz, values, places, variables), None
    if weights is not None and not grades:
        raise GslibError("weights serve the transform of grades; pass grades=True")
    if grades:
        if given is None:
            raise GslibError("grades=True needs data, whose histogram the result takes")
        table = averaged_in_place(*given)
        transform = model.transform(table if several else table[:, 0], weights=weights, xyz=given[0])
        given = given[0], transform.scores.reshape(given[1].shape)
    job = Maximum(model, given, search, seed, lines, sweeps)
    names = names_of(values, variables)

    def make(numbers: range) -> Floats:
        result = job.at(places, numbers)
        result = result if several else result[..., 0]
        return result if transform is None else transform.inverse(result)

    inputs = "maxsim", given, model, search, lines, sweeps, transform
    found = by_realizations(
        make, count, places, names if several else None, seed, client=client, store=store, inputs=inputs
    )
    return MaxRealizations(places, found, seed, job.mixing, _names=names)


class Maximum:
    """Realizations of a model, given the data. A minimum is the maximum of the negated fields, negated."""

    def __init__(
        self,
        model: MaxGaussian,
        data: tuple[Floats, Floats] | None,
        search: Search | None,
        seed: int,
        lines: int,
        sweeps: int | None,
    ) -> None:
        self.sign, self.seed = -1.0 if model.minimum else 1.0, seed
        self.means = self.sign * model.means
        self.fields = [Field(own._covariance(), seed, lines, key=(k,)) for k, own in enumerate(model.models)]
        self.jobs: list[Kriging | None] = [None] * len(self.fields)
        self.sampler: Sampler | None = None
        self.mixing: Mixing | None = None
        sweeps = None if sweeps is None else checks.whole("sweeps", sweeps, least=1, most=MAX_SWEEPS)
        if data is None:
            return
        xyz, maxima = distinct_samples(data[0], self.sign * data[1])[:2]
        self._warn_of_units(maxima)
        self.jobs = [
            conditioning(xyz, maxima, field.covariance, search, MeanModel.simple(mean))
            for field, mean in zip(self.fields, self.means, strict=True)
        ]
        self.sampler = Sampler(xyz, maxima, self.means, model.models)
        self.mixing = self.sampler.pilot(seed, sweeps)
        if self.mixing.sweeps < 4 or (worst := self.mixing.gelman_rubin.max()) > 2 * MIXED - 1:
            found = f" (Gelman-Rubin {worst:.2f})" if self.mixing.sweeps >= 4 else ""
            warn(
                f"the Gibbs sampler has not mixed after {counted(self.mixing.sweeps, 'sweep')}{found}; "
                "ask for more sweeps, or give the smoothest field a small nugget"
            )

    def _warn_of_units(self, maxima: Floats) -> None:
        reach = _BEYOND * np.array([field.covariance.scale for field in self.fields])
        low, high = (self.means - reach).max(axis=0), (self.means + reach).max(axis=0)
        if strays := int(np.count_nonzero((maxima < low) | (maxima > high))):
            warn(f"{counted(strays, 'value')} beyond what the model allows; transform grades, and use NaN for missing")

    def at(self, places: Targets, realizations: range) -> Floats:
        """(realizations, targets, variables)."""
        stages, at_data = len(self.fields) + 1, None
        if self.sampler and self.mixing:
            with progress.stage(0, stages):
                drawn = self.sampler.draw(self.seed, realizations, self.mixing.sweeps)
            at_data = (drawn - self.means[:, self.sampler.variable].T).T

        def field(k: int) -> Floats:
            with progress.stage(k + 1, stages):
                mean_model, data = MeanModel.simple(self.means[k]), None if at_data is None else at_data[k]
                return simulate(self.fields[k], places, realizations, mean_model, self.jobs[k], data)

        result = field(0)
        for k in range(1, len(self.fields)):
            np.maximum(result, field(k), out=result)
        result *= self.sign
        return result
