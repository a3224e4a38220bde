"""Ranks candidate searches by cross-validation, with the statistics of error that reports show too."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import GslibError
from pygslib_lite.kriging.univariate import single_variable
from pygslib_lite.kriging.validation import cross_validate
from pygslib_lite.mining.estimation.passes import checked_passes
from pygslib_lite.model import Model
from pygslib_lite.search import Search

if TYPE_CHECKING:
    import pandas as pd

_LARGE_ERROR = 2.5  # kriging standard deviations
_ACCEPTABLE_SHARE_OF_LARGE_ERRORS = 0.05


@aligned(samples="xyz values holes")
def rank_searches(
    xyz: ArrayLike,
    values: ArrayLike,
    model: Model,
    searches: Sequence[Search],
    *,
    holes: ArrayLike | None = None,
    leave_out: Literal["value", "sample", "hole"] = "sample",
) -> pd.DataFrame:
    """Cross-validate ordinary kriging under each search, and rank the searches.

    The statistics are over the samples that every search estimates. Searches with at most 5% of standardized
    errors beyond 2.5 come first, and within that those with the least mean squared error.

    Args:
        xyz: (n, 2) or (n, 3) sample coordinates.
        values: (n,) grades. A sample with NaN is left out.
        model: The variogram model.
        searches: The candidates.
        holes: (n,) labels of any kind, for the searches' `max_per_hole` and `min_holes`.
        leave_out: What is hidden from each estimate: the "sample" or its whole "hole". With one variable, "value"
            is the same as "sample".

    Returns:
        A table with a row for each search, best first, indexed by its position in `searches`. The columns are
        `estimated` (a share of the samples), `mean_error`, `mean_squared_error`, `correlation`,
        `mean_standardized_error`, `standardized_variance` and `beyond_2.5` (a share of the errors).

    References:
        Isaaks and Srivastava (1989), An Introduction to Applied Geostatistics.

    >>> import pygslib_lite as gs
    >>> data = gs.sample_data("deposit")
    >>> model = gs.Model([gs.Nugget(0.02), gs.Spherical(0.18, 100)])
    >>> searches = [gs.Search(100, max_data=1), gs.Search(100, max_data=16)]
    >>> gs.rank_searches(data[["x", "y", "z"]], data["cu"], model, searches).index.tolist()
    [1, 0]
    """
    import pandas as pd

    single_variable(model)  # This refuses a model of several variables.
    results = [
        cross_validate(xyz, values, model, search, holes=holes, leave_out=leave_out)
        for search in checked_passes(searches)
    ]
    estimated = np.array([np.ravel(result.variance) > 0 for result in results])  # (searches, samples)
    # A search that estimates nothing must not leave the others with no sample in common.
    estimates_something = estimated.any(axis=1)
    common = estimated[estimates_something].all(axis=0)
    if not estimated.any() or common.sum() < 2:
        raise GslibError("the searches have fewer than two estimated samples in common")

    rows = []
    for result, by_this_search in zip(results, estimated, strict=True):
        share = by_this_search.sum() / np.isfinite(result.true).sum()
        statistics = error_statistics(
            np.ravel(result.true)[common], np.ravel(result.estimate)[common], np.ravel(result.variance)[common]
        )
        rows.append({"estimated": share, **statistics})
    table = pd.DataFrame(rows)
    acceptable = table["beyond_2.5"] <= _ACCEPTABLE_SHARE_OF_LARGE_ERRORS
    return table.iloc[np.lexsort([table["mean_squared_error"], ~acceptable])]


def error_statistics(true: Floats, estimate: Floats, variance: Floats) -> dict[str, float]:
    """The statistics of a cross-validation. Those of standardized errors are NaN without kriging variances."""
    errors = estimate - true
    standardized = errors / np.sqrt(np.where(variance > 0, variance, np.nan))
    covariance = np.mean((true - true.mean()) * estimate)
    scale = np.std(true) * np.std(estimate)
    return {
        "mean_error": errors.mean(),
        "mean_squared_error": np.mean(errors**2),
        "correlation": covariance / scale if scale > 0 else np.nan,
        "mean_standardized_error": standardized.mean(),
        "standardized_variance": standardized.var(),
        "beyond_2.5": np.nan if np.isnan(standardized).any() else np.mean(np.abs(standardized) > _LARGE_ERROR),
    }
