"""The lines of spectral turning bands: directions, frequencies and amplitudes.

A structure's correlation is the mean of cos(w . h) over its spectral density. Each line draws one w from it.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from pygslib_lite.base.arrays import Floats

SPHERICAL, EXPONENTIAL, GAUSSIAN, CUBIC = 1, 2, 3, 6
#: The share of the variance above a line's frequency is a uniform number to this power. Rough structures
#: so get many weak lines at high frequencies, where a few strong ones would show as bands.
_SKEW = {SPHERICAL: 3, EXPONENTIAL: 3, GAUSSIAN: 1, CUBIC: 2}
_HIGHEST = 1e5  # turns per unit of length; beyond it the phase is lost to rounding
_PLASTIC = 1.324717957244746  # its inverse powers spread points evenly over a square


def draw_lines(kind: int, axes: Floats, count: int, generator: np.random.Generator) -> Floats:
    """(count, 5): frequencies in turns along x, y and z, the phase in turns, and the amplitude for a sill of 1."""
    order, skew = np.arange(count), _SKEW[kind]
    strata = (order + 1 - generator.random(count)) / count
    radius = np.exp(np.interp(-skew * np.log(strata), *_radial_quantiles(kind)))
    height, turn = (order / _PLASTIC ** np.array([[1], [2]]) + generator.random((2, 1))) % 1
    ring = np.sqrt(1 - height**2)
    directions = np.column_stack([ring * np.cos(2 * np.pi * turn), ring * np.sin(2 * np.pi * turn), height])
    rotation = np.linalg.qr(generator.standard_normal((3, 3)))[0]
    frequencies = np.clip(radius[:, None] / (2 * np.pi) * (directions @ rotation @ axes), -_HIGHEST, _HIGHEST)
    amplitudes = np.sqrt(2 / count * skew * strata ** (skew - 1))
    return np.column_stack([frequencies, generator.random(count), amplitudes])


def can_simulate(kind: int) -> bool:
    return kind in _SKEW


@cache
def _radial_quantiles(kind: int) -> tuple[Floats, Floats]:
    """For a range of 1 in three dimensions: minus the log of the probability beyond a frequency, and its log."""
    resolved = 400.0  # beyond this the ripples of a density are replaced by their mean
    w = np.r_[np.linspace(0.02, resolved, 10_000), np.geomspace(resolved + 0.04, 1e12, 2000)]
    x, smooth = w / 2, w > resolved
    if kind == SPHERICAL:
        density = np.where(smooth, 0.5, (np.sin(x) / x - np.cos(x)) ** 2) / x**2
    elif kind == CUBIC:
        density = np.where(smooth, 0.5, ((3 / x**2 - 1) * np.sin(x) - 3 * np.cos(x) / x) ** 2) / x**4
    else:
        density = (w / (9 + w**2)) ** 2 if kind == EXPONENTIAL else w**2 * np.exp(-np.minimum(w**2 / 12, 600))
    beyond = np.cumsum((np.diff(w) * (density[1:] + density[:-1]))[::-1])[::-1]
    return np.log(beyond[0] / beyond), np.log(w[:-1])
