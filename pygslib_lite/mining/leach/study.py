"""The samples of a leach study, made ready once for all three ways of cokriging them."""

from __future__ import annotations

from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.holes import hole_codes
from pygslib_lite.base.weights import checked_weights
from pygslib_lite.errors import GslibError, counted, quietly
from pygslib_lite.kriging.samples import Duplicates
from pygslib_lite.mining.leach.minerals import ASSAYS, DETERMINING, MINERALS, S3, TCU, Chemistry, Infeasible, screened
from pygslib_lite.mining.leach.model import fitted_model
from pygslib_lite.mining.leach.one_unit import OneUnit
from pygslib_lite.mining.leach.regression import regressed
from pygslib_lite.model import Model
from pygslib_lite.transforms.declustering import decluster

Means = Literal["related", "simple"]


class Study:
    """Screens, declusters and regresses the samples, and fits their model if there is none.

    The arguments are those of `cokrige_leach`.

    Attributes:
        unit: The one unit that is studied, or None for all the samples together.
        measured: (n, 4) the assays as measured, with NaN throughout the `rejected` samples and those of other units.
        minerals: (n, 3), with the `infeasible` samples treated as the policy says.
        assays: (n, 4) the assays to cokrige, whose solubility ratios agree with those minerals.
        assay_count: 4, or 3 if no sample has S3.
        weights: (n,) declustering weights.
        on_total, on_minerals: The regressions of the assays.
        known_means: (assay_count,) the means for simple cokriging, or None if they are unknown.
        model: The LMC of the assays, or of the assays and then the minerals.
    """

    def __init__(
        self,
        xyz: ArrayLike,
        assays: ArrayLike,
        model: Model | None,
        *,
        means: Means | ArrayLike = "related",
        weights: ArrayLike | None = None,
        infeasible: Infeasible = "keep",
        dissolution: Any = None,
        holes: ArrayLike | None = None,
        duplicates: Duplicates = "average",
        unit: OneUnit | None = None,
    ) -> None:
        self.xyz = checks.coordinates("xyz", xyz)
        self.chemistry = Chemistry.of(dissolution)
        self.duplicates = duplicates
        checks.columns("assays", assays, len(self.xyz))
        self.unit = unit
        wanted = None
        if unit is not None:
            wanted = unit.samples
            if len(wanted) != len(self.xyz):
                raise GslibError(f"units must have a label for each sample: {len(self.xyz):,}, not {len(wanted):,}")
        self.measured, self.rejected = screened(assays, wanted)  # It takes them as given, to check the columns' names.
        self.holes = None if holes is None else hole_codes(holes, len(self.xyz))

        self.minerals, self.infeasible = self.chemistry.treated(self.measured, infeasible)
        self.assays = self.chemistry.amended(self.measured, self.minerals, self.infeasible)
        self.has_s3 = not np.isnan(self.assays[:, S3]).all()
        self.assay_count = 4 if self.has_s3 else 3

        self.weights = self._checked_weights(weights)
        self.on_total = regressed(self.assays, self.assays[:, [TCU]], self.weights)
        self.on_minerals = regressed(self.assays, self.chemistry.minerals(self.assays), self.weights)
        self.known_means = self._known_means(means)

        if model is None:
            model = fitted_model(self.xyz, self.assays[:, : self.assay_count], self.holes)
        self.model = model
        self._check_model()

    def declustered_means(self) -> Floats:
        """The means of the four assays.

        That of a soluble one is its ratio to TCu, in the samples that have it, times the mean of all TCu.
        """
        weights = self.weights[:, None] * ~np.isnan(self.assays)
        grades = np.nan_to_num(self.assays)
        copper = grades[:, TCU] @ weights  # It is the total copper of the samples that have each assay.
        ratios = (grades * weights).sum(axis=0) / np.where(copper > 0, copper, np.nan)
        return ratios * copper[TCU] / self.weights.sum()

    def assays_in_model(self) -> Floats:
        """(assay_count, variables) the assays as linear combinations of the model's variables."""
        return np.eye(self.assay_count, self._model_variables())

    def assays_by_minerals_in_model(self) -> Floats:
        """The same, but with TCu, S1 and S2 as the model's minerals give them, if it has any."""
        coefficients = self.assays_in_model()
        if self._model_variables() > len(ASSAYS):
            coefficients[DETERMINING] = self.chemistry.matrix @ self.minerals_in_model()
        return coefficients

    def minerals_in_model(self) -> Floats:
        """(3, variables) the minerals as linear combinations of the model's variables."""
        identity = np.eye(self._model_variables())
        if len(identity) > len(ASSAYS):  # The model has the minerals as its last variables.
            return identity[-len(MINERALS) :]
        return self.chemistry.inverse @ identity[DETERMINING]

    def _model_variables(self) -> int:
        """The number of variables in the model."""
        return len(np.atleast_2d(self.model.sill))

    def _check_model(self) -> None:
        """The model must be of the assays, with or without the minerals. It may have an S3 that the samples lack."""
        checks.instance("model", self.model, Model)
        variables = self._model_variables()
        allowed_assays = (self.assay_count, len(ASSAYS))
        if variables not in allowed_assays and variables - len(MINERALS) not in allowed_assays:
            raise GslibError(
                f"the model is of {counted(variables, 'variable')}; it must be of "
                f"{', '.join(ASSAYS[: self.assay_count])}, or of those and then {', '.join(MINERALS)}"
            )

    def _checked_weights(self, given: ArrayLike | None) -> Floats:
        """The given weights, or else those of cell declustering on TCu."""
        total = self.assays[:, TCU]
        if given is None:
            with quietly():  # A scan that finds no clustering leaves equal weights, which is no fault here.
                given = decluster(self.xyz, total).weights
        weights = checked_weights(given, total)
        has_minerals = ~np.isnan(self.minerals[:, 0])
        if not weights[has_minerals].any():
            raise GslibError("no sample is left with TCu, S1, S2 and a weight, so nothing tells the minerals apart")
        return weights

    def _known_means(self, means: Means | ArrayLike) -> Floats | None:
        """The assays' means for simple cokriging, or None if they are unknown and related."""
        if isinstance(means, str):
            if checks.one_of("means", means, get_args(Means)) == "related":
                return None
            means = self.declustered_means()
        known = checks.floats("means", means)
        count = self.assay_count
        if known.shape not in ((count,), (len(ASSAYS),)) or np.isnan(known[:count]).any():
            raise GslibError(f"known means must be a number for each of {', '.join(ASSAYS[:count])}")
        return known[:count]
