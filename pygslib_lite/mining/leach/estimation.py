"""Cokriging of sequential copper assays, with estimates that a mineralogy explains."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Flags, Floats, Ints
from pygslib_lite.base.holes import NO_HOLES
from pygslib_lite.base.reprs import ShortRepr
from pygslib_lite.engine.neighbours import Exclusion
from pygslib_lite.engine.system import Support
from pygslib_lite.errors import GslibError, about
from pygslib_lite.grid import Grid
from pygslib_lite.kriging.job import SAME_PLACE
from pygslib_lite.mining.leach.minerals import ASSAYS, r_squared, ratios_of
from pygslib_lite.mining.leach.study import VARIABLES, WAYS, Consistent, Study, way_named
from pygslib_lite.model import Model
from pygslib_lite.results import Result
from pygslib_lite.search import Search
from pygslib_lite.targets import Targets

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class LeachEstimates(Result):
    """Consistent `assays` (TCu, S1, S2, S3), `minerals` (Cc, Cv, Cp) and solubility `ratios` for each target.

    `raw` and `variance` are (targets, 7): the cokriged assays and minerals before projection, and their cokriging
    variances. `moved` flags the targets that were inconsistent; `distance` is how far their minerals moved, in
    weight %, and `clipped` the change in S3. `model` is the LMC, given or fitted.
    """

    assays: Floats
    minerals: Floats
    ratios: Floats
    raw: Floats
    variance: Floats
    moved: Flags
    distance: Floats
    clipped: Floats
    model: Model

    def _columns(self) -> dict[str, Floats]:
        groups = (
            ("{}", VARIABLES, (*self.assays.T, *self.minerals.T)),
            ("{}_ratio", ASSAYS[1:], tuple(self.ratios.T)),
            ("{}_variance", VARIABLES, tuple(self.variance.T)),
        )
        columns = {form.format(n): a for form, names, arrays in groups for n, a in zip(names, arrays, strict=True)}
        moved = np.where(np.isnan(self.assays[:, 0]), np.nan, self.moved)
        return columns | {"moved": moved, "distance": self.distance, "clipped": self.clipped}


def cokrige_leach(
    xyz: ArrayLike,
    assays: ArrayLike,
    targets: Grid | ArrayLike,
    model: Model | None = None,
    search: Search | None = None,
    *,
    way: str | int = "joint",
    means: str | ArrayLike = "related",
    discretization: Sequence[int] | None = None,
    block_size: Sequence[float] | None = None,
    weights: ArrayLike | None = None,
    infeasible: str = "keep",
    table: Any = None,
    holes: ArrayLike | None = None,
    duplicates: str = "average",
) -> LeachEstimates:
    """Cokrige total and soluble copper and its sulphides, and project each estimate on non-negative minerals.

    Args:
        assays: (n, 4) TCu, S1, S2 and S3 in % Cu, or (n, 3) without S3; NaN where not measured. Samples with a
            soluble grade above the total, or a negative one, are rejected with a warning.
        model: an LMC of those assays, or of those and then Cc, Cv and Cp. None fits one.
        way: 1 or "assays" takes the means of S1 and S2 as proportional to that of TCu. 2 or "joint" relates the
            means of assays and minerals by the table and by the regression of S3. 3 or "minerals" cokriges the
            minerals of the samples that have TCu, S1 and S2, and derives every assay.
        means: "related" for unknown means, "simple" for the declustered ones, or the assays' known means.
        weights: (n,) declustering weights for the regressions and means; by default those of `decluster` on TCu.
        infeasible, table: as for `minerals_from_assays`. A dropped sample keeps its TCu and S3.

    The other arguments are those of `cokrige`.

    >>> import pygslib_lite as gs
    >>> lmc = gs.Model([gs.Spherical([[1, 0.8, 0.3], [0.8, 0.7, 0.25], [0.3, 0.25, 0.1]], 100)])
    >>> gs.cokrige_leach([[0, 0], [9, 0]], [[1, 0.8, 0.3], [2, 1, 0.4]], [[0, 0]], lmc).minerals.round(4).tolist()
    [[0.6932, 0.3653, 0.5894]]
    """
    places, name = Targets(targets), way_named(way)
    support = Support.of(discretization, block_size, places.spacing)
    options = {"weights": weights, "infeasible": infeasible, "table": table, "holes": holes, "duplicates": duplicates}
    return estimated(Study(xyz, assays, model, means=means, **options), name, places, search, support)


def estimated(study: Study, way: str, places: Targets, search: Search | None, support: Support) -> LeachEstimates:
    raw, variance = study.raw(way, places, search, support)
    found = Consistent.of(raw, study.chemistry)
    assays, minerals, changes = found.values[:, :4], found.values[:, 4:], (found.moved, found.distance, found.clipped)
    return LeachEstimates(places, assays, minerals, ratios_of(assays), raw, variance, *changes, study.model)


@dataclass(frozen=True, eq=False, repr=False)
class LeachComparison(ShortRepr):
    """The cross-validation of the three `ways` for the seven `variables`.

    `true` is (samples, variables), as measured, and `estimate` (ways, samples, variables), after projection.
    `mean_error` (estimate - true), `rmse`, `r_squared` and, before projection, `raw_r_squared` are (ways, variables),
    over the `count` samples that every way estimates. `inconsistent` is each way's share of estimates that moved.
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

    def to_frame(self) -> pd.DataFrame:
        """A row for each way and variable."""
        import pandas as pd

        columns = {"count": np.tile(self.count, len(self.ways))}
        columns |= {name: getattr(self, name).ravel() for name in ("mean_error", "rmse", "r_squared", "raw_r_squared")}
        index = pd.MultiIndex.from_product([self.ways, self.variables], names=["way", "variable"])
        return pd.DataFrame(columns | {"inconsistent": self.inconsistent.repeat(len(self.variables))}, index=index)


def compare_leach_ways(
    xyz: ArrayLike,
    assays: ArrayLike,
    model: Model | None,
    search: Search,
    *,
    leave_out: str = "sample",
    means: str | ArrayLike = "related",
    weights: ArrayLike | None = None,
    infeasible: str = "keep",
    table: Any = None,
    holes: ArrayLike | None = None,
    duplicates: str = "average",
) -> LeachComparison:
    """Cross-validate each way of `cokrige_leach`, whose arguments it takes, under one model.

    `leave_out` is the "sample", with all its assays, or its whole "hole". The model, the regressions and any
    declustered means come from all the samples. R² is 1 less the mean squared error over the variance.

    >>> import pygslib_lite as gs
    >>> lmc = gs.Model([gs.Nugget([[1, 0.8, 0.3], [0.8, 0.7, 0.25], [0.3, 0.25, 0.1]])])
    >>> found = gs.compare_leach_ways([[0, 0], [9, 0]], [[1, 0.8, 0.3], [2, 1, 0.4]], lmc, gs.Search(50))
    >>> found.estimate[found.ways.index("minerals"), :, 0].round(6).tolist()
    [2.0, 1.0]
    """
    checks.instance("search", search, Search)
    if checks.one_of("leave_out", leave_out, ("sample", "hole")) == "hole" and holes is None:
        raise GslibError(f"leaving out holes {NO_HOLES}")
    options = {"weights": weights, "infeasible": infeasible, "table": table, "holes": holes, "duplicates": duplicates}
    return compared(Study(xyz, assays, model, means=means, **options), search, leave_out == "hole")


def compared(study: Study, search: Search, by_hole: bool) -> LeachComparison:
    true = np.hstack([study.measured, study.chemistry.minerals(study.measured)])
    places, exclusion = Targets(study.xyz), Exclusion(SAME_PLACE, study.holes if by_hole else None)
    places.skip(np.isnan(true).all(axis=1))
    raw = np.empty((len(WAYS), *true.shape))
    for k, way in enumerate(WAYS):
        with about(f"cross-validating the way {way!r}"):
            raw[k] = study.raw(way, places, search, exclusion=exclusion)[0]
    found = [Consistent.of(each, study.chemistry) for each in raw]
    estimate = np.array([each.values for each in found])
    common = ~np.isnan(estimate + true).any(axis=0)
    scores = np.full((4, len(WAYS), len(VARIABLES)), np.nan)
    for k, v in np.ndindex(*scores.shape[1:]):
        if (rows := common[:, v]).any():
            error = estimate[k, rows, v] - true[rows, v]
            fits = (r_squared(true[rows, v], each[k, rows, v]) for each in (estimate, raw))
            scores[:, k, v] = error.mean(), np.sqrt(np.mean(error**2)), *fits
    shares = np.array([each.moved[common[:, 0]].sum() for each in found]) / (common[:, 0].sum() or np.nan)
    bias, rmse, fit, raw_fit = scores
    return LeachComparison(
        WAYS, VARIABLES, true, estimate, common.sum(axis=0), bias, rmse, fit, raw_fit, shares, study.model
    )
