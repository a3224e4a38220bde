"""`simulate_blocks`: conditional cosimulation of grades at points within blocks, averaged to the blocks.

A turning-bands realization is a function of location. So the blocks are simulated a box at a time, each for a batch of
realizations that share the kriging weights, and the points are never all in memory.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from os import PathLike
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks, progress
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Flags, Floats, Ints
from pygslib_lite.base.holes import hole_codes
from pygslib_lite.engine.system import Support
from pygslib_lite.errors import GslibError, counted, quietly
from pygslib_lite.grid import Grid
from pygslib_lite.kriging.arguments import masked_targets
from pygslib_lite.kriging.job import MeanModel
from pygslib_lite.kriging.samples import distinct_samples
from pygslib_lite.model import Model
from pygslib_lite.parallel.cluster import Client
from pygslib_lite.parallel.parts import by_realizations
from pygslib_lite.results import Realizations, names_of
from pygslib_lite.search import Search
from pygslib_lite.simulation.max_gaussian.cosimulation import Maximum
from pygslib_lite.simulation.max_gaussian.model import MaxGaussian
from pygslib_lite.simulation.realizations import checked_count, checked_seed
from pygslib_lite.simulation.turning_bands import Batch, conditioning
from pygslib_lite.simulation.unconditional import Field
from pygslib_lite.targets import Targets
from pygslib_lite.transforms.normal_scores import NormalScores
from pygslib_lite.variography.automatic import auto_fit_model

LINES = 500
#: The realizations times the grades of one batch, and the points of one box. Together they bound the memory.
BATCH_SIZE = 100
_POINTS_IN_A_BOX = 100_000
#: A sample without weight still belongs to the histogram, with this share of the mean weight.
_LEAST_WEIGHT = 1e-3
#: A given model of normal scores must have sills within this much of 1.
_SILL_TOLERANCE = 0.25
_BLOCKS_TO_TRY = 200


@dataclass(frozen=True, eq=False, repr=False)
class BlockRealizations(Realizations):
    """The result of `simulate_blocks`. `grade_tonnage` and `summarize_realizations` take it.

    Attributes:
        values: The grades of the blocks as (realizations, blocks), or for several (realizations, blocks, variables).
        seed: The seed that repeats them.
        model: The model of the normal scores, as it was given or fitted.
    """

    model: Model | MaxGaussian
    _simulator: BlockSimulator = field(repr=False)


@aligned(samples="xyz values weights holes", targets="grid mask", variables="values model weights")
def simulate_blocks(
    xyz: ArrayLike,
    values: ArrayLike,
    grid: Grid,
    search: Search | None = None,
    *,
    model: Model | MaxGaussian | None = None,
    realizations: int = 50,
    seed: int | None = None,
    weights: ArrayLike | None = None,
    discretization: Sequence[int] | None = None,
    mask: ArrayLike | None = None,
    holes: ArrayLike | None = None,
    client: Client = None,
    store: str | PathLike[str] | None = None,
) -> BlockRealizations:
    """Cosimulate the grades of one domain by turning bands, and average them to blocks.

    The grades are turned into normal scores, with ties ranked by their surroundings. Those are simulated at the points
    of each block, turned back, and averaged. Simulated grades stay within the range of the samples.

    Args:
        xyz: (n, 2) or (n, 3) sample coordinates.
        values: (n,) grades, or (n, variables), with NaN where missing. Cap extreme grades first.
        grid: The blocks.
        search: The neighbourhood of the conditioning, whose minimums play no part. None uses all the data.
        model: The variogram model or LMC of the normal scores, or a `MaxGaussian` for `maxsim`. By default
            `auto_fit_model` fits one, which needs 30 samples.
        realizations: The number of realizations.
        seed: The random seed. Realization k of a seed is the same however many are asked for. None takes a fresh
            seed, which the result records.
        weights: (n,) or (n, variables) declustering weights.
        discretization: The number of points along each axis of a block. The default is (4, 4, 2), or (4, 4) in plan.
        mask: True for each block of the domain, as (blocks,) or in the grid's shape. The others are NaN.
        holes: (n,) labels of any kind, for the search's `max_per_hole`.
        client: A Dask client whose workers share the realizations, as in `krige`.
        store: The path of a Zarr store that keeps the result, and from which an interrupted run resumes.

    Returns:
        The grades of the blocks in each realization, and the model.

    References:
        Rossi and Deutsch (2014), Mineral Resource Estimation.

    >>> import pygslib_lite as gs
    >>> grid = gs.Grid((2, 1), origin=(5, 5), spacing=10)
    >>> model = gs.Model([gs.Spherical(1, 40)])
    >>> gs.simulate_blocks([[2, 3], [9, 8], [17, 4]], [1, 2, 6], grid, model=model, realizations=3, seed=1).values.shape
    (3, 2)
    """
    checks.instance("grid", grid, Grid)
    blocks = masked_targets(grid, mask)
    points = blocks.beside(checks.coordinates("xyz", xyz))
    grades = checks.columns("values", values, len(points))
    checks.warn_of_sentinels("values", grades, "replace it with NaN")
    if discretization is None:
        discretization = (4, 4) if grid._plan else (4, 4, 2)
    simulator = BlockSimulator(
        SimulatedSamples(
            points,
            grades,
            np.ones((len(points), 1)) if weights is None else checks.columns("weights", weights, len(points)),
            None if holes is None else hole_codes(holes, len(points)),
        ),
        grid,
        np.ones(grid.size, dtype=bool) if blocks.wanted is None else blocks.wanted,
        Support.of(discretization, None, grid.spacing, grid.azimuth).counts,
        model,
        search,
        checked_seed(seed, store),
    )
    has_variables = np.ndim(values) == 2

    def make(numbers: range) -> Floats:
        result = np.full((len(numbers), grid.size, grades.shape[1]), np.nan)
        for position, realization in enumerate(simulator.blocks(numbers)):
            result[position, simulator.cells] = realization
        return result if has_variables else result[..., 0]

    names = names_of(values, grades.shape[1])
    simulated = by_realizations(
        make,
        checked_count(realizations),
        blocks,
        names if has_variables else None,
        simulator.seed,
        client=client,
        store=store,
        inputs=simulator.inputs,
    )
    return BlockRealizations(blocks, simulated, simulator.seed, simulator.model, simulator, _names=names)


class SimulatedSamples(NamedTuple):
    """The samples of one domain."""

    xyz: Floats  # (n, 3)
    grades: Floats  # (n, variables)
    weights: Floats  # (n, variables) or (n, 1)
    holes: Ints | None


class _Box(NamedTuple):
    """A part of the grid that is simulated at once."""

    grid: Grid
    wanted: Flags  # for each of its blocks
    positions: Ints  # of its wanted blocks among those of the domain


class BlockSimulator:
    """Makes realizations of the grades of one domain, in its blocks or at any points.

    Attributes:
        model: The model of the scores.
        samples: The samples, with their weights made usable.
        cells: The numbers of the domain's blocks in the grid.
        inputs: What the realizations depend on, for the fingerprint of a store.
    """

    def __init__(
        self,
        samples: SimulatedSamples,
        grid: Grid,
        mask: Flags,
        discretization: Sequence[int],
        model: Model | MaxGaussian | None,
        search: Search | None,
        seed: int,
    ) -> None:
        self.samples = usable(samples)
        self.grid = grid
        self.cells = np.flatnonzero(mask)
        self.discretization = tuple(discretization)
        self.seed = seed
        self._mask = mask
        if not len(self.cells):
            raise GslibError("the mask leaves no block to simulate")
        self._prepare(model, search)
        # A store's fingerprint is made of these, in this order.
        self.inputs = ("blocks", tuple(self.samples), grid, self.discretization, self.model, search, LINES)
        # The boxes are simulated without warnings, since one may well lie beyond the data. This gives them once.
        spread_over_the_domain = self.cells[:: len(self.cells) // _BLOCKS_TO_TRY + 1]
        self._batch(range(1))(Targets(grid._centres(spread_over_the_domain)))

    def _prepare(self, model: Model | MaxGaussian | None, search: Search | None) -> None:
        """Transform the grades, fit the model if there is none, and set up the conditioning."""
        xyz, grades, weights, holes = self.samples
        variable_count = grades.shape[1]
        self._batch: Callable[[range], Callable[[Targets], Floats]]
        self._to_grades: Callable[[Floats], Floats]
        if isinstance(model, MaxGaussian):
            _require_variables(model.means.shape[1], variable_count)
            transform = model.transform(grades, weights=weights, xyz=xyz)
            self.model: Model | MaxGaussian = model
            self._batch = Maximum(model, (xyz, transform.scores), search, self.seed, LINES, None).batch
            self._to_grades = transform.inverse
            return

        normals = [NormalScores(grades[:, k], weights=weights[:, k], xyz=xyz) for k in range(variable_count)]
        scores = np.column_stack([normal.scores for normal in normals])
        if model is None:
            model = auto_fit_model(xyz, scores if variable_count > 1 else scores[:, 0], sill=1).model
        self.model = _checked_model(model, variable_count)
        covariance = model._covariance()
        gaussian = Field(covariance, self.seed, LINES)
        mean_model = MeanModel.simple(np.zeros(variable_count))
        kriging = conditioning(xyz, scores, covariance, search, mean_model, holes)

        def to_grades(values: Floats) -> Floats:
            return np.stack([normal._back(values[..., k]) for k, normal in enumerate(normals)], axis=-1)

        self._batch = lambda numbers: Batch(gaussian, numbers, mean_model, kriging).at
        self._to_grades = to_grades

    @property
    def batch_length(self) -> int:
        """The number of realizations that are made together."""
        return max(BATCH_SIZE // self.samples.grades.shape[1], 1)

    def at_points(self, xyz: Floats, numbers: range) -> tuple[Floats, Floats]:
        """The scores and the grades of a few realizations, each as (realizations, points, variables)."""
        with quietly():
            scores = self._batch(numbers)(Targets(xyz))
        return scores, self._to_grades(scores)

    def blocks(self, numbers: range) -> Iterator[Floats]:
        """Yield the (blocks of the domain, variables) grades of each realization."""
        starts = range(0, len(numbers), self.batch_length)
        for count, start in enumerate(starts):
            with progress.stage(count, len(starts)), quietly():
                batch = self._blocks_of_batch(numbers[start : start + self.batch_length])
            yield from batch

    def _blocks_of_batch(self, numbers: range) -> Floats:
        """The (realizations, blocks of the domain, variables) grades."""
        scores_at = self._batch(numbers)
        result = np.empty((len(numbers), len(self.cells), self.samples.grades.shape[1]))
        boxes = list(self._boxes(self.cells))
        for count, box in enumerate(boxes):
            point_numbers = _points_of_blocks(box.grid, self.discretization)[box.wanted]
            points = Targets(box.grid._refined(self.discretization))
            is_wanted = np.zeros(points.count, dtype=bool)
            is_wanted[point_numbers] = True
            with progress.stage(count, len(boxes)):
                scores = scores_at(points.only(is_wanted))
            for position, realization in enumerate(scores):
                grades = self._to_grades(realization[point_numbers.ravel()])
                result[position, box.positions] = grades.reshape(*point_numbers.shape, -1).mean(axis=1)
        return result

    def _boxes(self, cells: Ints) -> Iterator[_Box]:
        """Boxes that fit tightly round some blocks. Long rows are fastest, so x is halved last."""
        indices = np.column_stack(np.unravel_index(cells, self.grid.shape, order="F"))
        first = indices.min(axis=0)
        shape = indices.max(axis=0) - first + 1
        if shape.prod() > 1 and shape.prod() * np.prod(self.discretization) > _POINTS_IN_A_BOX:
            axis = 1 + shape[1:].argmax() if shape[1:].max() > 1 else 0
            in_first_half = indices[:, axis] < first[axis] + shape[axis] // 2
            yield from self._boxes(cells[in_first_half])
            yield from self._boxes(cells[~in_first_half])
            return
        origin = self.grid._to_world(first * self.grid.spacing)
        box = Grid(shape.tolist(), origin.tolist(), self.grid.spacing, azimuth=self.grid.azimuth)
        wanted = np.zeros(box.size, dtype=bool)
        wanted[np.ravel_multi_index(tuple((indices - first).T), box.shape, order="F")] = True
        yield _Box(box, wanted, np.searchsorted(self.cells, cells))


def _points_of_blocks(grid: Grid, discretization: Sequence[int]) -> Ints:
    """The (blocks, points of a block) numbers of the nodes of the refined grid."""
    nx, ny, nz = grid.shape
    along_x, along_y, along_z = discretization
    numbers = np.arange(grid.size * along_x * along_y * along_z).reshape(nz, along_z, ny, along_y, nx, along_x)
    return numbers.transpose(0, 2, 4, 1, 3, 5).reshape(grid.size, -1)


def usable(samples: SimulatedSamples) -> SimulatedSamples:
    """One sample for each location that has a grade, with a weight above 0 for each of its grades."""
    from scipy.spatial import KDTree

    if samples.weights.shape[1] not in (1, samples.grades.shape[1]) or (samples.weights < 0).any():
        raise GslibError("weights must be 0 or more, in one column or in one for each variable")
    if np.isnan(samples.grades).all(axis=0).any():
        raise GslibError("each variable needs samples, and one has none")
    distinct = distinct_samples(samples.xyz, samples.grades, holes=samples.holes)
    located = ~np.isnan(samples.xyz).any(axis=1)
    given = np.where(np.isnan(samples.grades), 0, np.nan_to_num(samples.weights))[located]
    _, location = KDTree(distinct.xyz).query(samples.xyz[located])
    weights = np.column_stack([np.bincount(location, column, len(distinct.xyz)) for column in given.T])
    if not weights.any(axis=0).all():
        raise GslibError("the weights are all 0")
    weights = np.maximum(weights / weights.mean(axis=0), _LEAST_WEIGHT)
    return SimulatedSamples(distinct.xyz, distinct.values, weights, None if samples.holes is None else distinct.holes)


def _require_variables(of_the_model: int, given: int) -> None:
    """Refuse a model of another number of variables than the samples have."""
    if of_the_model != given:
        raise GslibError(f"the model has {counted(of_the_model, 'variable')}, but the samples have {given}")


def _checked_model(model: Any, variable_count: int) -> Model:
    """A model that suits normal scores."""
    checks.instance("model", model, Model)
    sills = np.atleast_2d(model.sill).diagonal()
    _require_variables(len(sills), variable_count)
    if (np.abs(sills - 1) > _SILL_TOLERANCE).any():
        listed = ", ".join(f"{sill:.4g}" for sill in sills)
        raise GslibError(f"the model must be that of the normal scores, with a sill near 1, not {listed}")
    assert isinstance(model, Model)
    return model
