"""A variogram model for a domain, without a person to look at it."""

from __future__ import annotations

import numpy as np

from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.errors import counted, quietly, warn
from pygslib_lite.kriging.validation import cross_validate
from pygslib_lite.model import Model, Nugget, Spherical, structure
from pygslib_lite.search import Search
from pygslib_lite.variography.experimental import Direction, ExperimentalVariogram, variogram
from pygslib_lite.variography.fitting import fit_model

_FEWEST = 30  # samples for a model of their own
_FOR_ANISOTROPY = 100
_MOST = 8000  # more add time but no insight
_LAGS = 12


def experimental(xyz: Floats, values: Floats, holes: Ints | None, directional: bool) -> list[ExperimentalVariogram]:
    """Between the holes and, for the nugget, along them."""
    rows = np.flatnonzero(~np.isnan(values))
    some = np.sort(np.random.default_rng(0).permutation(rows)[:_MOST])
    extent = np.ptp(xyz[rows], axis=0)
    reach = float(np.linalg.norm(extent)) / 3 or 1.0
    level = [Direction(azimuth, dip_tolerance=20, vertical_bandwidth=reach / 6) for azimuth in (0, 45, 90, 135)]
    ways = [*level, *[Direction(0, -90, dip_tolerance=30)] * bool(extent[2])]
    with quietly():
        found = [variogram(xyz[some], values[some], ways if directional else None, lag=reach / _LAGS, lags=_LAGS)]
        if holes is not None and (holes[rows] > 0).any():
            found.append(variogram(xyz[rows], values[rows], holes=holes[rows], lags=10))
    return [part for part in found if part.pairs.any()]


def fitted_model(xyz: Floats, values: Floats, holes: Ints | None, everywhere: Floats) -> Model:
    """A nugget and two spherical structures, isotropic unless an anisotropic fit cross-validates better.

    With too few values the model has the shape of that of `everywhere`, and their variance.
    """
    present = values[~np.isnan(values)]
    variance = float(present.var()) if len(present) else 0.0
    if not variance > 0:  # a constant has the same estimate under any model
        return Model([Nugget(1e-12)])
    if len(present) < _FEWEST:
        if np.isfinite(everywhere).sum() < _FEWEST:
            warn(f"{counted(len(present), 'sample')} are too few for a variogram; a pure nugget is used")
            return Model([Nugget(variance)])
        warn(
            f"{counted(len(present), 'sample')} are too few for a variogram; that of all the samples is scaled to them"
        )
        shape = fitted_model(xyz, everywhere, holes, everywhere)
        return Model(structure(s._type, s.sill * variance / shape.sill, s.ranges, s.angles) for s in shape.structures)

    level = Spherical.holding(angles=(None, 0, 0))
    parts = experimental(xyz, values, holes, directional=False)
    if not parts:
        warn("the samples are too far apart for a variogram; a pure nugget is used")
        return Model([Nugget(variance)])
    models = [fit_model([part._as_omnidirectional() for part in parts])]
    if len(present) >= _FOR_ANISOTROPY and (parts := experimental(xyz, values, holes, directional=True)):
        models.append(fit_model(parts, [Nugget, level, level], shared_angles=True))
    search = Search(1e12, max_data=24)
    with quietly():
        errors = [cross_validate(xyz, values, model, search, holes=holes).error for model in models]
    scores = [np.nansum(error**2) for error in errors]
    best = models[-1] if scores[-1] < 0.99 * scores[0] else models[0]
    return Model(s for s in best.structures if s.sill > 0)
