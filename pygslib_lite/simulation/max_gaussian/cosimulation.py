"""`maxsim`: cosimulation with the maximum of Gaussian fields.

A Gibbs sampler draws every field at the data. Turning bands then simulates each field given those values, and the
result is the maximum of the fields.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from os import PathLike

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks, progress
from pygslib_lite.base.aligned import aligned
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
from pygslib_lite.simulation.realizations import checked_count, checked_seed, checked_table
from pygslib_lite.simulation.turning_bands import Batch, conditioning
from pygslib_lite.simulation.unconditional import Field
from pygslib_lite.targets import Targets

MAX_SWEEPS = 100_000
#: A datum more than so many standard deviations from the model's means is probably in other units.
_PLAUSIBLE_SCORE = 7.0
#: The normal scores of data in a model's units should have a mean, and a log standard deviation, within this of 0.
_LARGEST_DEPARTURE = 0.5
_FEWEST_VALUES_TO_JUDGE = 30
#: There is a warning if the Gelman-Rubin statistic is twice as far from 1 as the sampler aims for.
_UNMIXED = 2 * MIXED - 1
#: With fewer sweeps, the second half of a chain is too short to judge.
_FEWEST_SWEEPS_TO_JUDGE = 4


@dataclass(frozen=True, eq=False, repr=False)
class MaxRealizations(Realizations):
    """The realizations of `maxsim`, with the mixing of its Gibbs sampler.

    Attributes:
        values: (realizations, targets), or for an LMC (realizations, targets, variables). They are in the model's
            units, or are grades if the data were.
        seed: The seed that repeats them.
        mixing: How well the sampler mixed; None without data.
    """

    mixing: Mixing | None


@aligned(samples="xyz values weights", targets="targets", variables="values model weights", result="targets")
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
        xyz: The (n, 2) or (n, 3) coordinates of the data, or None for an unconditional simulation.
        values: The (n,) or (n, variables) data in the model's units, with NaN where a variable was not measured.
            None goes with `xyz=None`.
        targets: A grid, or (m, 2) or (m, 3) coordinates.
        model: The fields. Each is conditioned by simple cokriging about its means.
        search: The neighbourhood of that cokriging, whose minimums play no part. None uses all the data.
        realizations: The number of realizations.
        seed: The random seed. Realization k of a seed is the same however many are asked for. None takes a fresh
            seed, which the result records.
        lines: The number of turning-bands lines, as in `tbsim`.
        sweeps: The number of sweeps of the Gibbs sampler that draws the fields at the data. By default it is 100,
            doubled up to 1,600 until pilot chains agree.
        grades: Whether the values are grades, in which case the result is too. It then stays within the data's range;
            for other tails, use `model.transform`.
        weights: The (n,) or (n, variables) declustering weights of the grades.
        client: A Dask client whose workers share the realizations, as in `krige`.
        store: The path of a Zarr store that keeps the result, and from which an interrupted run resumes.

    Returns:
        The realizations, with the mixing of the sampler.

    References:
        Prado Flores, E. A. (2009). Cosimulación de leyes de cobre y arsénico.

    >>> import pygslib_lite as gs
    >>> model = gs.MaxGaussian([0, 1], [gs.Model([gs.Spherical(4, 10)]), gs.Model([gs.Spherical(1, 80)])])
    >>> result = gs.maxsim([[0, 0]], [1.5], [[0, 0], [3, 4]], model, realizations=2, seed=1)
    >>> result.values[:, 0].round(9).tolist()
    [1.5, 1.5]
    """
    checks.instance("model", model, MaxGaussian)
    locations = Targets(targets)
    variable_count = model.means.shape[1]
    is_lmc = np.ndim(model.models[0].sill) > 0
    count = checked_count(realizations)
    seed = checked_seed(seed, store)
    data = checked_table(xyz, values, locations, variable_count)
    if weights is not None and not grades:
        raise GslibError("weights serve the transform of grades; pass grades=True")

    transform = None
    if grades:
        if data is None:
            raise GslibError("grades=True needs data, whose histogram the result takes")
        data_xyz, data_grades = data
        averaged = averaged_in_place(data_xyz, data_grades)
        transform = model.transform(averaged if is_lmc else averaged[:, 0], weights=weights, xyz=data_xyz)
        data = (data_xyz, transform.scores.reshape(data_grades.shape))
    elif data is not None:
        _warn_of_grades(model, data[1])
    maximum = Maximum(model, data, search, seed, lines, sweeps)

    def make(numbers: range) -> Floats:
        result = maximum.at(locations, numbers)
        if not is_lmc:
            result = result[..., 0]
        return result if transform is None else transform.inverse(result)

    names = names_of(values, variable_count)
    stored_names = names if is_lmc else None
    # A store's fingerprint is made of these, in this order.
    inputs = ("maxsim", data, model, search, lines, sweeps, transform)
    simulated = by_realizations(make, count, locations, stored_names, seed, client=client, store=store, inputs=inputs)
    return MaxRealizations(locations, simulated, seed, maximum.mixing, _names=names)


def _warn_of_grades(model: MaxGaussian, values: Floats) -> None:
    """Warn of values that look like grades, where the model is in the arbitrary units that a fit gives it."""
    has_fitted_units = not model.means[0].any() and np.allclose(model._standard_deviations[0], 1)
    if not has_fitted_units:
        return
    for variable, column in enumerate(values.T):
        present = column[~np.isnan(column)]
        if len(present) < _FEWEST_VALUES_TO_JUDGE or present.min() < 0:
            continue
        scores = model._to_normal(present, variable)
        if max(abs(scores.mean()), abs(np.log(scores.std() or 1e-9))) > _LARGEST_DEPARTURE:
            warn("the values do not follow the model's histogram; if they are grades, pass grades=True")
            return


class Maximum:
    """Makes realizations of a model, given the data. A minimum is the negated maximum of the negated fields.

    Attributes:
        mixing: That of the Gibbs sampler's pilot chains; None without data.
    """

    def __init__(
        self,
        model: MaxGaussian,
        data: tuple[Floats, Floats] | None,
        search: Search | None,
        seed: int,
        lines: int,
        sweeps: int | None,
    ) -> None:
        self.mixing: Mixing | None = None
        self._seed = seed
        self._sign = model._sign
        self._means = self._sign * model.means
        self._fields = [Field(own._covariance(), seed, lines, key=(k,)) for k, own in enumerate(model.models)]
        self._krigings: list[Kriging | None] = [None] * len(self._fields)
        self._sampler: Sampler | None = None
        if sweeps is not None:
            sweeps = checks.whole("sweeps", sweeps, least=1, most=MAX_SWEEPS)
        if data is None:
            return

        xyz, values = data
        samples = distinct_samples(xyz, self._sign * values)
        self._warn_of_units(samples.values)
        self._krigings = [
            conditioning(samples.xyz, samples.values, field.covariance, search, MeanModel.simple(means))
            for field, means in zip(self._fields, self._means, strict=True)
        ]
        self._sampler = Sampler(samples.xyz, samples.values, self._means, model.models)
        self.mixing = self._sampler.pilot(seed, sweeps)
        _warn_of_mixing(self.mixing)

    def _warn_of_units(self, maxima: Floats) -> None:
        """Warn of data that the model could hardly have given."""
        margins = _PLAUSIBLE_SCORE * np.array([field.covariance.scale for field in self._fields])
        lowest = (self._means - margins).max(axis=0)
        highest = (self._means + margins).max(axis=0)
        count = int(np.count_nonzero((maxima < lowest) | (maxima > highest)))
        if count:
            warn(f"{counted(count, 'value')} beyond what the model allows; transform grades, and use NaN for missing")

    def at(self, targets: Targets, realizations: range) -> Floats:
        """The (realizations, targets, variables) values, in the model's units."""
        with progress.stage(0, 2):
            values_at = self.batch(realizations)
        with progress.stage(1, 2):
            return values_at(targets)

    def batch(self, realizations: range) -> Callable[[Targets], Floats]:
        """Draw the fields at the data, and return the function that gives those realizations at any targets."""
        residuals = self._residuals_at_data(realizations)
        batches = []
        for k, field in enumerate(self._fields):
            data = None if residuals is None else residuals[k]
            batches.append(Batch(field, realizations, MeanModel.simple(self._means[k]), self._krigings[k], data))

        def field_at(k: int, targets: Targets) -> Floats:
            with progress.stage(k, len(batches)):
                return batches[k].at(targets)

        def values_at(targets: Targets) -> Floats:
            result = field_at(0, targets)
            for k in range(1, len(batches)):
                np.maximum(result, field_at(k, targets), out=result)
            result *= self._sign
            return result

        return values_at

    def _residuals_at_data(self, realizations: range) -> Floats | None:
        """Draw the fields at the data, less their means, as (fields, observations, realizations)."""
        if self._sampler is None or self.mixing is None:
            return None
        drawn = self._sampler.draw(self._seed, realizations, self.mixing.sweeps)
        means = self._means[:, self._sampler.variable].T
        return (drawn - means).T


def _warn_of_mixing(mixing: Mixing) -> None:
    """Warn if the pilot chains disagree, or are too short to tell."""
    evidence = ""
    if mixing.sweeps >= _FEWEST_SWEEPS_TO_JUDGE:
        worst = mixing.gelman_rubin.max()
        if worst <= _UNMIXED:
            return
        evidence = f" (Gelman-Rubin {worst:.2f})"
    warn(
        f"the Gibbs sampler has not mixed after {counted(mixing.sweeps, 'sweep')}{evidence}; "
        "ask for more sweeps, or give the smoothest field a small nugget"
    )
