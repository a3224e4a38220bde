"""Regressions of the assays on the minerals or on total copper. They relate the unknown means in cokriging."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.renamed import also_spelled
from pygslib_lite.base.reprs import ShortRepr
from pygslib_lite.base.weights import checked_weights
from pygslib_lite.mining.leach.minerals import ASSAYS, MINERALS, POLICIES, TCU, Chemistry, Infeasible, screened

if TYPE_CHECKING:
    import pandas as pd

Predictors = Literal["minerals", "total"]

#: Least squares ignores singular values below this share of the largest.
RANK_TOLERANCE = 1e-10


@dataclass(frozen=True, eq=False, repr=False)
class Regressions(ShortRepr):
    """The regressions that `regress_assays` fitted. An assay with too few samples has NaN.

    Attributes:
        assays: The names of the assays.
        predictors: The names of the three minerals, or only "TCu".
        coefficients: (assays, predictors), in % Cu for each weight % of a mineral or each % of total copper.
        r_squared: (assays,) 1 less the squared residuals over the squares about the mean. It can be negative.
        count: (assays,) the number of samples used.
    """

    assays: tuple[str, ...]
    predictors: tuple[str, ...]
    coefficients: Floats
    r_squared: Floats
    count: Ints

    def to_frame(self) -> pd.DataFrame:
        """A row for each assay, with its coefficients, R² and count."""
        import pandas as pd

        columns: dict[str, Any] = dict(zip(self.predictors, self.coefficients.T, strict=True))
        columns["r_squared"] = self.r_squared
        columns["count"] = self.count
        return pd.DataFrame(columns, index=pd.Index(self.assays, name="assay"))


@also_spelled(table="dissolution")
@aligned(samples="assays weights")
def regress_assays(
    assays: ArrayLike,
    *,
    on: Predictors = "minerals",
    weights: ArrayLike | None = None,
    infeasible: Infeasible = "keep",
    dissolution: Any = None,
) -> Regressions:
    """Regress each assay, without an intercept, on the minerals or on total copper.

    On the minerals, TCu, S1 and S2 give back the dissolution table unless samples were projected or clipped.

    Args:
        assays: (n, 4) TCu, S1, S2 and S3 in % Cu, or (n, 3) without S3, with NaN where not measured. Samples with a
            negative assay, or a soluble grade above the total, are rejected with a warning.
        on: The predictors: the three "minerals", or the "total" copper.
        weights: (n,) declustering weights.
        infeasible, dissolution: As for `minerals_from_assays`.

    Returns:
        Each assay's coefficients, R² and number of samples.

    References:
        Rojas Riveros (2020), Modelamiento geoestadístico de la lixiviabilidad de un yacimiento de cobre.
        Master's thesis, Universidad de Chile.

    >>> found = regress_assays([[1, 0.8, 0.3], [2, 1.6, 0.6]], on="total")
    >>> found.coefficients.round(6).tolist(), found.r_squared.round(6).tolist()
    ([[1.0], [0.8], [0.3]], [1.0, 1.0, 1.0])
    """
    checks.one_of("on", on, get_args(Predictors))
    checks.one_of("infeasible", infeasible, POLICIES)
    chemistry = Chemistry.of(dissolution)
    grades, _ = screened(assays)
    grades = grades[:, : np.shape(assays)[1]]
    sample_weights = checked_weights(weights, grades[:, TCU])
    if on == "minerals":
        minerals, _ = chemistry.treated(grades, infeasible)
        return regressed(grades, minerals, sample_weights)
    if infeasible != "keep":
        minerals, were_infeasible = chemistry.treated(grades, infeasible)
        grades = chemistry.amended(grades, minerals, were_infeasible)
    return regressed(grades, grades[:, [TCU]], sample_weights)


def regressed(assays: Floats, predictors: Floats, weights: Floats) -> Regressions:
    """Weighted least squares of each assay on the (n, 3) minerals, or on the (n, 1) total copper."""
    assay_count = assays.shape[1]
    predictor_count = predictors.shape[1]
    coefficients = np.full((assay_count, predictor_count), np.nan)
    fits = np.full(assay_count, np.nan)
    usable = ~np.isnan(predictors).any(axis=1) & (weights > 0)
    used = ~np.isnan(assays) & usable[:, None]
    for assay, rows in enumerate(used.T):
        if rows.sum() < predictor_count:
            continue
        design = predictors[rows]
        grades = assays[rows, assay]
        root_weights = np.sqrt(weights[rows])
        solution = np.linalg.lstsq(design * root_weights[:, None], grades * root_weights, rcond=RANK_TOLERANCE)
        coefficients[assay] = solution[0]
        fits[assay] = r_squared(grades, design @ coefficients[assay], weights[rows])
    names = MINERALS if predictor_count == len(MINERALS) else (ASSAYS[TCU],)
    return Regressions(ASSAYS[:assay_count], names, coefficients, fits, used.sum(axis=0))


def r_squared(true: Floats, estimates: Floats, weights: Floats | None = None) -> float:
    """1 less the mean squared error over the variance, or NaN if the true values do not vary."""
    if np.ptp(true) == 0:
        return np.nan
    mean = np.average(true, weights=weights)
    variance = np.average((true - mean) ** 2, weights=weights)
    mean_squared_error = np.average((true - estimates) ** 2, weights=weights)
    return float(1 - mean_squared_error / variance)
