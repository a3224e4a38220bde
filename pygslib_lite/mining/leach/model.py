"""The linear model of coregionalization of the assays: its automatic fit, and the model of their combinations."""

from __future__ import annotations

import numpy as np

from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.errors import GslibError, about, counted
from pygslib_lite.mining.automatic_variograms import automatic_variograms
from pygslib_lite.mining.leach.minerals import ASSAYS, S1, S2, S3, TCU
from pygslib_lite.mining.leach.regression import RANK_TOLERANCE
from pygslib_lite.model import Model, Nugget, Spherical, structure
from pygslib_lite.variography.fitting import best_model

_FEWEST_SAMPLES = 30
_ADDED_NUGGET = 1e-6  # This share of each sill keeps the model regular if some assays are linear in the others.
#: The assays on which each soluble one is regressed before the fit.
_PREDICTORS = {S1: [TCU], S2: [TCU, S1], S3: [TCU]}


def combined(values: Floats, coefficients: Floats) -> Floats:
    """The linear combinations `values @ coefficients.T`, each missing only where a value that takes part in it is."""
    missing = np.isnan(values) @ (coefficients != 0).T
    return np.where(missing, np.nan, np.nan_to_num(values) @ coefficients.T)


def model_of_combinations(model: Model, coefficients: Floats) -> Model:
    """The model of linear combinations of a model's variables, with a row of `coefficients` for each."""
    structures = []
    for original in model.structures:
        # The new sill is built from its square root, so that rounding cannot make it indefinite.
        eigenvalues, eigenvectors = np.linalg.eigh(np.atleast_2d(original.sill))
        root = coefficients @ (eigenvectors * np.sqrt(np.maximum(eigenvalues, 0)))
        structures.append(structure(original._type, root @ root.T, original.ranges, original.angles))
    return Model(structures)


def fitted_model(xyz: Floats, assays: Floats, holes: Ints | None) -> Model:
    """A nugget and two spherical structures with level axes.

    The assays are so alike that the minerals lie in their small differences, which a fit to the assays themselves
    would neglect. So the fit is of TCu and of the others' regression residuals.
    """
    to_residuals = _residual_coefficients(assays)
    level = Spherical.holding(angles=(None, 0, 0))
    with about("fitting the model of the assays"):
        variograms = automatic_variograms(xyz, combined(assays, to_residuals), holes, "horizontal")
        of_residuals = best_model(variograms, [Nugget, level, level], shared_angles=True)
    model = model_of_combinations(of_residuals, np.linalg.inv(to_residuals).astype(float))

    nugget, *others = model.structures
    direct_sills = np.diag(np.atleast_2d(model.sill))
    return Model([Nugget(nugget.sill + _ADDED_NUGGET * np.diag(direct_sills)), *others])


def _residual_coefficients(assays: Floats) -> Floats:
    """The matrix that keeps TCu, and takes each soluble assay to its regression residual."""
    coefficients = np.eye(assays.shape[1])
    for assay in range(S1, assays.shape[1]):
        predictors = _PREDICTORS[assay]
        complete = assays[~np.isnan(assays[:, [*predictors, assay]]).any(axis=1)]
        if len(complete) < _FEWEST_SAMPLES:
            samples = counted(len(complete), "sample")
            raise GslibError(f"{samples} with {ASSAYS[assay]} are too few to fit a model; give one")
        centred = complete - complete.mean(axis=0)
        slopes = np.linalg.lstsq(centred[:, predictors], centred[:, assay], rcond=RANK_TOLERANCE)[0]
        coefficients[assay, predictors] = -slopes
    return coefficients
