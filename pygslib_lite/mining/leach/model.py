"""The linear model of coregionalization of the assays."""

from __future__ import annotations

import numpy as np

from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.errors import GslibError, about, counted
from pygslib_lite.mining.automatic_variograms import automatic_variograms
from pygslib_lite.model import Model, Nugget, Spherical, structure
from pygslib_lite.variography.fitting import fit_model

_FEWEST = 30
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
        variograms = automatic_variograms(xyz, mixed(assays, mixes), holes, "horizontal")
        model = fit_model(variograms, [Nugget, level, level], shared_angles=True)
    model = of_mixes(model, np.linalg.inv(mixes).astype(float))
    nugget, *others = model.structures
    return Model([Nugget(nugget.sill + _FLOOR * np.diag(np.diag(np.atleast_2d(model.sill)))), *others])
