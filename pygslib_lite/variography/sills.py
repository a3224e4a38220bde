"""Tells whether experimental variograms level off, since a fit with a sill gives a range even if they do not."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import warn
from pygslib_lite.variography.experimental import ExperimentalVariogram
from pygslib_lite.variography.lag_table import weighted_lags

_FEWEST_LAGS = 4
#: A climbing curve rises over its far half by this share of its highest value,
_LEAST_RISE = 0.25
#: and does so steadily, with this correlation between distance and value.
_LEAST_CORRELATION = 0.9
# The slope of the far half, over that of the whole, of a curve that keeps climbing and of one that climbs ever faster.
_STEADY = 0.95
_ACCELERATING = 1.2
#: A curve that ends before this share of the longest lag may stop short of a sill that the others show.
_SHORT = 0.5


def warn_if_no_sill(variograms: Sequence[ExperimentalVariogram], variable_count: int) -> None:
    """Warn of each variable whose long curves all keep climbing, or whose highest one climbs ever faster."""
    directions = [
        weighted_lags(variogram, direction, variable_count)
        for variogram in variograms
        for direction in range(len(variogram.directions))
    ]
    names = variograms[0].names or [f"variable {number + 1}" for number in range(variable_count)]
    for variable in range(variable_count):
        curves = []
        for lags in directions:
            has_pairs = lags.weight[:, variable, variable] > 0
            if has_pairs.sum() >= _FEWEST_LAGS:
                curves.append((lags.distance[has_pairs], lags.value[has_pairs, variable, variable]))
        if curves and _show_no_sill(curves):
            longest = max(distance.max() for distance, _ in curves)
            subject = f"the variogram of {names[variable]}" if variable_count > 1 else "the variogram"
            warn(
                f"no sill is in sight: {subject} still climbs at {longest:.4g}, so the fitted sill and range "
                "are guesses; use longer lags, take off a trend, or fit a power structure"
            )


def _show_no_sill(curves: list[tuple[Floats, Floats]]) -> bool:
    """Whether the curves of one variable, each as its distances and values, leave the sill open."""
    longest = max(distance.max() for distance, _ in curves)
    long_curves = [(distance, value) for distance, value in curves if distance.max() >= _SHORT * longest]
    highest = max(long_curves, key=lambda curve: curve[1].max())
    return _climbs(*highest, _ACCELERATING) or all(_climbs(*curve, _STEADY) for curve in long_curves)


def _climbs(distance: Floats, value: Floats, least_slope: float) -> bool:
    """Whether the far half of a curve rises steadily, at `least_slope` times the slope of the whole or more."""
    far = distance >= np.sort(distance)[(len(distance) - 1) // 2]
    if not np.ptp(distance[far]) or not np.ptp(value[far]):
        return False
    slope, _ = np.polyfit(distance, value, 1)
    far_slope, _ = np.polyfit(distance[far], value[far], 1)
    keeps_its_slope = far_slope >= least_slope * slope
    rises = far_slope * np.ptp(distance[far]) >= _LEAST_RISE * value.max()
    is_steady = np.corrcoef(distance[far], value[far])[0, 1] >= _LEAST_CORRELATION
    return bool(keeps_its_slope and rises and is_steady)
