"""The lines of spectral turning bands: their directions, frequencies and amplitudes.

A structure's correlation is the mean of cos(w . h) over its spectral density. Each line draws one frequency w from
that density. To let turning bands simulate a new structure, add it to `_SKEW` and to `_radial_density`.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from pygslib_lite.base.arrays import Floats
from pygslib_lite.engine.covariance import StructureType

# These are the columns of a table of lines. Frequencies along x, y and z, and phases, are in turns.
FREQUENCIES = slice(3)
PHASE = 3
AMPLITUDE = 4

#: The share of the variance above a line's frequency is a uniform number to this power. Rough structures
#: so get many weak lines at high frequencies, where a few strong ones would show as bands.
_SKEW: dict[int, int] = {
    StructureType.SPHERICAL: 3,
    StructureType.EXPONENTIAL: 3,
    StructureType.GAUSSIAN: 1,
    StructureType.CUBIC: 2,
}
#: Beyond so many turns per unit of length, the phase is lost to rounding.
_HIGHEST_FREQUENCY = 1e5
#: Beyond this angular frequency, the ripples of a density are replaced by their mean.
_HIGHEST_RESOLVED = 400.0
#: The multiples of this number's first two inverse powers spread points evenly over a square.
_PLASTIC_NUMBER = 1.324717957244746


def can_simulate(structure_type: int) -> bool:
    """Whether lines can be drawn for a type of structure."""
    return structure_type in _SKEW


def draw_lines(structure_type: int, axes: Floats, count: int, generator: np.random.Generator) -> Floats:
    """A (count, 5) table of lines for a sill of 1. The matrix `axes` gives a separation in units of the range."""
    skew = _SKEW[structure_type]
    # There is one uniform number in each of `count` equal strata.
    uniforms = (np.arange(count) + 1 - generator.random(count)) / count
    minus_log_tails, log_frequencies = _radial_quantiles(structure_type)
    angular_frequencies = np.exp(np.interp(-skew * np.log(uniforms), minus_log_tails, log_frequencies))

    directions = _even_directions(count, generator)
    frequencies = angular_frequencies[:, None] / (2 * np.pi) * (directions @ axes)
    frequencies = np.clip(frequencies, -_HIGHEST_FREQUENCY, _HIGHEST_FREQUENCY)
    phases = generator.random(count)
    # The amplitudes make up for the skew, so that each band of frequencies keeps its share of the variance.
    amplitudes = np.sqrt(2 / count * skew * uniforms ** (skew - 1))
    return np.column_stack([frequencies, phases, amplitudes])


def _even_directions(count: int, generator: np.random.Generator) -> Floats:
    """Unit vectors that are spread evenly over a hemisphere, which is then turned at random."""
    divisors = _PLASTIC_NUMBER ** np.array([[1], [2]])
    heights, turns = (np.arange(count) / divisors + generator.random((2, 1))) % 1
    radii = np.sqrt(1 - heights**2)
    azimuths = 2 * np.pi * turns
    directions = np.column_stack([radii * np.cos(azimuths), radii * np.sin(azimuths), heights])
    rotation, _ = np.linalg.qr(generator.standard_normal((3, 3)))
    return directions @ rotation


@cache
def _radial_quantiles(structure_type: int) -> tuple[Floats, Floats]:
    """For some angular frequencies: minus the log of the probability beyond each, and its own log."""
    resolved = np.linspace(0.02, _HIGHEST_RESOLVED, 10_000)
    unresolved = np.geomspace(_HIGHEST_RESOLVED + 0.04, 1e12, 2000)
    frequencies = np.concatenate([resolved, unresolved])
    density = _radial_density(structure_type, frequencies)
    trapezoids = np.diff(frequencies) * (density[1:] + density[:-1])
    mass_beyond = np.cumsum(trapezoids[::-1])[::-1]
    return np.log(mass_beyond[0] / mass_beyond), np.log(frequencies[:-1])


def _radial_density(structure_type: int, w: Floats) -> Floats:
    """The density of the angular frequency's length `w`, up to a factor, for a range of 1 in three dimensions."""
    if structure_type == StructureType.EXPONENTIAL:
        return (w / (9 + w**2)) ** 2
    if structure_type == StructureType.GAUSSIAN:
        # The limit on the exponent keeps the density above 0.
        return w**2 * np.exp(-np.minimum(w**2 / 12, 600))

    x = w / 2
    if structure_type == StructureType.SPHERICAL:
        ripples = (np.sin(x) / x - np.cos(x)) ** 2
        decay = x**2
    else:
        ripples = ((3 / x**2 - 1) * np.sin(x) - 3 * np.cos(x) / x) ** 2
        decay = x**4
    return np.where(w > _HIGHEST_RESOLVED, 0.5, ripples) / decay
