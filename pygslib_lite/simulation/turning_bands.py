"""`tbsim`: turning-bands simulation of one variable, or of a linear model of coregionalization.

A conditional realization is an unconditional one, from unconditional.py, plus the cokriging of its differences from
the data. The weights are the same for every realization, so they are computed once.
"""

from __future__ import annotations

import copy
from collections.abc import Iterator
from functools import cached_property
from os import PathLike
from typing import IO

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks, progress
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Flags, Floats, Ints
from pygslib_lite.base.holes import hole_codes
from pygslib_lite.base.memory import require_memory
from pygslib_lite.base.scratch import scratch_file
from pygslib_lite.engine import kernel
from pygslib_lite.engine.covariance import ZERO_LAG, Covariance
from pygslib_lite.engine.system import STABILISED
from pygslib_lite.engine.threads import thread_count
from pygslib_lite.grid import Grid
from pygslib_lite.kriging.arguments import masked_targets
from pygslib_lite.kriging.cokriging import checked_means
from pygslib_lite.kriging.diagnostics import warn_of_stabilised
from pygslib_lite.kriging.job import Kriging, MeanModel
from pygslib_lite.kriging.sweep import Finder, neighbourhoods, sweep
from pygslib_lite.model import Model
from pygslib_lite.parallel.cluster import Client
from pygslib_lite.parallel.parts import by_realizations
from pygslib_lite.results import Realizations, names_of
from pygslib_lite.search import Search
from pygslib_lite.simulation.cover import Cover
from pygslib_lite.simulation.realizations import (
    checked_count,
    checked_data,
    checked_seed,
    warn_of_no_conditioning,
)
from pygslib_lite.simulation.sequential.weights import advance
from pygslib_lite.simulation.unconditional import Field
from pygslib_lite.targets import Targets


@aligned(samples="xyz values holes", targets="targets mask", variables="values model mean", result="targets")
def tbsim(
    xyz: ArrayLike | None,
    values: ArrayLike | None,
    targets: Grid | ArrayLike,
    model: Model,
    search: Search | None = None,
    *,
    realizations: int = 1,
    seed: int | None = None,
    mean: ArrayLike | None = 0.0,
    lines: int = 1000,
    mask: ArrayLike | None = None,
    holes: ArrayLike | None = None,
    client: Client = None,
    store: str | PathLike[str] | None = None,
) -> Realizations:
    """Simulate Gaussian fields by turning bands, on a grid or at scattered points.

    Args:
        xyz: The (n, 2) or (n, 3) coordinates of the data, or None for an unconditional simulation.
        values: The (n,) data in Gaussian units, such as normal scores. For an LMC they are (n, variables), with NaN
            where a variable was not measured. None goes with `xyz=None`.
        targets: A grid, or (m, 2) or (m, 3) coordinates.
        model: A variogram model or an LMC, of nugget, spherical, exponential, Gaussian and cubic structures.
        search: The neighbourhood of the conditioning, whose minimums play no part. A target without neighbours is not
            conditioned. None uses all the data.
        realizations: The number of realizations.
        seed: The random seed. Realization k of a seed is the same field, however many are asked for and whatever the
            targets. None takes a fresh seed, which the result records.
        mean: The mean for simple cokriging in Gaussian units, as one number or one for each variable. None makes the
            cokriging ordinary.
        lines: The number of lines for each structure, and in an LMC for each of its independent factors.
        mask: True for each target to simulate, as (targets,) or in a grid's shape. The others are NaN, and are not
            computed.
        holes: (n,) drill-hole labels of any kind, for the search's `max_per_hole`.
        client: A Dask client whose workers share the realizations, as in `krige`.
        store: The path of a Zarr store that keeps the result, and from which an interrupted run resumes.

    Returns:
        The realizations, whose `values` are (realizations, targets), or for an LMC (realizations, targets, variables).

    References:
        Matheron, G. (1973). The intrinsic random functions and their applications.
        Emery, X. and Lantuéjoul, C. (2006). TBSIM: a computer program for conditional simulation of
        three-dimensional Gaussian random fields via the turning bands method.

    >>> import pygslib_lite as gs
    >>> model = gs.Model([gs.Nugget(0.1), gs.Spherical(0.9, 10)])
    >>> result = gs.tbsim([[0, 0]], [1.5], [[0, 0], [3, 4]], model, realizations=2, seed=1)
    >>> result.values[:, 0].round(9).tolist()
    [1.5, 1.5]
    """
    checks.instance("model", model, Model)
    locations = masked_targets(targets, mask)
    covariance = model._covariance()
    count = checked_count(realizations)
    seed = checked_seed(seed, store)
    data = checked_data(xyz, values, locations, covariance)
    mean_model = checked_means(np.zeros((1, covariance.variables)), covariance, mean, False, None)
    field = Field(covariance, seed, lines)
    kriging = None
    hole_numbers = None
    if data is not None:
        if holes is not None:
            hole_numbers = hole_codes(holes, len(data[0]))
        kriging = conditioning(*data, covariance, search, mean_model, hole_numbers)
        kriging.system.tries_single = mean is not None
    is_lmc = np.ndim(model.sill) > 0

    def make(numbers: range) -> Floats:
        result = simulate(field, locations, numbers, mean_model, kriging)
        return result if is_lmc else result[..., 0]

    names = names_of(values, covariance.variables)
    stored_names = names if is_lmc else None
    # A store's fingerprint is made of these, in this order.
    inputs: tuple[object, ...] = ("tbsim", data, model, search, mean_model, lines)
    if hole_numbers is not None:
        inputs += (hole_numbers,)
    simulated = by_realizations(make, count, locations, stored_names, seed, client=client, store=store, inputs=inputs)
    return Realizations(locations, simulated, seed, _names=names)


def conditioning(
    xyz: Floats,
    values: Floats,
    covariance: Covariance,
    search: Search | None,
    mean_model: MeanModel,
    holes: Ints | None = None,
) -> Kriging:
    """The cokriging that conditions a field. It uses whatever neighbours there are."""
    if search is not None:
        checks.instance("search", search, Search)
        search = search._without_minimums()
    return Kriging(xyz, values, covariance, search, mean_model, holes=holes)


def simulate(
    field: Field,
    targets: Targets,
    realizations: range,
    mean_model: MeanModel,
    kriging: Kriging | None,
    data: Floats | None = None,
) -> Floats:
    """The (realizations, targets, variables) values, which are unconditional if there is no `kriging`.

    `data` replaces the kriging's own data where they differ between the realizations. It is (observations,
    realizations), less the mean.
    """
    return Batch(field, realizations, mean_model, kriging, data).at(targets)


class Batch:
    """Some realizations of a field, ready for any number of sets of targets. The arguments are those of `simulate`."""

    def __init__(
        self,
        field: Field,
        realizations: range,
        mean_model: MeanModel,
        kriging: Kriging | None,
        data: Floats | None = None,
    ) -> None:
        self._field = field
        self._realizations = realizations
        self._means = _means(mean_model, kriging)
        self._kriging = kriging
        if kriging is not None:
            self._data = kriging.system.data.values if data is None else data

    @cached_property
    def _differences(self) -> Floats:
        """The data less each unconditional realization, as (observations, realizations)."""
        assert self._kriging is not None
        samples = Targets(self._kriging.samples.xyz)
        unconditional = [_observed(self._kriging, self._field.at(number, samples)[0]) for number in self._realizations]
        return self._data - np.column_stack(unconditional)

    def at(self, targets: Targets) -> Floats:
        """The (realizations, targets, variables) values."""
        kriging = self._kriging
        count = len(self._realizations)
        variables = self._field.covariance.variables
        require_memory(f"{count:,} realizations at {targets.count:,} targets", 8.0 * count * targets.count * variables)
        if kriging is None:
            result = np.zeros((count, targets.count, variables))
        else:
            result = _kriged(self._differences, kriging, targets)

        cover = Cover(targets)
        for position, number in enumerate(self._realizations):
            result[position] += cover.gathered(self._field.at(number, *cover.parts))
            progress.report(position + 1, count)
        if np.any(self._means):
            result += self._means
        if kriging is not None:
            _honour_data(result, targets, kriging, self._data)
        if targets.wanted is not None:
            result[:, ~targets.wanted] = np.nan
        return result


def _kriged(differences: Floats, kriging: Kriging, targets: Targets) -> Floats:
    """Cokrige the differences of every realization in one sweep. A target without neighbours gets 0."""
    system = copy.copy(kriging.system)
    system.data = system.data._replace(values=differences)
    solution = sweep(system, targets, kriging.finder(targets))

    informed = solution.errors[:, 0, 0] < system.prior[0, 0]
    if targets.wanted is not None:
        informed = informed[targets.wanted]
    _warn_of_conditioning((solution.status & STABILISED) > 0, ~informed)
    solution.estimates[np.isnan(solution.estimates)] = 0.0
    return solution.estimates.transpose(2, 0, 1)


def _observed(kriging: Kriging, at_samples: Floats) -> Floats:
    """Of (samples, variables) values, those that the data have, in the order of the kriging's observations."""
    return at_samples[kriging.numbers[1:] > 0]


def _means(mean_model: MeanModel, kriging: Kriging | None) -> Floats | float:
    """What is added to each variable. Under ordinary cokriging that is a typical value of the data."""
    if kriging is not None:
        return kriging.offset[0]
    if mean_model.known:
        return mean_model.known[0][0]
    return 0.0


def _honour_data(result: Floats, targets: Targets, kriging: Kriging, data: Floats) -> None:
    """Give a node on a datum that datum to the last digit, which the grid's single-precision sums would not."""
    if targets.grid is None:
        return
    observations = kriging.system.data
    on_node, nodes = targets.grid._coincident(observations.xyz, ZERO_LAG)
    variables = observations.variable[on_node]
    result[:, nodes, variables] = data[on_node].T + kriging.offset[0, variables]


def _warn_of_conditioning(stabilised: Flags, uninformed: Flags) -> None:
    """Warn of singular systems, and of data that reach no target."""
    warn_of_stabilised(int(stabilised.sum()))
    if uninformed.all():
        warn_of_no_conditioning(len(uninformed))


def one_at_a_time(
    field: Field, targets: Targets, realizations: range, mean_model: MeanModel, kriging: Kriging | None
) -> Iterator[Floats]:
    """Yield the realizations of `simulate` in constant memory, with the weights in a temporary file.

    The kriging must have a search.
    """
    means = _means(mean_model, kriging)
    if kriging is None:
        for number in realizations:
            yield field.at(number, targets)[0] + means
        return

    samples = Targets(kriging.samples.xyz)
    data = kriging.system.data.values
    with scratch_file() as file:
        chunk_count = _save_weights(file, kriging, targets)
        for number in realizations:
            result, at_samples = field.at(number, targets, samples)
            differences = data[:, 0] - _observed(kriging, at_samples)
            file.seek(0)
            for _ in range(chunk_count):
                rows = np.load(file)
                neighbours = np.load(file)
                weights = np.load(file)
                _add_weighted(result, rows, neighbours, weights, differences)
            result += means
            _honour_data(result[None], targets, kriging, data)
            yield result


def _save_weights(file: IO[bytes], kriging: Kriging, targets: Targets) -> int:
    """Write the targets, neighbours and weights of each chunk to a file, and return the number of chunks."""
    finder = kriging.finder(targets, moving=True)
    assert isinstance(finder, Finder)
    stabilised = np.zeros(targets.count, dtype=bool)
    uninformed = np.zeros(targets.count, dtype=bool)
    chunk_count = 0
    for rows, points, neighbours in neighbourhoods(kriging.system, targets, finder):
        no_drift = np.empty((len(points), 0))
        solution = kernel.solve(kriging.system, points, no_drift, neighbours, weights=True)
        stabilised[rows] = solution.status & STABILISED
        uninformed[rows] = neighbours.counts <= 0
        unestimated = np.isnan(solution.estimates[..., 0])
        solution.weights[unestimated] = 0.0
        np.save(file, rows)
        np.save(file, neighbours.lists)
        np.save(file, solution.weights)
        chunk_count += 1
    _warn_of_conditioning(stabilised, uninformed)
    return chunk_count


def _add_weighted(result: Floats, rows: Ints, neighbours: Ints, weights: Floats, differences: Floats) -> None:
    """Add the weighted differences of their neighbours to some rows of a (targets, variables) result."""
    # `advance` reads and writes one column of values, so the targets follow the observations in it.
    column = np.concatenate([differences, np.empty(len(rows))])[:, None]
    positions = len(differences) + np.arange(len(rows))
    for variable in range(weights.shape[1]):
        advance(column, positions, neighbours, weights[:, variable], result[rows, variable, None], thread_count())
        result[rows, variable] = column[len(differences) :, 0]
