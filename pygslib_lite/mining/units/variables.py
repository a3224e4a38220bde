"""Makes the variables ready for clustering: numbers and indicators, a fitted model, and no missing values."""

from __future__ import annotations

from typing import Any

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.labels import labels as text_labels
from pygslib_lite.errors import GslibError, quietly
from pygslib_lite.kriging.cokriging import cokrige
from pygslib_lite.mining.units.kmeans import kmeans
from pygslib_lite.mining.units.within import within_unit_model
from pygslib_lite.model import Model, Nugget, Spherical
from pygslib_lite.search import unlimited_search
from pygslib_lite.variography.experimental import variogram
from pygslib_lite.variography.fitting import fit_model

_MOST_CATEGORIES = 100
_LOCAL_SAMPLES = 5  # The number of samples in a local average.
_MOST_TO_FIT = 5000  # More samples would add time to the variograms, and little else.
_LAG_COUNT = 12
_ADDED_NUGGET = 0.02  # This share of each sill keeps outliers from becoming units.
_IMPUTATION_DATA = 16
_LEAST_SPREAD = 20  # Within the units, a variable keeps at least 1 / this of its standard deviation.


def numbers_and_indicators(values: Any, categories: Any, length: int) -> tuple[Floats, list[Floats]]:
    """The numeric columns, which may be none, and the indicators of each text column and of each of `categories`."""
    import pandas as pd

    categorical = []
    if categories is not None:
        categorical += [column for _, column in pd.DataFrame(categories).items()]
    if isinstance(values, pd.DataFrame | pd.Series):
        frame = pd.DataFrame(values)
        categorical += [column for _, column in frame.select_dtypes(exclude=["number", "bool"]).items()]
        values = frame.select_dtypes(["number", "bool"])

    indicators = [_indicators(column, length) for column in categorical]
    indicators = [block for block in indicators if block.shape[1]]  # A single category tells no samples apart.
    if isinstance(values, pd.DataFrame) and values.columns.empty:
        if not indicators:
            raise GslibError("no column of values varies, so there is nothing to cluster on")
        return np.empty((length, 0)), indicators
    numbers = checks.columns("values", values, length)
    require_variation(numbers)
    return numbers, indicators


def _indicators(column: Any, length: int) -> Floats:
    """An indicator for each category but the first, which the others imply. A missing label gives NaN."""
    labels = text_labels(column, length, "categories")
    categories = np.unique(labels[labels != ""])
    if len(categories) > _MOST_CATEGORIES:
        raise GslibError(f"column {column.name!r} has {len(categories):,} categories; is it text by mistake?")
    return np.where(labels[:, None] == "", np.nan, labels[:, None] == categories[1:])


def require_variation(values: Floats) -> None:
    """Refuse a variable that is constant, or missing throughout."""
    varies = np.fmax.reduce(values) > np.fmin.reduce(values)
    constant = np.flatnonzero(~varies)
    if len(constant):
        raise GslibError(f"variable {constant[0] + 1} does not vary; leave it out")


def model_within_units(xyz: Floats, values: Floats, units: int) -> Model:
    """The model from `within`, or if that does not serve, one fitted to the residuals from rough units."""
    return within_unit_model(xyz, values) or isotropic_model(xyz, residuals_within_units(xyz, values, units))


def residuals_within_units(xyz: Floats, values: Floats, units: int) -> Floats:
    """The values less the means of rough units, which k-means finds from local averages."""
    from scipy.spatial import KDTree

    standard_deviations = np.nanstd(values, axis=0)
    scores = np.nan_to_num((values - np.nanmean(values, axis=0)) / standard_deviations)
    _, neighbours = KDTree(xyz).query(xyz, k=np.arange(min(_LOCAL_SAMPLES, len(xyz))) + 1)
    local_averages = scores[neighbours].mean(axis=1)
    distinct_averages = len(np.unique(local_averages, axis=0))
    rough_units = kmeans(local_averages, min(units, distinct_averages), starts=3, seed=0)

    known = ~np.isnan(values)
    totals = np.zeros((units, values.shape[1]))
    counts = np.zeros_like(totals)
    np.add.at(totals, rough_units, np.where(known, values, 0))
    np.add.at(counts, rough_units, known)
    means = totals / np.maximum(counts, 1)
    residuals = values - means[rough_units]

    # A variable that is constant within the units would leave no variance to fit.
    still_varies = np.nanstd(residuals, axis=0) > standard_deviations / _LEAST_SPREAD
    return np.where(still_varies, residuals, values / _LEAST_SPREAD)


def isotropic_model(xyz: Floats, values: Floats) -> Model:
    """A nugget and a spherical structure, fitted at short lags, where most pairs lie within one unit."""
    shuffled = np.random.default_rng(0).permutation(len(xyz))
    rows = np.sort(shuffled[:_MOST_TO_FIT])
    with quietly():
        experimental = variogram(xyz[rows], values[rows], lag_count=_LAG_COUNT)
        model = fit_model(experimental, [Nugget, Spherical])
    nugget, spherical = model.structures
    added_nugget = _ADDED_NUGGET * np.diag(np.diagonal(model.sill))
    return Model([Nugget(nugget.sill + added_nugget), spherical])


def imputed(xyz: Floats, values: Floats, model: Model) -> Floats:
    """The values, with simple cokriging estimates for those that are missing."""
    incomplete = np.flatnonzero(np.isnan(values).any(axis=1))
    if not len(incomplete):
        return values
    search = unlimited_search(max_data=_IMPUTATION_DATA)
    with quietly():
        cokriged = cokrige(xyz, values, xyz[incomplete], model, search, mean=np.nanmean(values, axis=0))
    filled = values.copy()
    filled[incomplete] = np.where(np.isnan(values[incomplete]), cokriged.estimate, values[incomplete])
    return filled
