"""Variogram models: nested structures, of one variable or a linear model of coregionalization.

These classes only hold and check what the user gave. `engine/covariance.py` prepares a model for the Fortran, which
evaluates it.

To add a covariance structure, follow the cubic one through these files:

1. fortran/core/covariance.f90: a type number, and its correlation as a case in `correlate`.
2. engine/covariance.py: the same number in `StructureType`.
3. This file: a subclass of `Structure`, listed in `STRUCTURES`. Par files then take its number, and TOML files its
   name (`HoleEffect` is "hole_effect").
4. `__init__.pyi`: the class's name, which makes it public.
5. programs/common/par_lines.py: its number in `_TYPES`, the note for the par reference. Then run `make docs`.
6. gslib_compat/template.py: its formula again, for the programs that repeat GSLIB's rounding.
7. If turning bands is to simulate it: its spectrum in simulation/spectra.py. For max-Gaussian models, also the list of
   structures in simulation/max_gaussian/ that can be fitted.
8. docs/conventions.md (the table of structures) and docs/variograms.md (the names in TOML), and its formula in
   tests/reference.py, against which the engine is tested.

Kriging, sequential simulation and `fit_model` need nothing more, provided that the structure has a sill. One without
needs the special cases that a search for `StructureType.POWER` finds.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Fingerprint, Floats, Triple
from pygslib_lite.engine.covariance import Covariance, StructureType, Term
from pygslib_lite.errors import GslibError, counted

#: The rounding error that is allowed in a sill matrix, relative to its variances.
_SILL_TOLERANCE = 1e-9


@dataclass(frozen=True, init=False, eq=False)
class Structure:
    """One nested structure, with GSLIB's practical ranges and angles.

    This is the base of `Nugget`, `Spherical` and the others. Each argument is kept as an attribute.

    Args:
        sill: The structure's own contribution, in the variable's units squared. For several variables it is a
            positive semi-definite (variables, variables) matrix.
        ranges: The ranges along the major, minor and third axes, in the units of the coordinates. Those left out
            repeat the last one given.
        angles: The azimuth, dip and plunge of the major axis, in degrees. Those left out are 0.

    References:
        Deutsch and Journel (1998), GSLIB: Geostatistical Software Library and User's Guide, second edition.
    """

    _type: ClassVar[int]
    sill: float | Floats
    ranges: Triple
    angles: Triple

    def __init__(
        self,
        sill: ArrayLike,
        ranges: Sequence[float] | float,
        angles: Sequence[float] | float = (0.0, 0.0, 0.0),
    ) -> None:
        name = f"the {type(self).__name__} structure"
        vars(self).update(
            sill=_checked_sill(name, sill),
            ranges=checks.triple(f"the ranges of {name}", ranges, None, positive=True),
            angles=checks.triple(f"the angles of {name}", angles, 0.0),
        )

    @classmethod
    def holding(
        cls,
        *,
        sill: ArrayLike | None = None,
        ranges: Sequence[float | None] | float | None = None,
        angles: Sequence[float | None] | None = None,
    ) -> Template:
        """A structure for `fit_model` with some of its parameters held fixed.

        Args:
            sill: The sill to hold, or None to fit it.
            ranges: Up to three ranges, with None for each one to fit, or one number for all three.
            angles: Up to three angles in degrees, with None for each one to fit.

        Returns:
            A template, which `fit_model` takes in its list of structures.

        >>> Spherical.holding(angles=(None, 0, 0), ranges=(None, None, 20)).ranges.tolist()
        [nan, nan, 20.0]
        """
        name = f"the {cls.__name__} structure"
        held_ranges = _held_values(f"the ranges of {name}", ranges, positive=True)
        held_angles = _held_values(f"the angles of {name}", angles, positive=False)
        held_sill = None if sill is None else _checked_sill(name, sill)
        return Template(cls, held_sill, held_ranges, held_angles)

    def _key(self) -> tuple[object, ...]:
        """What makes two structures equal. A sill matrix cannot be compared or hashed as it is."""
        return self._type, np.shape(self.sill), tuple(np.ravel(self.sill)), self.ranges, self.angles

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Structure) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _fingerprint(self) -> Fingerprint:
        return type(self).__name__, [self.sill, self.ranges, self.angles]


class Template(NamedTuple):
    """A structure to be fitted. A sill of None, and ranges and angles of NaN, are free."""

    kind: type[Structure]
    sill: float | Floats | None
    ranges: Floats
    angles: Floats


class Nugget(Structure):
    """The nugget effect: a jump of the variogram at the origin.

    It has no ranges, and takes no part in block averages.

    Args:
        sill: The jump, in the variable's units squared, or a matrix for several variables.
        ranges, angles: These have no effect. They let `dataclasses.replace` treat all of a model's structures alike.
    """

    _type = StructureType.NUGGET

    def __init__(self, sill: ArrayLike, *, ranges: object = None, angles: object = None) -> None:
        super().__init__(sill, 1.0)

    def __repr__(self) -> str:
        return f"Nugget(sill={self.sill!r})"


class Spherical(Structure):
    """The spherical structure: sill (1.5 r - 0.5 r^3) for r = h/range below 1, and the sill beyond.

    Args:
        sill: Its contribution, in the variable's units squared, or a matrix for several variables.
        ranges: One to three distances at which it reaches its sill, along the major, minor and third axes.
        angles: The azimuth, dip and plunge, in degrees.
    """

    _type = StructureType.SPHERICAL


class Exponential(Structure):
    """The exponential structure: sill (1 - exp(-3 r)) with r = h/range.

    Args:
        sill: Its contribution, in the variable's units squared, or a matrix for several variables.
        ranges: One to three distances at which it reaches 95% of its sill, along the major, minor and third axes.
        angles: The azimuth, dip and plunge, in degrees.
    """

    _type = StructureType.EXPONENTIAL


class Gaussian(Structure):
    """The Gaussian structure: sill (1 - exp(-3 r^2)) with r = h/range.

    Args:
        sill: Its contribution, in the variable's units squared, or a matrix for several variables.
        ranges: One to three distances at which it reaches 95% of its sill, along the major, minor and third axes.
        angles: The azimuth, dip and plunge, in degrees.
    """

    _type = StructureType.GAUSSIAN


class Power(Structure):
    """The power structure: sill h^w, which rises without bound.

    `Power(0.2, ranges=1.5)` is isotropic, with the exponent 1.5.

    Args:
        sill: Its value at a distance of 1, in the variable's units squared, or a matrix for several variables.
        ranges: As in GSLIB, the first is the exponent w, at most 2. The ratios of the others to it give the anisotropy.
        angles: The azimuth, dip and plunge, in degrees.
    """

    _type = StructureType.POWER

    def __init__(
        self,
        sill: ArrayLike,
        ranges: Sequence[float] | float,
        angles: Sequence[float] | float = (0.0, 0.0, 0.0),
    ) -> None:
        super().__init__(sill, ranges, angles)
        if self.ranges[0] > 2:
            raise GslibError(
                f"the first range of the Power structure is its exponent, at most 2, not {self.ranges[0]:g}"
            )


class HoleEffect(Structure):
    """The hole effect: sill (1 - cos(pi r)) with r = h/range.

    It is a valid model along one axis only, so make the other two ranges very long.

    Args:
        sill: The level about which it swings, in the variable's units squared, or a matrix for several variables.
        ranges: One to three distances to its first peak, along the major, minor and third axes.
        angles: The azimuth, dip and plunge, in degrees.
    """

    _type = StructureType.HOLE_EFFECT


class Cubic(Structure):
    """The cubic structure: sill (7 r^2 - 35/4 r^3 + 7/2 r^5 - 3/4 r^7) for r = h/range below 1, and the sill beyond.

    Args:
        sill: Its contribution, in the variable's units squared, or a matrix for several variables.
        ranges: One to three distances at which it reaches its sill, along the major, minor and third axes.
        angles: The azimuth, dip and plunge, in degrees.

    References:
        Chilès and Delfiner (2012), Geostatistics: Modeling Spatial Uncertainty, second edition.
    """

    _type = StructureType.CUBIC


#: The structures by their type in a par file.
STRUCTURES: dict[int, type[Structure]] = {
    kind._type: kind for kind in (Spherical, Exponential, Gaussian, Power, HoleEffect, Cubic)
}


@dataclass(frozen=True, init=False, repr=False)
class Model:
    """A variogram model: a sum of nested structures.

    Args:
        structures: One structure or several, which are kept as a tuple. With matrix sills, all of one size, the
            model is a linear model of coregionalization.
        names: The names of its variables, in the order of the sills' rows, which are kept as a tuple. A method then
            matches them with the columns of a table of values. `fit_model` takes them from the variogram.

    References:
        Journel and Huijbregts (1978), Mining Geostatistics.

    >>> model = Model([Nugget(0.1), Spherical(0.9, ranges=(120, 80, 40), angles=(30, -10, 0))])
    >>> model.variogram([[0, 0, 0], [0, 0, 500]]).tolist()
    [0.0, 1.0]
    """

    structures: tuple[Structure, ...]
    names: tuple[str, ...] = ()

    def __init__(self, structures: Iterable[Structure] | Structure, *, names: Iterable[str] = ()) -> None:
        nested = tuple(structures) if isinstance(structures, Iterable) else (structures,)
        if not nested or not all(isinstance(s, Structure) for s in nested):
            raise GslibError("a model is a list of one or more structures, such as [Nugget(0.1), Spherical(0.9, 100)]")
        sizes = [len(np.atleast_2d(one.sill)) for one in nested]
        for number, (one, size) in enumerate(zip(nested, sizes, strict=True), start=1):
            if size != sizes[0]:
                raise GslibError(
                    f"structure {number} ({type(one).__name__}) has a {size} x {size} sill, "
                    f"but the first has a {sizes[0]} x {sizes[0]} one"
                )
        vars(self).update(structures=nested, names=_checked_names(names, sizes[0]))
        variances = np.diagonal(np.atleast_2d(self.sill))
        if not np.all(variances > 0):
            raise GslibError("the model gives a variable no variance: its sill is 0 in every structure")

    def __repr__(self) -> str:
        names = f", names={self.names!r}" if self.names else ""
        return f"Model(structures={self.structures!r}{names})"

    @property
    def sill(self) -> float | Floats:
        """The sum of the structures' sills."""
        return sum(nested.sill for nested in self.structures)

    @aligned(coordinates="lags", one_axis=False)
    def variogram(self, lags: ArrayLike) -> Floats:
        """The model's variogram at some separations.

        Args:
            lags: Separation vectors as (n, 3) or (n, 2), in the units of the coordinates.

        Returns:
            The values as (n,), or (n, variables, variables) for matrix sills. A separation with a NaN gives NaN.

        >>> Model(Spherical(1, ranges=100)).variogram([[50, 0]]).tolist()
        [0.6875]
        """
        given = np.atleast_2d(checks.floats("lags", lags))
        separations = checks.in_space(checks.coordinates("lags", given))
        values = self._covariance().variogram(np.nan_to_num(separations))
        values[np.isnan(separations).any(axis=1)] = np.nan
        if np.ndim(self.sill) == 0:
            return values[:, 0, 0]
        return values

    def to_par(self) -> str:
        """The model's lines for a par file; with several variables, each pair's as cokb3d takes them.

        >>> print(Model([Nugget(0.1), Spherical(0.9, 100)]).to_par())
        1 0.1                                    - structures, nugget
        1 0.9 0 0 0                              - type, sill, three angles
        100 100 100                              - three ranges
        """
        covariance = self._covariance()
        several_variables = covariance.variables > 1
        digits = 12 if several_variables else 7  # A singular matrix must stay semi-definite once it is rounded.
        with_ranges = [nested for nested in self.structures if not isinstance(nested, Nugget)]
        lines = []

        def add_line(numbers: Sequence[float], label: str) -> None:
            text = " ".join(f"{number + 0:.{digits}g}" for number in numbers)  # Adding 0 takes the sign off -0.0.
            lines.append(f"{text:<39}  - {label}")

        for i, j in combinations_with_replacement(range(covariance.variables), 2):
            if several_variables:
                add_line((i + 1, j + 1), "variables")
            add_line((len(with_ranges), covariance.nugget[i, j]), "structures, nugget")
            for nested in with_ranges:
                sill = np.atleast_2d(nested.sill)[i, j]
                add_line((nested._type, sill, *nested.angles), "type, sill, three angles")
                add_line(nested.ranges, "three ranges")
        return "\n".join(lines)

    def _covariance(self) -> Covariance:
        """The model in the form that the engine takes."""
        terms = [Term(one._type, np.atleast_2d(one.sill), one.ranges, one.angles) for one in self.structures]
        return Covariance(terms)

    def _reordered(self, order: Sequence[int]) -> Model:
        """The same model with its named variables in another order: its variable i is this one's `order[i]`."""
        rows_and_columns = np.ix_(order, order)
        structures = [replace(one, sill=np.atleast_2d(one.sill)[rows_and_columns]) for one in self.structures]
        return Model(structures, names=[self.names[variable] for variable in order])

    def _fingerprint(self) -> Fingerprint:
        # The names are left out. By the time a job is made they have done their work, which is to order the sills.
        return "Model", [self.structures]


def _checked_names(given: Iterable[str], count: int) -> tuple[str, ...]:
    """No names, or one of its own for each variable."""
    names = tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)
    are_text = all(isinstance(name, str) for name in names)
    if names and not (are_text and len(names) == len(set(names)) == count):
        raise GslibError(
            f"names must be a different text for each of the model's {counted(count, 'variable')}, not {given!r}"
        )
    return tuple(map(str, names))


def structure(kind: int, sill: ArrayLike, ranges: Triple, angles: Triple) -> Structure:
    """The structure of a par-file type, or of 0 for the nugget."""
    if kind == StructureType.NUGGET:
        return Nugget(sill)
    return STRUCTURES[kind](sill, ranges, angles)


def _held_values(name: str, given: Sequence[float | None] | float | None, *, positive: bool) -> Floats:
    """Three ranges or angles of a template, with NaN for each that is free."""
    entries = list(given) if isinstance(given, Iterable) else [given] * 3
    values = checks.floats(name, [np.nan if entry is None else entry for entry in entries])
    if values.ndim != 1 or len(values) > 3 or (positive and (values <= 0).any()):
        raise GslibError(f"{name} must be up to three numbers or None, and ranges above 0")
    held = np.full(3, np.nan)
    held[: len(values)] = values
    return held


def _checked_sill(name: str, given: ArrayLike) -> float | Floats:
    """A number of at least 0, or a read-only matrix that is symmetric and positive semi-definite."""
    sill = checks.floats(f"the sill of {name}", given)
    if sill.ndim == 0:
        return checks.number(f"the sill of {name}", sill, least=0)
    if sill.ndim != 2 or sill.shape[0] != sill.shape[1] or not sill.size or np.isnan(sill).any():
        raise GslibError(f"the sill of {name} must be a number or a square matrix of numbers")
    scale = np.sqrt(np.abs(np.outer(sill.diagonal(), sill.diagonal())))
    if (np.abs(sill - sill.T) > _SILL_TOLERANCE * scale).any():
        raise GslibError(f"the sill matrix of {name} is not symmetric")
    sill = (sill + sill.T) / 2
    if not is_semidefinite(sill):
        raise GslibError(
            f"the sill matrix of {name} is not positive semi-definite (least eigenvalue "
            f"{np.linalg.eigvalsh(sill)[0]:.3g}); reduce its cross sills"
        )
    sill.flags.writeable = False
    return sill


def is_semidefinite(matrix: Floats) -> bool:
    """Whether a symmetric matrix is a covariance, whatever the units of its variables."""
    variances = matrix.diagonal()
    if (variances < 0).any() or matrix[variances == 0].any():
        return False
    scale = np.sqrt(np.where(variances > 0, variances, 1.0))
    correlations = matrix / np.outer(scale, scale)
    least_eigenvalue = np.linalg.eigvalsh(correlations)[0]
    return bool(least_eigenvalue > -_SILL_TOLERANCE)
