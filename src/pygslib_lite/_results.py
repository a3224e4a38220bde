"""What every result on a set of targets can do."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ._checks import Floats
from ._optional import optional
from ._targets import Targets
from .errors import GslibError

if TYPE_CHECKING:
    import pandas as pd


def names_of(values: Any, count: int) -> tuple[str, ...]:
    """A DataFrame's column names, or else numbers from 1."""
    names = tuple(map(str, getattr(values, "columns", ())))
    return names if len(set(names)) == count else tuple(str(k + 1) for k in range(count))


@dataclass(frozen=True, eq=False)
class Result:
    _targets: Targets = field(repr=False)
    _names: tuple[str, ...] = field(default=(), repr=False, kw_only=True)

    def _columns(self) -> dict[str, Floats]:
        """Each array with a number, or one for each of `_names`, for each target."""
        columns = {}
        for name, values in vars(self).items():
            if not name.startswith("_") and np.ndim(values) == 1:
                columns[name] = np.asarray(values)
            elif not name.startswith("_") and np.ndim(values) == 2:
                columns |= {f"{name}_{label}": v for label, v in zip(self._names, values.T, strict=True)}
        return columns

    def to_frame(self) -> "pd.DataFrame":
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
