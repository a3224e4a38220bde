"""The results of kriging and simulation, and their common base, which turns any result into a table or a cube."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.optional import optional
from pygslib_lite.base.reprs import ShortRepr
from pygslib_lite.errors import GslibError
from pygslib_lite.grid import Grid
from pygslib_lite.targets import Targets

if TYPE_CHECKING:
    import pandas as pd


def names_of(values: Any, count: int) -> tuple[str, ...]:
    """A DataFrame's column names, or else numbers from 1."""
    names = tuple(map(str, getattr(values, "columns", ())))
    if len(set(names)) == count:
        return names
    return tuple(str(number) for number in range(1, count + 1))


@dataclass(frozen=True, eq=False, repr=False)
class Indexed(ShortRepr):
    """The base of a result that has a row for each row of a user's table. `@aligned` gives it that table's index."""

    _index: Any = field(default=None, repr=False, kw_only=True)

    def _frame(self, columns: dict[str, Any]) -> pd.DataFrame:
        """A DataFrame of these columns, with the index of the table that the result is about."""
        import pandas as pd

        return pd.DataFrame(columns, index=self._index)


@dataclass(frozen=True, eq=False, repr=False)
class Result(Indexed):
    """The base of every result that has values at targets."""

    _targets: Targets = field(repr=False)
    _names: tuple[str, ...] = field(default=(), repr=False, kw_only=True)

    @property
    def grid(self) -> Grid | None:
        """The grid of the targets; None if they are scattered points."""
        return self._targets.grid

    def _repr_fields(self) -> dict[str, Any]:
        if self.grid is None:
            return {"points": self._targets.count} | super()._repr_fields()
        return {"grid": self.grid.shape} | super()._repr_fields()

    def _columns(self) -> dict[str, Floats]:
        """The public arrays as columns. One that is (targets, variables) gives a column for each of `_names`."""
        columns = {}
        for name, values in vars(self).items():
            if name.startswith("_"):
                continue
            if np.ndim(values) == 1:
                columns[name] = np.asarray(values)
            elif np.ndim(values) == 2:
                for variable, column in zip(self._names, values.T, strict=True):
                    columns[f"{name}_{variable}"] = column
        return columns

    def to_frame(self) -> pd.DataFrame:
        """A DataFrame with a row for each target, and its coordinates first. Targets in a table keep its index."""
        if self.grid is None:
            locations = self._targets.given
        elif self.grid._plan:
            locations = self.grid.coordinates()[:, :2]
        else:
            locations = self.grid.coordinates()
        coordinates = dict(zip("xyz", locations.T, strict=False))
        return self._frame(coordinates | self._columns())

    def to_xarray(self) -> Any:
        """An xarray Dataset with the dimensions (z, y, x). The targets must be a grid."""
        grid = _grid_for_xarray(self)
        cubes = {name: column.reshape(grid.shape[::-1]) for name, column in self._columns().items()}
        return _dataset(cubes, ("z", "y", "x"), grid)


@dataclass(frozen=True, eq=False, repr=False)
class Estimates(Result):
    """The kriged value and the kriging variance at each target.

    Attributes:
        estimate: The estimates as (targets,), in the units of the values; NaN where a target is unestimated.
        variance: The kriging variances as (targets,), in those units squared; NaN at the same targets.
        grid: The grid of the targets, or None if they are scattered points.
    """

    estimate: Floats
    variance: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Coestimates(Estimates):
    """The cokriged values of several variables at each target, and the covariances of their errors.

    Attributes:
        estimate: The estimates as (targets, variables), each in its variable's units; NaN where unestimated.
        variance: The cokriging variances as (targets, variables), in those units squared.
        covariance: The covariance matrix of each target's errors, as (targets, variables, variables).
        grid: The grid of the targets, or None if they are scattered points.
    """

    covariance: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Realizations(Result):
    """Simulated values at each target.

    Attributes:
        values: The values as (realizations, targets), or for a linear model of coregionalization
            (realizations, targets, variables), in the units that were simulated.
        seed: The seed that gives these realizations again, also if none was passed.
        grid: The grid of the targets, or None if they are scattered points.
    """

    values: Floats
    seed: int

    def _columns(self) -> dict[str, Floats]:
        """A column for each realization, or for each variable of each."""
        columns = {}
        for number, realization in enumerate(self.values, start=1):
            if self.values.ndim == 2:
                columns[f"realization_{number}"] = realization
                continue
            for variable, column in zip(self._names, realization.T, strict=True):
                columns[f"{variable}_{number}"] = column
        return columns

    def to_xarray(self) -> Any:
        """An xarray Dataset with the dimensions (realization, z, y, x). The targets must be a grid."""
        grid = _grid_for_xarray(self)
        values = self.values.reshape(len(self.values), *grid.shape[::-1], -1)
        names = self._names if self.values.ndim == 3 else ("value",)
        cubes = {name: values[..., variable] for variable, name in enumerate(names)}
        return _dataset(cubes, ("realization", "z", "y", "x"), grid)


def _grid_for_xarray(result: Result) -> Grid:
    """The grid of a result, or an error that says what to use without one."""
    if result.grid is None:
        raise GslibError("to_xarray needs targets on a Grid; use to_frame for scattered points")
    return result.grid


def _dataset(cubes: dict[str, Floats], dimensions: tuple[str, ...], grid: Grid) -> Any:
    """An xarray Dataset of arrays that have these dimensions, with the grid's centres as coordinates."""
    xarray = optional("xarray", "to_xarray")
    variables = {name: (dimensions, cube) for name, cube in cubes.items()}
    attributes = {"azimuth": grid.azimuth} if grid.azimuth else {}
    return xarray.Dataset(variables, coords=grid._labelled_axes(), attrs=attributes)
