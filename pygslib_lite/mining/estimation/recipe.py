"""How one grade is estimated in one domain: the method, with its models and its passes."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.meshes.mesh import Mesh
from pygslib_lite.meshes.orientation import surface_angles
from pygslib_lite.mining.estimation.imok import Imok
from pygslib_lite.mining.estimation.mik import Mik
from pygslib_lite.mining.estimation.passes import Estimator
from pygslib_lite.mining.estimation.stored import StoredEstimator, store_within
from pygslib_lite.model import Model
from pygslib_lite.search import Search
from pygslib_lite.targets import Targets

#: The models of each method, by their keys in a plan.
MODELS = {
    "ordinary": ("model",),
    "simple": ("model",),
    "imok": ("indicator_model", "above_model", "below_model"),
    "mik": ("indicator_model",),
}
#: MIK may instead have a model for each threshold. Their keys are this, and the threshold's number from 1.
OF_THRESHOLD = "indicator_model_"


@dataclass(frozen=True, eq=False)
class Wall:
    """A surface that the anisotropy follows, with the options of `surface_angles`."""

    surface: Mesh
    azimuth: float | None = None
    radius: float | None = None
    mirrored: bool = False  # whether the dips are reversed, as a mistake
    known_angles: dict[bytes, Floats] = field(default_factory=dict, repr=False)

    def angles(self, targets: Targets) -> Floats:
        """The (targets, 3) angles, with 0 for a target that is skipped."""
        wanted = np.arange(targets.count) if targets.wanted is None else np.flatnonzero(targets.wanted)
        xyz = targets.at(wanted)
        key = hashlib.sha256(xyz.tobytes()).digest()
        if key not in self.known_angles:
            self.known_angles[key] = surface_angles(self.surface, xyz, radius=self.radius, azimuth=self.azimuth)
        angles = np.zeros((targets.count, 3))
        angles[wanted] = self.known_angles[key]
        return angles * (1, -1, -1) if self.mirrored else angles


@dataclass(frozen=True)
class Recipe:
    """How one domain is estimated."""

    name: str
    method: str  # one of the methods of `estimate_blocks`, "imok" or "mik"
    passes: Mapping[str, tuple[Search, ...]]  # "passes", and for IMOK perhaps "above_passes" and "below_passes"
    models: Mapping[str, Model | None]  # by the keys of MODELS; None until fitted
    fitted: frozenset[str] = frozenset()  # the keys of the models that are fitted and not given
    cap: float | None = None
    soft: Mapping[str, float] = field(default_factory=dict)  # how far into each other domain samples are taken from
    mean: float | None = None  # of simple kriging
    power: float = 2.0  # of inverse distance
    threshold: float = 0.0  # of IMOK; for MIK, that of the median indicator, once prepared
    below_grade: float | None = None  # of IMOK
    kriging_model: Model | None = None  # of the ordinary kriging that IMOK is compared with; None fits one
    thresholds: tuple[float, ...] = ()  # of MIK; the default ones are filled in when it is prepared
    candidates: tuple[Search, ...] = ()  # searches to rank by cross-validation
    correct_negative_weights: bool = False
    wall: Wall | None = None  # of dynamic anisotropy

    def estimator(self, store: Path | None = None) -> Estimator | Imok | Mik:
        """The estimator that follows this recipe. Its models must have been fitted."""
        if self.method == "imok":
            below = self._imok_kriging("below", store) if self.below_grade is None else self.below_grade
            indicator = self._imok_kriging("indicator", store)
            return Imok(self.threshold, indicator, self._imok_kriging("above", store), below)
        if self.method == "mik":
            numbers = range(1, len(self.thresholds) + 1)
            return Mik(np.array(self.thresholds), [self._mik_kriging(number, store) for number in numbers])
        return self._stored(self.method, self.models.get("model"), self.passes["passes"], store)

    def _stored(self, method: str, model: Model | None, passes: tuple[Search, ...], store: Path | None) -> Estimator:
        """One run of the passes, with this recipe's settings."""
        return StoredEstimator(method, model, passes, self.mean, self.power, self.correct_negative_weights, store=store)

    def _imok_kriging(self, part: str, store: Path | None) -> Estimator:
        """One of the three krigings of IMOK: "indicator", "above" or "below"."""
        passes = self.passes.get(f"{part}_passes", self.passes["passes"])
        return self._stored("ordinary", self.models.get(f"{part}_model"), passes, store_within(store, part))

    def _mik_kriging(self, number: int, store: Path | None) -> Estimator:
        """The kriging of one threshold of MIK, counted from 1."""
        model = self.models.get(f"{OF_THRESHOLD}{number}", self.models.get("indicator_model"))
        return self._stored("ordinary", model, self.passes["passes"], store_within(store, f"threshold {number}"))

    def variable(self, key: str, grades: Floats) -> Floats:
        """The values that the model of this key describes, with NaN for the samples that it does not."""
        if self.method == "mik":
            is_median = key == "indicator_model"
            threshold = self.threshold if is_median else self.thresholds[int(key.removeprefix(OF_THRESHOLD)) - 1]
            return np.where(np.isnan(grades), np.nan, grades <= threshold)
        if key == "indicator_model":
            return np.where(np.isnan(grades), np.nan, grades >= self.threshold)
        if key == "above_model":
            return np.where(grades >= self.threshold, grades, np.nan)
        if key == "below_model":
            return np.where(grades < self.threshold, grades, np.nan)
        return grades
