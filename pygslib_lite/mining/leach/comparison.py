"""Cross-validation of the three ways of cokriging sequential copper assays."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.holes import NO_HOLES
from pygslib_lite.base.renamed import also_spelled
from pygslib_lite.base.reprs import ShortRepr
from pygslib_lite.engine.neighbours import Exclusion
from pygslib_lite.errors import GslibError, about
from pygslib_lite.kriging.job import SAME_PLACE
from pygslib_lite.kriging.samples import Duplicates
from pygslib_lite.mining.estimation.search_ranking import error_statistics
from pygslib_lite.mining.leach.minerals import TCU, Infeasible
from pygslib_lite.mining.leach.one_unit import OneUnit
from pygslib_lite.mining.leach.regression import r_squared
from pygslib_lite.mining.leach.study import Means, Study
from pygslib_lite.mining.leach.ways import VARIABLES, WAYS, Consistent, cokriged
from pygslib_lite.model import Model
from pygslib_lite.search import Search
from pygslib_lite.targets import Targets

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class LeachComparison(ShortRepr):
    """The cross-validation that `compare_leach_ways` made. Assays are in % Cu, and minerals in weight %.

    Attributes:
        ways: The names of the three ways.
        variables: The names of the four assays and the three minerals.
        true: (samples, variables), as measured.
        estimate: (ways, samples, variables), after projection.
        count: (variables,) the number of samples that every way estimates. The scores are over those.
        mean_error: (ways, variables) the mean of the estimate less the true value.
        rmse: (ways, variables) the root mean squared error.
        r_squared: (ways, variables) 1 less the mean squared error over the variance.
        raw_r_squared: (ways, variables) the same before projection.
        inconsistent: (ways,) the share of the estimates that the projection moved.
        model: The linear model of coregionalization, given or fitted.
        standardized_error: (ways, samples, variables) each error before projection, over its cokriging standard
            deviation.
        mean_standardized_error: (ways, variables) their mean, which should be near 0.
        standardized_variance: (ways, variables) their variance, which is near 1 if the model gives the errors' size.
        large_errors: (ways, variables) the share of them that is beyond 2.5 either way, which should be under 5%.
    """

    ways: tuple[str, ...]
    variables: tuple[str, ...]
    true: Floats
    estimate: Floats
    count: Ints
    mean_error: Floats
    rmse: Floats
    r_squared: Floats
    raw_r_squared: Floats
    inconsistent: Floats
    model: Model
    standardized_error: Floats
    mean_standardized_error: Floats
    standardized_variance: Floats
    large_errors: Floats

    def to_frame(self) -> pd.DataFrame:
        """A row of scores for each way and variable."""
        import pandas as pd

        columns = {
            "count": np.tile(self.count, len(self.ways)),
            "mean_error": self.mean_error.ravel(),
            "rmse": self.rmse.ravel(),
            "r_squared": self.r_squared.ravel(),
            "raw_r_squared": self.raw_r_squared.ravel(),
            "inconsistent": self.inconsistent.repeat(len(self.variables)),
            "mean_standardized_error": self.mean_standardized_error.ravel(),
            "standardized_variance": self.standardized_variance.ravel(),
            "large_errors": self.large_errors.ravel(),
        }
        index = pd.MultiIndex.from_product([self.ways, self.variables], names=["way", "variable"])
        return pd.DataFrame(columns, index=index)


@also_spelled(table="dissolution")
@aligned(samples="xyz assays weights holes units", variables="assays model means")
def compare_leach_ways(
    xyz: ArrayLike,
    assays: ArrayLike,
    model: Model | None,
    search: Search,
    *,
    leave_out: Literal["sample", "hole"] = "sample",
    means: Means | ArrayLike = "related",
    weights: ArrayLike | None = None,
    infeasible: Infeasible = "keep",
    dissolution: Any = None,
    holes: ArrayLike | None = None,
    duplicates: Duplicates = "average",
    unit: str | float | None = None,
    units: ArrayLike | None = None,
) -> LeachComparison:
    """Cross-validate each way of `cokrige_leach` under one model.

    The model, the regressions and any declustered means come from all the samples.

    Args:
        xyz: (n, 2) or (n, 3) coordinates.
        assays: (n, 4) TCu, S1, S2 and S3 in % Cu, or (n, 3) without S3, with NaN where not measured.
        model: A linear model of coregionalization of those assays, or of those and then Cc, Cv and Cp. None fits one.
        search: The neighbourhood of each sample.
        leave_out: What each estimate must do without: the "sample" with all its assays, or its whole "hole".
        holes: (n,) each sample's drill hole.
        means, weights, infeasible, dissolution, duplicates, unit, units: As for `cokrige_leach`.

    Returns:
        Each way's estimates of the samples, and its scores.

    References:
        Rojas Riveros (2020), Modelamiento geoestadístico de la lixiviabilidad de un yacimiento de cobre.
        Master's thesis, Universidad de Chile.

    >>> import pygslib_lite as gs
    >>> lmc = gs.Model([gs.Nugget([[1, 0.8, 0.3], [0.8, 0.7, 0.25], [0.3, 0.25, 0.1]])])
    >>> found = gs.compare_leach_ways([[0, 0], [9, 0]], [[1, 0.8, 0.3], [2, 1, 0.4]], lmc, gs.Search(50))
    >>> found.estimate[found.ways.index("minerals"), :, 0].round(6).tolist()
    [2.0, 1.0]
    """
    checks.instance("search", search, Search)
    by_hole = checks.one_of("leave_out", leave_out, ("sample", "hole")) == "hole"
    if by_hole and holes is None:
        raise GslibError(f"leaving out holes {NO_HOLES}")
    study = Study(
        xyz,
        assays,
        model,
        means=means,
        weights=weights,
        infeasible=infeasible,
        dissolution=dissolution,
        holes=holes,
        duplicates=duplicates,
        unit=OneUnit.of(unit, units),
    )
    return compared(study, search, by_hole)


def compared(study: Study, search: Search, by_hole: bool) -> LeachComparison:
    """Cross-validate a prepared study in each way, and score the estimates."""
    true = np.hstack([study.measured, study.chemistry.minerals(study.measured)])
    targets = Targets(study.xyz)
    targets.skip(np.isnan(true).all(axis=1))
    exclusion = Exclusion(SAME_PLACE, study.holes if by_hole else None)
    raw = np.empty((len(WAYS), *true.shape))
    variance = np.empty_like(raw)
    for index, name in enumerate(WAYS):
        with about(f"cross-validating the way {name!r}"):
            raw[index], variance[index] = cokriged(study, name, targets, search, exclusion=exclusion)
    projections = [Consistent.of(estimates, study.chemistry) for estimates in raw]
    estimate = np.array([projection.values for projection in projections])

    # The ways are scored on the same samples: those with a true value and an estimate in every way.
    scored = ~np.isnan(estimate + true).any(axis=0)
    mean_error, rmse, fit, raw_fit = np.full((4, len(WAYS), len(VARIABLES)), np.nan)
    standardized_mean, standardized_variance, large_errors = np.full((3, len(WAYS), len(VARIABLES)), np.nan)
    for way, variable in np.ndindex(len(WAYS), len(VARIABLES)):
        rows = scored[:, variable]
        if not rows.any():
            continue
        measured = true[rows, variable]
        errors = estimate[way, rows, variable] - measured
        mean_error[way, variable] = errors.mean()
        rmse[way, variable] = np.sqrt(np.mean(errors**2))
        fit[way, variable] = r_squared(measured, estimate[way, rows, variable])
        raw_fit[way, variable] = r_squared(measured, raw[way, rows, variable])
        statistics = error_statistics(measured, raw[way, rows, variable], variance[way, rows, variable])
        standardized_mean[way, variable] = statistics["mean_standardized_error"]
        standardized_variance[way, variable] = statistics["standardized_variance"]
        large_errors[way, variable] = statistics["beyond_2.5"]

    counts = scored.sum(axis=0)
    moved = np.array([projection.moved[scored[:, TCU]].sum() for projection in projections])
    return LeachComparison(
        ways=WAYS,
        variables=VARIABLES,
        true=true,
        estimate=estimate,
        count=counts,
        mean_error=mean_error,
        rmse=rmse,
        r_squared=fit,
        raw_r_squared=raw_fit,
        inconsistent=moved / (counts[TCU] or np.nan),
        model=study.model,
        standardized_error=(raw - true) / np.sqrt(np.where(variance > 0, variance, np.nan)),
        mean_standardized_error=standardized_mean,
        standardized_variance=standardized_variance,
        large_errors=large_errors,
    )
