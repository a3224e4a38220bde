"""Turning-bands simulation of one variable or a linear model of coregionalization."""

from __future__ import annotations

from collections.abc import Iterator
from os import PathLike

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks, progress
from pygslib_lite.base.arrays import Flags, Floats
from pygslib_lite.base.memory import require_memory
from pygslib_lite.base.scratch import scratch_file
from pygslib_lite.engine import kernel, loader
from pygslib_lite.engine.covariance import ZERO_LAG, Covariance, StructureType
from pygslib_lite.engine.system import STABILISED
from pygslib_lite.engine.threads import thread_count
from pygslib_lite.errors import GslibError, counted, warn
from pygslib_lite.grid import Grid
from pygslib_lite.kriging.cokriging import checked_means
from pygslib_lite.kriging.job import Kriging, MeanModel
from pygslib_lite.kriging.sweep import Finder, neighbourhoods, sweep, warn_of_stabilised
from pygslib_lite.model import Model
from pygslib_lite.parallel.cluster import Client
from pygslib_lite.parallel.parts import by_realizations
from pygslib_lite.results import Realizations, names_of
from pygslib_lite.search import Search
from pygslib_lite.simulation.realizations import checked_data, checked_seed, stream
from pygslib_lite.simulation.sequential.weights import advance
from pygslib_lite.simulation.spectra import can_simulate, draw_lines
from pygslib_lite.targets import Targets

MAX_LINES = 10**6
_WAVES_AT_ONCE = 2e8  # at scattered points; a grid takes thirty times as many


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
    client: Client = None,
    store: str | PathLike[str] | None = None,
) -> Realizations:
    """Simulate Gaussian fields by turning bands, on a grid or at scattered points.

    Args:
        xyz, values: the data in Gaussian units; None for no conditioning. For an LMC, values is
            (n, variables), with NaN where one was not measured.
        model: of nugget, spherical, exponential, Gaussian and cubic structures.
        search: for the conditioning; None uses all the data. A target without neighbours is not conditioned,
            and the minimums play no part.
        seed: realization k of a seed is the same field, however many are asked for and whatever the targets.
        mean: of each variable, for simple cokriging; None makes it ordinary.
        lines: for each structure, and in an LMC for each of its independent factors.
        client, store: as in `krige`; the workers share the realizations.

    >>> import pygslib_lite as gs
    >>> model = gs.Model([gs.Nugget(0.1), gs.Spherical(0.9, 10)])
    >>> gs.tbsim([[0, 0]], [1.5], [[0, 0], [3, 4]], model, realizations=2, seed=1).values[:, 0].round(9).tolist()
    [1.5, 1.5]
    """
    checks.instance("model", model, Model)
    places, covariance = Targets(targets), model._covariance()
    count, seed = checks.whole("realizations", realizations, least=1), checked_seed(seed, store)
    given = checked_data(xyz, values, places, covariance)
    mean_model = checked_means(np.zeros((1, covariance.variables)), covariance, mean, False, None)
    field = Field(covariance, seed, lines)
    job = None if given is None else conditioning(*given, covariance, search, mean_model)
    several, names = np.ndim(model.sill) > 0, names_of(values, covariance.variables)

    def make(numbers: range) -> Floats:
        result = simulate(field, places, numbers, mean_model, job)
        return result if several else result[..., 0]

    inputs = "tbsim", given, model, search, mean_model, lines
    found = by_realizations(
        make, count, places, names if several else None, seed, client=client, store=store, inputs=inputs
    )
    return Realizations(places, found, seed, _names=names)


class Field:
    """Unconditional realizations with mean 0, as functions of place."""

    def __init__(self, covariance: Covariance, seed: int, lines: int, key: tuple[int, ...] = ()) -> None:
        """`key` sets this field's streams apart from another's with the same seed."""
        if not all(kind == StructureType.NUGGET or can_simulate(kind) for kind in covariance.types):
            raise GslibError("turning bands cannot simulate a power or hole-effect structure")
        self.covariance, self.seed, self.key = covariance, seed, key
        self.lines = checks.whole("lines", lines, least=1, most=MAX_LINES)
        # Independent fields of unit sill, each with its loadings on the variables and the structures that it sums.
        self.factors: list[tuple[Floats, list[tuple[int, float]]]] = []
        for s, sill in enumerate(covariance.sills / np.outer(covariance.scale, covariance.scale)):
            sizes, vectors = np.linalg.eigh(sill)
            for size, vector in zip(sizes[sizes > 1e-12], vectors.T[sizes > 1e-12], strict=True):
                loadings = vector * covariance.scale * np.sign(vector[np.argmax(np.abs(vector))])
                alike = [parts for other, parts in self.factors if np.array_equal(other, loadings)]
                if alike and covariance.types[s] != StructureType.NUGGET:
                    alike[0].append((s, np.sqrt(size)))
                else:
                    self.factors.append((loadings, [(s, np.sqrt(size))]))

    def at(self, realization: int, *places: Targets) -> list[Floats]:
        """(targets, variables) on each set of places."""
        results = [np.zeros((targets.count, self.covariance.variables)) for targets in places]
        for number, (loadings, parts) in enumerate(self.factors):
            generator = stream(self.seed, realization, *self.key, number)
            if self.covariance.types[parts[0][0]] == StructureType.NUGGET:
                key = generator.integers(2**32, size=2)
                fields = [parts[0][1] * _noise(key, targets) for targets in places]
            else:
                lines = np.vstack([self._lines(s, deviation, generator) for s, deviation in parts])
                fields = [_on_grid(lines, t.grid) if t.grid else _at_points(lines, t.points) for t in places]
            for result, field in zip(results, fields, strict=True):
                for v, loading in enumerate(loadings):
                    result[:, v] += loading * field
        return results

    def _lines(self, s: int, deviation: float, generator: np.random.Generator) -> Floats:
        lines = draw_lines(int(self.covariance.types[s]), self.covariance.axes[s], self.lines, generator)
        return lines * [1, 1, 1, 1, deviation]


def _noise(key: object, targets: Targets) -> Floats:
    nx, dx = (targets.grid.shape[0], targets.grid.spacing[0]) if targets.grid else (1, 0.0)
    starts = np.nan_to_num(targets.at(np.arange(0, targets.count, nx)))
    if not len(starts):
        return np.empty(0)
    return loader.fortran.simulation_api.noise(key, starts.T, nx, dx, thread_count()).T.ravel()


def _at_points(lines: Floats, points: Floats) -> Floats:
    lines, step = np.asfortranarray(lines), max(1, int(_WAVES_AT_ONCE / len(lines)))
    field = np.empty(len(points))
    for start in range(0, len(points), step):
        some = points[start : start + step].T
        field[start : start + step] = loader.fortran.simulation_api.sum_at_points(lines, some, thread_count())
    return field


def _on_grid(lines: Floats, grid: Grid) -> Floats:
    """The engine works along rows, so a grid that is thin in x is turned to put its longest axis first."""
    order = np.arange(3) if grid.shape[0] >= 24 else np.argsort(-np.array(grid.shape), kind="stable")
    (nx, ny, nz), steps = np.array(grid.shape)[order].tolist(), (lines[:, :3] * grid.spacing)[:, order]
    phases = lines[:, 3] + lines[:, :3] @ grid.origin + steps[:, 0] * (nx - 1) / 2
    field, rows = np.empty((nz, ny, nx)), max(96, int(30 * _WAVES_AT_ONCE / len(lines) / max(nx, 200)))
    for z in range(0, nz, layers := max(1, rows // ny)):
        for y in range(0, ny, rows):
            part = field[z : z + layers, y : y + rows]
            moved = np.column_stack([steps, (phases + y * steps[:, 1] + z * steps[:, 2]) % 1, lines[:, 4]])
            loader.fortran.simulation_api.sum_on_grid(moved, part.shape[::-1], thread_count(), part.reshape(-1))
    return field.T.transpose(np.argsort(order)).ravel(order="F")


def conditioning(
    xyz: Floats, values: Floats, covariance: Covariance, search: Search | None, mean_model: MeanModel
) -> Kriging:
    """The cokriging that conditions. It uses whatever neighbours there are."""
    if search is not None:
        checks.instance("search", search, Search)
        search = search._without_minimums()
    return Kriging(xyz, values, covariance, search, mean_model)


def _means(mean_model: MeanModel, job: Kriging | None) -> Floats | float:
    """Under ordinary cokriging, a target without neighbours gets a typical value of the data."""
    return job.offset[0] if job else mean_model.known[0][0] if mean_model.known else 0.0


def simulate(
    field: Field,
    places: Targets,
    realizations: range,
    mean_model: MeanModel,
    job: Kriging | None,
    data: Floats | None = None,
) -> Floats:
    """(realizations, targets, variables). One cokriging of the differences at the data serves all the realizations.

    `data` is (observations, realizations), for data that differ between them, less the mean.
    """
    variables, count = field.covariance.variables, len(realizations)
    require_memory(f"{count:,} realizations at {places.count:,} targets", 8.0 * count * places.count * variables)
    if job is None:
        result = np.zeros((count, places.count, variables))
    else:
        sites, observations = Targets(job.samples.xyz), job.system.data
        drawn = np.column_stack([field.at(k, sites)[0][job.numbers[1:] > 0] for k in realizations])
        job.system.data = observations._replace(values=(observations.values if data is None else data) - drawn)
        solution = sweep(job.system, places, job.finder(places))
        job.system.data = observations
        _warn_of_conditioning(solution.status & STABILISED > 0, ~(solution.errors[:, 0, 0] < job.system.prior[0, 0]))
        result = solution.estimates.transpose(2, 0, 1)
    for k, number in enumerate(realizations):
        result[k] = field.at(number, places)[0] + (np.nan_to_num(result[k]) if job else 0.0) + _means(mean_model, job)
        progress.report(k + 1, count)
    if job:
        _honour(result, places, job, job.system.data.values if data is None else data)
    if places.wanted is not None:
        result[:, ~places.wanted] = np.nan
    return result


def _honour(result: Floats, places: Targets, job: Kriging, values: Floats) -> None:
    """Give a node on a datum that datum to the last digit, which the grid's single-precision sums would not."""
    if places.grid:
        on_node, nodes = places.grid._coincident(job.system.data.xyz, ZERO_LAG)
        variable = job.system.data.variable[on_node]
        result[:, nodes, variable] = values[on_node].T + job.offset[0, variable]


def _warn_of_conditioning(stabilised: Flags, uninformed: Flags) -> None:
    warn_of_stabilised(int(stabilised.sum()))
    if len(uninformed) > 20 and uninformed.all():
        warn(
            f"the data condition none of the {counted(len(uninformed), 'target')}; check the coordinates and the search"
        )


def one_at_a_time(
    field: Field, places: Targets, realizations: range, mean_model: MeanModel, job: Kriging | None
) -> Iterator[Floats]:
    """The realizations of `simulate`, in constant memory: the weights wait in a temporary file. It needs a search."""
    if job is None:
        yield from (field.at(k, places)[0] + _means(mean_model, job) for k in realizations)
        return
    finder = job.finder(places, moving=True)
    assert isinstance(finder, Finder)
    sites, sides, chunks = Targets(job.samples.xyz), job.system.sides, 0
    stabilised, uninformed = np.zeros((2, places.count), dtype=bool)
    with scratch_file() as store:
        for numbers, points, neighbours in neighbourhoods(job.system, places, finder):
            solution = kernel.solve(job.system, points, points[:, :0], neighbours, weights=True)
            stabilised[numbers], uninformed[numbers] = solution.status & STABILISED, neighbours.counts <= 0
            solution.weights[np.isnan(solution.estimates[..., 0])] = 0.0
            for array in (numbers, neighbours.lists, solution.weights):
                np.save(store, array)
            chunks += 1
        _warn_of_conditioning(stabilised, uninformed)
        for k in realizations:
            result, drawn = field.at(k, places, sites)
            differences = job.system.data.values[:, 0] - drawn[job.numbers[1:] > 0]
            store.seek(0)
            for _ in range(chunks):
                numbers, lists, weights = (np.load(store) for _ in range(3))
                work, rows = np.r_[differences, np.empty(len(lists))][:, None], len(differences) + np.arange(len(lists))
                for v in range(sides):
                    advance(work, rows, lists, weights[:, v], result[numbers, v, None], thread_count())
                    result[numbers, v] = work[len(differences) :, 0]
            result += _means(mean_model, job)
            _honour(result[None], places, job, job.system.data.values)
            yield result
