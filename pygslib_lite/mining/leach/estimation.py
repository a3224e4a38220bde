"""Cokriging of sequential copper assays, with estimates that a mineralogy explains."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Flags, Floats
from pygslib_lite.base.renamed import also_spelled
from pygslib_lite.engine.system import Support
from pygslib_lite.errors import GslibError
from pygslib_lite.grid import Grid
from pygslib_lite.kriging.samples import Duplicates
from pygslib_lite.mining.leach.minerals import ASSAYS, MINERALS, SOLUBLE, TCU, Infeasible, ratios_of
from pygslib_lite.mining.leach.one_unit import OneUnit
from pygslib_lite.mining.leach.study import Means, Study
from pygslib_lite.mining.leach.ways import (
    ASSAY_COLUMNS,
    MINERAL_COLUMNS,
    VARIABLES,
    Consistent,
    Way,
    cokriged,
    way_named,
)
from pygslib_lite.model import Model
from pygslib_lite.results import Result
from pygslib_lite.search import Search
from pygslib_lite.targets import Targets


@dataclass(frozen=True, eq=False, repr=False)
class LeachEstimates(Result):
    """The estimates of `cokrige_leach`, with NaN at the targets that are unestimated.

    Attributes:
        assays: (targets, 4) TCu, S1, S2 and S3 after projection, in % Cu.
        minerals: (targets, 3) Cc, Cv and Cp after projection, in weight %.
        ratios: (targets, 3) the solubility ratios S1/TCu, S2/TCu and S3/TCu.
        raw: (targets, 7) the assays and then the minerals as cokriged, before projection.
        variance: (targets, 7) the cokriging variances of `raw`.
        moved: (targets,) whether the estimate was inconsistent, and so was projected.
        distance: (targets,) how far its minerals moved, in weight %.
        clipped: (targets,) the change in its S3, in % Cu.
        model: The linear model of coregionalization, given or fitted.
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
        columns = dict(zip(ASSAYS, self.assays.T, strict=True))
        columns.update(zip(MINERALS, self.minerals.T, strict=True))
        for name, ratios in zip(ASSAYS[SOLUBLE], self.ratios.T, strict=True):
            columns[f"{name}_ratio"] = ratios
        for name, variances in zip(VARIABLES, self.variance.T, strict=True):
            columns[f"{name}_variance"] = variances
        columns["moved"] = np.where(np.isnan(self.assays[:, TCU]), np.nan, self.moved)
        columns["distance"] = self.distance
        columns["clipped"] = self.clipped
        return columns


@also_spelled(table="dissolution")
@aligned(
    samples="xyz assays weights holes units",
    targets="targets target_units",
    variables="assays model means",
    result="targets",
)
def cokrige_leach(
    xyz: ArrayLike,
    assays: ArrayLike,
    targets: Grid | ArrayLike,
    model: Model | None = None,
    search: Search | None = None,
    *,
    way: Way | int = "joint",
    means: Means | ArrayLike = "related",
    discretization: Sequence[int] | None = None,
    block_size: Sequence[float] | None = None,
    weights: ArrayLike | None = None,
    infeasible: Infeasible = "keep",
    dissolution: Any = None,
    holes: ArrayLike | None = None,
    duplicates: Duplicates = "average",
    unit: str | float | None = None,
    units: ArrayLike | None = None,
    target_units: ArrayLike | None = None,
) -> LeachEstimates:
    """Cokrige total and soluble copper and its sulphides, and project each estimate on non-negative minerals.

    Args:
        xyz: (n, 2) or (n, 3) coordinates.
        assays: (n, 4) TCu, S1, S2 and S3 in % Cu, or (n, 3) without S3, with NaN where not measured. Samples with a
            soluble grade above the total, or a negative one, are rejected with a warning.
        targets: A grid, or (m, 2) or (m, 3) coordinates.
        model: A linear model of coregionalization of those assays, or of those and then Cc, Cv and Cp. None fits one.
        search: The neighbourhood of each target. None uses all the samples.
        way: 1 or "assays" takes the means of S1 and S2 as proportional to that of TCu. 2 or "joint" relates the
            means of assays and minerals by the dissolution table and by the regression of S3. 3 or "minerals"
            cokriges the minerals together with TCu and S3, and leaves the means of the minerals and of S3 unrelated.
        means: "related" for unknown means, "simple" for the declustered ones, or the assays' known means in % Cu.
        discretization: The number of points along each axis of a block. None estimates points.
        block_size: The sides of a block, in the coordinates' units. By default they are the grid's spacing.
        weights: (n,) declustering weights for the regressions and the means. By default they are those of
            `decluster` on TCu.
        infeasible, dissolution: As for `minerals_from_assays`. A dropped sample keeps its TCu and S3. A clipped
            one keeps them too, and takes the solubility ratios of its clipped minerals.
        holes: (n,) each sample's drill hole, for the search's rules on holes and for the fitted model.
        duplicates: Whether samples at one location are averaged ("average") or refused ("error").
        unit: The label of the one geological unit to estimate. The weights, the regressions, any fitted model and
            the neighbours then come from its samples alone, and the targets of other units are NaN.
        units: (n,) each sample's unit, such as the `labels` of `principal_units`. A missing label or -1 is no unit.
        target_units: Each target's unit, as (m,) or in the grid's shape. By default it is that of the nearest sample.

    Returns:
        The consistent assays, minerals and ratios, and what the projection changed.

    References:
        Rojas Riveros (2020), Modelamiento geoestadístico de la lixiviabilidad de un yacimiento de cobre.
        Master's thesis, Universidad de Chile.

    >>> import pygslib_lite as gs
    >>> lmc = gs.Model([gs.Spherical([[1, 0.8, 0.3], [0.8, 0.7, 0.25], [0.3, 0.25, 0.1]], 100)])
    >>> gs.cokrige_leach([[0, 0], [9, 0]], [[1, 0.8, 0.3], [2, 1, 0.4]], [[0, 0]], lmc).minerals.round(4).tolist()
    [[0.6932, 0.3653, 0.5894]]
    """
    locations = Targets(targets)
    way_name = way_named(way)
    if target_units is not None and unit is None:
        raise GslibError("target_units needs unit, the one to estimate")
    support = Support.of(discretization, block_size, locations.spacing, locations.azimuth)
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
    if study.unit is not None:
        locations = study.unit.targets(locations, study.xyz, target_units)
    return estimated(study, way_name, locations, search, support)


def estimated(study: Study, way: str, targets: Targets, search: Search | None, support: Support) -> LeachEstimates:
    """Cokrige a prepared study in one way, and project the estimates."""
    raw, variance = cokriged(study, way, targets, search, support)
    consistent = Consistent.of(raw, study.chemistry)
    assays = consistent.values[:, ASSAY_COLUMNS]
    return LeachEstimates(
        targets,
        assays=assays,
        minerals=consistent.values[:, MINERAL_COLUMNS],
        ratios=ratios_of(assays),
        raw=raw,
        variance=variance,
        moved=consistent.moved,
        distance=consistent.distance,
        clipped=consistent.clipped,
        model=study.model,
    )
