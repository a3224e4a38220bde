"""The linear model of coregionalization of the assays."""

from __future__ import annotations

import numpy as np

from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.errors import GslibError, about, counted, quietly
from pygslib_lite.model import Model, Nugget, Spherical, structure
from pygslib_lite.variography.experimental import Direction, ExperimentalVariogram, variogram
from pygslib_lite.variography.fitting import fit_model

_FEWEST = 30
_MOST = 8000  # samples between the holes; more add time but no insight
_LAGS = 12
_FLOOR = 1e-6  # a nugget, as a share of each sill, for assays that are linear in each other


def mixed(values: Floats, mixes: Floats) -> Floats:
    """`values @ mixes.T`, missing only where a value that takes part is."""
    return np.where(np.isnan(values) @ (mixes != 0).T, np.nan, np.nan_to_num(values) @ mixes.T)


def of_mixes(model: Model, mixes: Floats) -> Model:
    """The model of linear combinations of its variables."""
    structures = []
    for s in model.structures:
        sizes, vectors = np.linalg.eigh(np.atleast_2d(s.sill))
        factor = mixes @ (vectors * np.sqrt(np.maximum(sizes, 0)))  # so that rounding cannot make it indefinite
        structures.append(structure(s._type, factor @ factor.T, s.ranges, s.angles))
    return Model(structures)


def experimental(xyz: Floats, values: Floats, holes: Ints | None) -> list[ExperimentalVariogram]:
    """In plan, and along the holes or else the vertical."""
    rows = np.flatnonzero(~np.isnan(values).all(axis=1) & ~np.isnan(xyz).any(axis=1))
    some = np.sort(np.random.default_rng(0).permutation(rows)[:_MOST])
    extent = np.ptp(xyz[rows], axis=0)
    lag = float(np.linalg.norm(extent[:2])) / 3 / _LAGS or 1.0
    level = [Direction(azimuth, dip_tolerance=20, vertical_bandwidth=lag) for azimuth in (0, 45, 90, 135)]
    with quietly():
        found = [variogram(xyz[some], values[some], level, lag=lag, lags=_LAGS)]
        if holes is not None and (holes[rows] > 0).any():
            along = np.where(holes[rows] > 0, holes[rows], np.nan)
            found.append(variogram(xyz[rows], values[rows], holes=along, lags=_LAGS))
        elif extent[2:].any():
            down = Direction(0, -90, dip_tolerance=30)
            found.append(variogram(xyz[rows], values[rows], down, lag=extent[2] / 2 / _LAGS, lags=_LAGS))
    return [part for part in found if part.pairs.any()]


def fitted(xyz: Floats, assays: Floats, holes: Ints | None) -> Model:
    """A nugget and two spherical structures with level axes.

    The assays are so alike that the minerals lie in their small differences, which a fit to the assays themselves
    would neglect. So the fit is of TCu and of what regression leaves of the others.
    """
    mixes = np.eye(assays.shape[1])
    for v, predictors in zip(range(1, len(mixes)), ([0], [0, 1], [0]), strict=False):
        rows = assays[~np.isnan(assays[:, [*predictors, v]]).any(axis=1)]
        if len(rows) < _FEWEST:
            raise GslibError(f"{counted(len(rows), 'sample')} with S{v} are too few to fit a model; give one")
        rows = rows - rows.mean(axis=0)
        mixes[v, predictors] = -np.linalg.lstsq(rows[:, predictors], rows[:, v], rcond=1e-10)[0]
    level = Spherical.holding(angles=(None, 0, 0))
    with about("fitting the model of the assays"):
        model = fit_model(experimental(xyz, mixed(assays, mixes), holes), [Nugget, level, level], shared_angles=True)
    model = of_mixes(model, np.linalg.inv(mixes).astype(float))
    nugget, *others = model.structures
    return Model([Nugget(nugget.sill + _FLOOR * np.diag(np.diag(np.atleast_2d(model.sill)))), *others])
