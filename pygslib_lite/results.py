"""What every result on a set of targets can do."""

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
    return names if len(set(names)) == count else tuple(str(k + 1) for k in range(count))


@dataclass(frozen=True, eq=False, repr=False)
class Result(ShortRepr):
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
        """Each array with a number, or one for each of `_names`, for each target."""
        columns = {}
        for name, values in vars(self).items():
            if not name.startswith("_") and np.ndim(values) == 1:
                columns[name] = np.asarray(values)
            elif not name.startswith("_") and np.ndim(values) == 2:
                columns |= {f"{name}_{label}": v for label, v in zip(self._names, values.T, strict=True)}
        return columns

    def to_frame(self) -> pd.DataFrame:
        """A row for each target, with its coordinates first."""
        import pandas as pd

        grid = self._targets.grid
        places = grid.coordinates()[:, : 2 if grid._plan else 3] if grid else self._targets.given
        return pd.DataFrame(dict(zip("xyz", places.T, strict=False)) | self._columns())

    def to_xarray(self) -> Any:
        """An xarray Dataset with the dimensions (z, y, x). The targets must be a grid."""
        grid = self._targets.grid
        if grid is None:
            raise GslibError("to_xarray needs targets on a Grid; use to_frame for scattered points")
        arrays = {name: (("z", "y", "x"), v.reshape(grid.shape[::-1])) for name, v in self._columns().items()}
        return optional("xarray", "to_xarray").Dataset(arrays, coords=dict(zip("xyz", grid.axes(), strict=True)))


@dataclass(frozen=True, eq=False, repr=False)
class Estimates(Result):
    """`estimate` and kriging `variance` for each target; NaN where unestimated."""

    estimate: Floats
    variance: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Coestimates(Estimates):
    """`estimate` and `variance` as (targets, variables), and the `covariance` matrix of each target's errors."""

    covariance: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Realizations(Result):
    """`values` as (realizations, targets), or for an LMC (realizations, targets, variables), and the `seed`."""

    values: Floats
    seed: int

    def _columns(self) -> dict[str, Floats]:
        if self.values.ndim == 2:
            return {f"realization_{k}": values for k, values in enumerate(self.values, 1)}
        return {f"{n}_{k}": v for k, one in enumerate(self.values, 1) for n, v in zip(self._names, one.T, strict=True)}

    def to_xarray(self) -> Any:
        """An xarray Dataset with the dimensions (realization, z, y, x). The targets must be a grid."""
        grid = self._targets.grid
        if grid is None:
            raise GslibError("to_xarray needs targets on a Grid; use to_frame for scattered points")
        cube = self.values.reshape(len(self.values), *grid.shape[::-1], -1)
        names = self._names if self.values.ndim == 3 else ("value",)
        arrays = {name: (("realization", "z", "y", "x"), cube[..., v]) for v, name in enumerate(names)}
        return optional("xarray", "to_xarray").Dataset(arrays, coords=dict(zip("xyz", grid.axes(), strict=True)))
