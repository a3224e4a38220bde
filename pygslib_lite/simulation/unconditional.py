"""Unconditional Gaussian fields by turning bands: sums of the plane waves of spectra.py, and white noise.

A realization is a function of location, so any set of targets gets the same field. turning_bands.py conditions it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.rotation import turned
from pygslib_lite.engine import loader
from pygslib_lite.engine.covariance import Covariance, StructureType
from pygslib_lite.engine.threads import thread_count
from pygslib_lite.errors import GslibError
from pygslib_lite.grid import Grid
from pygslib_lite.simulation.cover import POINT_COST
from pygslib_lite.simulation.realizations import stream
from pygslib_lite.simulation.spectra import AMPLITUDE, FREQUENCIES, PHASE, can_simulate, draw_lines
from pygslib_lite.targets import Targets

MAX_LINES = 10**6

#: A smaller eigenvalue of a standardized sill matrix counts as 0.
_LEAST_EIGENVALUE = 1e-12
# The engine sums so many waves, which are lines times targets, between chances to take Ctrl-C.
_WAVES_AT_ONCE_AT_POINTS = 2e8
_WAVES_AT_ONCE_ON_GRID = POINT_COST * _WAVES_AT_ONCE_AT_POINTS
_FEWEST_ROWS_AT_ONCE = 96
#: A shorter row costs as much as one of this many nodes.
_LEAST_ROW_COST = 200
#: A grid with fewer nodes along x is turned.
_SHORTEST_ROW = 24


class _Component(NamedTuple):
    """A structure of the model, by its index, and the standard deviation with which it enters a factor."""

    structure: int
    standard_deviation: float


class _Factor(NamedTuple):
    """A field that is independent of the others. It sums its components, and has a loading on each variable."""

    loadings: Floats
    components: list[_Component]


class Field:
    """Unconditional realizations with a mean of 0.

    Args:
        covariance: The model, of one variable or several.
        seed: The random seed.
        lines: The number of lines of each component.
        key: Sets this field's random streams apart from those of another with the same seed.
    """

    def __init__(self, covariance: Covariance, seed: int, lines: int, key: tuple[int, ...] = ()) -> None:
        if not all(kind == StructureType.NUGGET or can_simulate(kind) for kind in covariance.types):
            raise GslibError("turning bands cannot simulate a power or hole-effect structure")
        self.covariance = covariance
        self._seed = seed
        self._key = key
        self._line_count = checks.whole("lines", lines, least=1, most=MAX_LINES)
        self._factors = _independent_factors(covariance)

    def at(self, realization: int, *target_sets: Targets) -> list[Floats]:
        """One realization's (targets, variables) values on each set of targets."""
        results = [np.zeros((targets.count, self.covariance.variables)) for targets in target_sets]
        for number, factor in enumerate(self._factors):
            generator = stream(self._seed, realization, *self._key, number)
            factor_values = self._draw_factor(factor, generator, target_sets)
            for result, values in zip(results, factor_values, strict=True):
                for variable, loading in enumerate(factor.loadings):
                    result[:, variable] += loading * values
        return results

    def _draw_factor(
        self, factor: _Factor, generator: np.random.Generator, target_sets: tuple[Targets, ...]
    ) -> list[Floats]:
        """One factor's values on each set of targets."""
        first = factor.components[0]
        if self.covariance.types[first.structure] == StructureType.NUGGET:
            noise_key = generator.integers(2**32, size=2)
            return [first.standard_deviation * _white_noise(noise_key, targets) for targets in target_sets]
        lines = np.vstack([self._draw_lines(component, generator) for component in factor.components])
        return [_sum_of_waves(lines, targets) for targets in target_sets]

    def _draw_lines(self, component: _Component, generator: np.random.Generator) -> Floats:
        """The lines of one component."""
        structure_type = int(self.covariance.types[component.structure])
        lines = draw_lines(structure_type, self.covariance.axes[component.structure], self._line_count, generator)
        lines[:, AMPLITUDE] *= component.standard_deviation
        return lines


def _independent_factors(covariance: Covariance) -> list[_Factor]:
    """Split a model into factors, by the eigenvectors of each structure's standardized sill matrix.

    Structures with the same loadings share a factor, so that the engine sums their lines in one pass.
    """
    factors: list[_Factor] = []
    standardized_sills = covariance.sills / np.outer(covariance.scale, covariance.scale)
    for structure, sill in enumerate(standardized_sills):
        eigenvalues, eigenvectors = np.linalg.eigh(sill)
        for eigenvalue, eigenvector in zip(eigenvalues, eigenvectors.T, strict=True):
            if not eigenvalue > _LEAST_EIGENVALUE:
                continue
            # An eigenvector's sign is arbitrary, so its largest entry is made positive.
            sign = np.sign(eigenvector[np.argmax(np.abs(eigenvector))])
            loadings = eigenvector * covariance.scale * sign
            component = _Component(structure, np.sqrt(eigenvalue))
            alike = [factor for factor in factors if np.array_equal(factor.loadings, loadings)]
            if alike and covariance.types[structure] != StructureType.NUGGET:
                alike[0].components.append(component)
            else:
                factors.append(_Factor(loadings, [component]))
    return factors


def _white_noise(key: Ints, targets: Targets) -> Floats:
    """Independent standard normal values, which depend only on the key and on each target's coordinates."""
    if targets.count == 0:
        return np.empty(0)
    # The engine works along rows in x. A scattered point is a row of its own.
    row_length = 1
    spacing = 0.0
    if targets.grid is not None and not targets.azimuth:
        row_length = targets.grid.shape[0]
        spacing = targets.grid.spacing[0]
    row_starts = np.nan_to_num(targets.at(np.arange(0, targets.count, row_length)))
    noise = loader.fortran.simulation_api.noise(key, row_starts.T, row_length, spacing, thread_count())
    return noise.T.ravel()


def _sum_of_waves(lines: Floats, targets: Targets) -> Floats:
    """The sum of the lines' waves at each target."""
    if targets.grid is not None:
        return _sum_on_grid(lines, targets.grid)
    return _sum_at_points(lines, targets.points)


def _sum_at_points(lines: Floats, points: Floats) -> Floats:
    """The sum of the waves at scattered points."""
    lines = np.asfortranarray(lines)
    points_at_once = max(1, int(_WAVES_AT_ONCE_AT_POINTS / len(lines)))
    values = np.empty(len(points))
    for start in range(0, len(points), points_at_once):
        chunk = slice(start, start + points_at_once)
        values[chunk] = loader.fortran.simulation_api.sum_at_points(lines, points[chunk].T, thread_count())
    return values


def _sum_on_grid(lines: Floats, grid: Grid) -> Floats:
    """The sum of the waves at the nodes of a grid, in GSLIB's order."""
    # The engine works along rows, so a grid that is thin in x is turned to put its longest axis first.
    shape = np.array(grid.shape)
    axis_order = np.arange(3) if shape[0] >= _SHORTEST_ROW else np.argsort(-shape, kind="stable")
    nx, ny, nz = shape[axis_order].tolist()
    turns_per_node = (turned(lines[:, FREQUENCIES], -grid.azimuth) * grid.spacing)[:, axis_order]
    # The engine takes each wave's phase at the middle of the first row.
    origin_phases = lines[:, PHASE] + lines[:, FREQUENCIES] @ grid.origin
    first_row_phases = origin_phases + turns_per_node[:, 0] * (nx - 1) / 2

    rows_at_once = max(_FEWEST_ROWS_AT_ONCE, int(_WAVES_AT_ONCE_ON_GRID / len(lines) / max(nx, _LEAST_ROW_COST)))
    layers_at_once = max(1, rows_at_once // ny)
    values = np.empty((nz, ny, nx))
    for z in range(0, nz, layers_at_once):
        for y in range(0, ny, rows_at_once):
            chunk = values[z : z + layers_at_once, y : y + rows_at_once]
            phases = (first_row_phases + y * turns_per_node[:, 1] + z * turns_per_node[:, 2]) % 1
            waves = np.column_stack([turns_per_node, phases, lines[:, AMPLITUDE]])
            loader.fortran.simulation_api.sum_on_grid(waves, chunk.shape[::-1], thread_count(), chunk.reshape(-1))
    by_xyz = values.T.transpose(np.argsort(axis_order))
    return by_xyz.ravel(order="F")
