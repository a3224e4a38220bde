"""The samples and the targets of one geological unit, for an estimate that stops at its boundary."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base.arrays import Flags, Floats
from pygslib_lite.base.labels import Labels, grouped, label_of, labels
from pygslib_lite.errors import GslibError, some_of, warn
from pygslib_lite.mining.estimation.blocks import nearest_domains
from pygslib_lite.targets import Targets

#: A sample has no unit if its label is missing, or is the -1 that `principal_units` gives it.
_NO_UNIT = ("", "-1")


class OneUnit(NamedTuple):
    """The unit to estimate, and the unit of every sample."""

    label: str
    of_samples: Labels

    @classmethod
    def of(cls, unit: Any, units: ArrayLike | None) -> OneUnit | None:
        """The choice that the arguments of `cokrige_leach` make, or None if all the samples are taken together."""
        if unit is None and units is None:
            return None
        if units is None:
            raise GslibError("unit needs units, the label of each sample")
        of_samples = labels(units, name="units")
        known = [label for label in grouped(of_samples) if label not in _NO_UNIT]
        choices = some_of(known) or "none"
        if unit is None:
            raise GslibError(f"units needs unit, the one to estimate; the samples have {choices}")
        if label_of(unit) not in known:
            raise GslibError(f"no sample is in the unit {unit!r}; the samples have {choices}")
        return cls(label_of(unit), of_samples)

    @property
    def samples(self) -> Flags:
        """Which samples are in the unit."""
        return np.asarray(self.of_samples == self.label)

    def targets(self, targets: Targets, xyz: Floats, target_units: ArrayLike | None = None) -> Targets:
        """The targets, with those of other units skipped. Without labels, each has that of the nearest sample."""
        if target_units is None:
            of_targets = self._of_nearest_samples(targets, xyz)
        else:
            of_targets = labels(target_units, name="target_units")
        if len(of_targets) != targets.count:
            raise GslibError(
                f"target_units must have a label for each target: {targets.count:,}, not {len(of_targets):,}"
            )
        inside = np.asarray(of_targets == self.label)
        if not inside.any():
            warn(f"no target is in the unit {self.label!r}, so none is estimated")
        return targets.only(inside)

    def _of_nearest_samples(self, targets: Targets, xyz: Floats) -> Labels:
        """For each target, the label of the nearest sample that has a unit."""
        xyz = targets.beside(xyz)
        usable = ~np.isin(self.of_samples, _NO_UNIT) & ~np.isnan(xyz).any(axis=1)
        points = np.nan_to_num(targets.at(np.arange(targets.count)))  # A target that lacks a coordinate stays skipped.
        return nearest_domains(points, xyz[usable], self.of_samples[usable], np.inf)
