"""The Gaussian anamorphosis of samples, and those of larger supports under the discrete Gaussian model.

Samples are Z = f(Y) = sum of c_n H_n(Y), and blocks are the sum of c_n r^n H_n(Y_v). By Mehler's formula the second
sum is the mean of f(r Y_v + sqrt(1 - r²) U) over a standard normal U. So it is f smoothed by a Gaussian kernel, and
read at the *position* r Y_v. That is the whole series with no truncation. It rises wherever f does and keeps the mean,
where a truncated series would swing about a spike of equal grades.

Every function here is held as its values at `POSITIONS`.
"""

from __future__ import annotations

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.cutoffs import least_ore_grades

_STEP = 0.005
#: Normal probabilities beyond this many standard deviations are lost in rounding.
_REACH = 8
POSITIONS: Floats = np.linspace(-_REACH, _REACH, 2 * round(_REACH / _STEP) + 1)


def normal_shares(positions: Floats, standard_deviation: float = 1.0) -> Floats:
    """The probability of each of some evenly spaced positions, under a normal distribution about 0."""
    density = np.exp(-0.5 * (positions / max(standard_deviation, _STEP / 100)) ** 2)
    return density / density.sum()


def smoothed(function: Floats, standard_deviation: float) -> Floats:
    """At each position, the mean of a function over a normal distribution about it."""
    half_width = int(_REACH * standard_deviation / _STEP)
    kernel = normal_shares(np.linspace(-half_width * _STEP, half_width * _STEP, 2 * half_width + 1), standard_deviation)
    return np.convolve(np.pad(function, half_width, mode="edge"), kernel, mode="valid")


def position_of(grades: Floats, rising: Floats) -> Floats:
    """The first position at which a rising function reaches each grade. It is NaN for NaN."""
    after = np.clip(np.searchsorted(rising, grades), 1, len(rising) - 1)
    rise = rising[after] - rising[after - 1]
    shortfall = np.clip(rising[after] - grades, 0, rise)
    return POSITIONS[after] - _STEP * shortfall / np.where(rise > 0, rise, 1)


def ore_shares(grades: Floats, cutoffs: Floats) -> Floats:
    """For rising grades, the share of each position's cell that is ore, as (cutoffs, positions)."""
    least_grades = least_ore_grades(cutoffs)
    shares = np.clip((POSITIONS - position_of(least_grades, grades)[:, None]) / _STEP + 0.5, 0, 1)
    shares[least_grades <= grades[0]] = 1.0
    shares[least_grades > grades[-1]] = 0.0
    return shares


class Anamorphosis:
    """The grade of samples as a rising function of a standard normal variable.

    Args:
        values: (n,) grades.
        weights: (n,) their weights, which are 0 where a grade is missing.

    Attributes:
        mean, variance: Those of the weighted samples.
        lowest, highest: Their extremes.
    """

    def __init__(self, values: Floats, weights: Floats) -> None:
        kept = np.flatnonzero(weights > 0)
        order = kept[np.argsort(values[kept])]
        grades = values[order]
        shares = weights[order] / weights.sum()
        self.mean = float(shares @ grades)
        self.variance = float(shares @ (grades - self.mean) ** 2)
        self.lowest = float(grades[0])
        self.highest = float(grades[-1])

        # Each position gets the mean grade of its own slice of the distribution, which keeps the metal.
        cell_shares = normal_shares(POSITIONS)
        edges = np.append(0, np.cumsum(cell_shares))
        share_below = np.append(0, np.cumsum(shares))
        metal_below = np.append(0, np.cumsum(shares * grades))
        means = np.diff(np.interp(edges, share_below, metal_below)) / cell_shares
        # In the thin slices of the tails that difference is all rounding, so it is held between the slice's ends.
        grade_at_edge = grades[np.clip(np.searchsorted(share_below, edges) - 1, 0, len(grades) - 1)]
        self._grades = np.clip(means, grade_at_edge[:-1], grade_at_edge[1:])

    def on_support(self, r: float) -> Floats:
        """The grades of the support that has this coefficient. Its positions have the standard deviation r."""
        grades = smoothed(self._grades, np.sqrt(1 - r**2))
        return np.maximum.accumulate(np.clip(grades, self.lowest, self.highest))  # This only undoes rounding.

    def coefficient(self, variance: float) -> float:
        """The coefficient r, from 0 to 1, of the support whose grades have this variance."""
        from scipy.optimize import brentq

        def excess(r: float) -> float:
            return float(normal_shares(POSITIONS, r) @ (self.on_support(r) - self.mean) ** 2) - variance

        if excess(1.0) <= 0:
            return 1.0
        if excess(0.0) >= 0:
            return 0.0
        return float(brentq(excess, 0.0, 1.0, xtol=1e-10))
