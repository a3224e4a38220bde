"""Fits a domain's variogram model automatically, for plans that say `model = "fit"` and for simulated truths."""

from __future__ import annotations

import numpy as np

from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.errors import counted, quietly, warn
from pygslib_lite.kriging.validation import cross_validate
from pygslib_lite.mining.automatic_variograms import automatic_variograms
from pygslib_lite.model import Model, Nugget, structure
from pygslib_lite.search import unlimited_search
from pygslib_lite.variography.automatic import auto_fit_model
from pygslib_lite.variography.fitting import best_model

FEWEST_FOR_A_VARIOGRAM = 30
_FEWEST_FOR_ANISOTROPY = 100
#: An anisotropic model is chosen if its squared error is below this share of the isotropic model's.
_REQUIRED_ERROR_RATIO = 0.99


def fitted_model(xyz: Floats, values: Floats, holes: Ints | None, all_values: Floats) -> Model:
    """A nugget and two spherical structures, isotropic unless those of `auto_fit_model` cross-validate better.

    `values` is NaN outside the domain. If it has too few samples, the model is that of `all_values`, which holds
    every domain, scaled to the domain's variance.
    """
    present = values[~np.isnan(values)]
    variance = float(present.var()) if len(present) else 0.0
    if not variance > 0:  # A constant has the same estimate under any model.
        return Model([Nugget(1e-12)])
    if len(present) < FEWEST_FOR_A_VARIOGRAM:
        return _borrowed_model(xyz, all_values, holes, len(present), variance)

    omnidirectional = automatic_variograms(xyz, values, holes, "omnidirectional")
    if not omnidirectional:
        warn("the samples are too far apart for a variogram; a pure nugget is used")
        return Model([Nugget(variance)])
    best = best_model([part._as_omnidirectional() for part in omnidirectional])

    if len(present) >= _FEWEST_FOR_ANISOTROPY:
        with quietly():
            anisotropic = auto_fit_model(xyz, values).model
        error_to_beat = _REQUIRED_ERROR_RATIO * _squared_error(xyz, values, holes, best)
        if _squared_error(xyz, values, holes, anisotropic) < error_to_beat:
            best = anisotropic
    return Model(nested for nested in best.structures if nested.sill > 0)


def _borrowed_model(xyz: Floats, all_values: Floats, holes: Ints | None, count: int, variance: float) -> Model:
    """The model of all the samples with a sill of `variance`, or a pure nugget if even they are too few."""
    too_few = f"{counted(count, 'sample')} are too few for a variogram"
    if np.isfinite(all_values).sum() < FEWEST_FOR_A_VARIOGRAM:
        warn(f"{too_few}; a pure nugget is used")
        return Model([Nugget(variance)])
    warn(f"{too_few}; that of all the samples is scaled to them")
    overall = fitted_model(xyz, all_values, holes, all_values)
    return Model(
        structure(nested._type, nested.sill * variance / overall.sill, nested.ranges, nested.angles)
        for nested in overall.structures
    )


def _squared_error(xyz: Floats, values: Floats, holes: Ints | None, model: Model) -> float:
    """The sum of the squared errors of cross-validation."""
    with quietly():
        errors = cross_validate(xyz, values, model, unlimited_search(max_data=24), holes=holes).error
    return float(np.nansum(errors**2))
