"""The samples of a leach study, made ready once for all three ways."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Flags, Floats
from pygslib_lite.base.holes import hole_codes
from pygslib_lite.base.weights import checked_weights
from pygslib_lite.engine.neighbours import Exclusion
from pygslib_lite.engine.system import IMPOSSIBLE_DRIFT, Support
from pygslib_lite.errors import GslibError, counted, quietly, warn
from pygslib_lite.kriging.cokriging import checked_means
from pygslib_lite.kriging.job import Kriging, MeanModel
from pygslib_lite.mining.leach.minerals import ASSAYS, MINERALS, Chemistry, amended, regressed, screened
from pygslib_lite.mining.leach.model import fitted, mixed, of_mixes
from pygslib_lite.model import Model
from pygslib_lite.search import Search
from pygslib_lite.targets import Targets
from pygslib_lite.transforms.declustering import decluster

WAYS = ("assays", "joint", "minerals")
VARIABLES = (*ASSAYS, *MINERALS)


def way_named(way: Any) -> str:
    """Ways go by name, or by the source's numbers."""
    numbered = isinstance(way, int | np.integer) and not isinstance(way, bool) and 1 <= way <= len(WAYS)
    return WAYS[way - 1] if numbered else checks.one_of("way", way, WAYS)


class Consistent(NamedTuple):
    """Estimates of the seven variables after projection, and how far the minerals and S3 moved."""

    values: Floats
    distance: Floats
    clipped: Floats

    @classmethod
    def of(cls, raw: Floats, chemistry: Chemistry) -> Consistent:
        values, before = raw.copy(), chemistry.minerals(raw)
        values[:, 4:] = chemistry.projected(before)
        wrong = (before < 0).any(axis=1)
        values[wrong, 1:3] = values[wrong, 4:] @ chemistry.matrix[1:].T
        values[:, :4] = np.clip(values[:, :4], 0, np.maximum(raw[:, :1], 0))  # for S1 and S2, only rounding
        return cls(values, np.linalg.norm(values[:, 4:] - before, axis=1), values[:, 3] - raw[:, 3])

    @property
    def moved(self) -> Flags:
        return (self.distance > 0) | (np.abs(self.clipped) > 0)


class Study:
    """Screens, declusters and regresses the samples, and fits their model if there is none."""

    def __init__(
        self,
        xyz: ArrayLike,
        assays: ArrayLike,
        model: Model | None,
        *,
        means: str | ArrayLike = "related",
        weights: ArrayLike | None = None,
        infeasible: str = "keep",
        table: Any = None,
        holes: ArrayLike | None = None,
        duplicates: str = "average",
    ) -> None:
        self.xyz, self.chemistry, self.duplicates = checks.coordinates("xyz", xyz), Chemistry.of(table), duplicates
        checks.same_rows(xyz, assays)
        checks.columns("assays", assays, len(self.xyz))
        self.measured, self.rejected = screened(assays)  # as given, for it to see the columns' names
        self.holes = None if holes is None else hole_codes(holes, len(self.xyz))
        self.minerals, self.infeasible = self.chemistry.treated(self.measured, infeasible)
        self.assays = amended(self.measured, self.minerals, self.infeasible, self.chemistry)
        self.size = 3 if np.isnan(self.assays[:, 3]).all() else 4
        if weights is None:
            with quietly():  # a scan that finds no clustering leaves equal weights, which is no fault here
                weights = decluster(self.xyz, self.assays[:, 0]).weights
        self.weights = checked_weights(weights, self.assays[:, 0])
        if not self.weights[~np.isnan(self.minerals[:, 0])].any():
            raise GslibError("no sample is left with TCu, S1, S2 and a weight, so nothing tells the minerals apart")
        self.on_total = regressed(self.assays, self.assays[:, :1], self.weights)
        self.on_minerals = regressed(self.assays, self.minerals, self.weights)
        self.known = self._known(means)
        self.model = fitted(self.xyz, self.assays[:, : self.size], self.holes) if model is None else model
        checks.instance("model", self.model, Model)
        self.modelled = len(np.atleast_2d(self.model.sill))
        if self.modelled not in (4, 7, self.size, self.size + 3):
            raise GslibError(
                f"the model is of {counted(self.modelled, 'variable')}; it must be of {', '.join(ASSAYS[: self.size])}"
                f", or of those and then {', '.join(MINERALS)}"
            )

    def declustered_means(self) -> Floats:
        """Of the four assays. A soluble one is its ratio, in the samples that have it, times the mean of all TCu."""
        shares = self.weights[:, None] * ~np.isnan(self.assays)
        grades = np.nan_to_num(self.assays)
        totals = grades[:, 0] @ shares
        return (grades * shares).sum(axis=0) / np.where(totals > 0, totals, np.nan) * totals[0] / self.weights.sum()

    def _known(self, means: str | ArrayLike) -> Floats | None:
        if isinstance(means, str):
            if checks.one_of("means", means, ("related", "simple")) == "related":
                return None
            means = self.declustered_means()
        known = checks.floats("means", means)
        if known.shape not in ((self.size,), (4,)) or np.isnan(known[: self.size]).any():
            raise GslibError(f"known means must be a number for each of {', '.join(ASSAYS[: self.size])}")
        return known[: self.size]

    def _relations(self, way: str) -> Floats:
        """Rows R with R m = 0 for the assays' means."""
        if way == "joint":
            return np.array([[*self._acid() @ self.chemistry.inverse, -1]]) if self.size == 4 else np.empty((0, 3))
        return self._proportions()[:2]

    def _proportions(self) -> Floats:
        return np.column_stack([self.on_total.coefficients[1 : self.size], -np.eye(self.size - 1)])

    def _acid(self) -> Floats:
        """S3 on the minerals."""
        if self.size == 4 and np.isnan(self.on_minerals.coefficients[3]).any():
            raise GslibError("too few samples have all four assays to relate S3 to the minerals; use the way 'assays'")
        return self.on_minerals.coefficients[3]

    def raw(
        self,
        way: str,
        places: Targets,
        search: Search | None,
        support: Support | None = None,
        exclusion: Exclusion | None = None,
    ) -> tuple[Floats, Floats]:
        """(targets, 7) estimates and variances, from cokriging the way's linearly independent variables."""
        inverse, own = self.chemistry.inverse, np.eye(self.modelled)
        if way == "minerals":
            values, known = self.minerals, None if self.known is None else inverse @ self.known[:3]
            picked = own[-3:] if self.modelled > 4 else inverse @ own[:3]
            derived = np.vstack([self.chemistry.matrix, self._acid(), np.eye(3)])
        else:
            values, known, picked = self.assays[:, : self.size], self.known, own[: self.size]
            derived = np.vstack([np.eye(4, self.size), inverse @ np.eye(3, self.size)])
        covariance, xyz = of_mixes(self.model, picked)._covariance(), places.beside(self.xyz)

        def job_with(relations: Floats | None) -> Kriging:
            mean_model = MeanModel(means=np.diag(covariance.scale))
            if known is not None or (relations is not None and len(relations)):
                mean_model = checked_means(values, covariance, known, False, relations)
            options: dict[str, Any] = {"support": support, "holes": self.holes, "duplicates": self.duplicates}
            return Kriging(xyz, values, covariance, search, mean_model, **options)

        related = known is None and way != "minerals"
        job = job_with(self._relations(way) if related else None)
        solution = job.solve(places, exclusion)
        unsettled = (solution.status & IMPOSSIBLE_DRIFT > 0) & np.isnan(solution.estimates).any(axis=(1, 2))
        if related and len(rows := np.flatnonzero(unsettled)) and not np.isnan(self._proportions()).any():
            with quietly():
                again = job_with(self._proportions()).solve(places.only(unsettled), exclusion)
            solution.estimates[rows], solution.errors[rows] = again.estimates[rows], again.errors[rows]
            solution.status[rows] = again.status[rows]
            warn(
                f"the neighbours of {counted(len(rows), 'target')} lack an assay, so the soluble means there are "
                "taken as proportional to that of TCu; more data, or fewer from each hole, would avoid it"
            )
        estimates = mixed(job.finish(solution)[0], np.nan_to_num(derived))
        squares = np.nan_to_num(derived[:, :, None] * derived[:, None, :]).reshape(len(derived), -1)
        variances = mixed(solution.errors.reshape(places.count, squares.shape[1]), squares)
        if self.size == 3:
            estimates[:, 3] = np.nan
        if self.size == 3 or way == "minerals":  # the regression's own error is not in the model
            variances[:, 3] = np.nan
        rounding = 1e-9 * np.abs(squares) @ np.outer(covariance.scale, covariance.scale).ravel()
        variances[(variances < 0) & (variances > -rounding)] = 0.0
        return estimates, variances
