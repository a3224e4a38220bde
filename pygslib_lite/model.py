"""Variogram models: nested structures, of one variable or a linear model of coregionalization."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Fingerprint, Floats, Triple
from pygslib_lite.engine.covariance import Covariance, StructureType, Term
from pygslib_lite.errors import GslibError


@dataclass(frozen=True, init=False, eq=False)
class Structure:
    """One nested structure, with GSLIB's practical ranges and angles.

    `sill` is its own contribution: a number, or a positive semi-definite matrix over the variables.
    Ranges left out repeat the last one given; angles left out are 0.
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
        """A structure for `fit_model` with some parameters held; None leaves one free.

        For example `Spherical.holding(angles=(None, 0, 0), ranges=(None, None, 20))`.
        """
        name = f"the {cls.__name__} structure"
        held = []
        for what, given in (("ranges", ranges), ("angles", angles)):
            three = list(given) if isinstance(given, Iterable) else [given] * 3
            values = checks.floats(f"the {what} of {name}", [np.nan if v is None else v for v in three])
            if values.ndim != 1 or len(values) > 3 or (what == "ranges" and (values <= 0).any()):
                raise GslibError(f"the {what} of {name} must be up to three numbers or None, and ranges above 0")
            held.append(np.r_[values, [np.nan] * (3 - len(values))])
        return Template(cls, None if sill is None else _checked_sill(name, sill), *held)

    def _key(self) -> tuple[object, ...]:
        return self._type, tuple(np.ravel(self.sill)), self.ranges, self.angles

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Structure) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _fingerprint(self) -> Fingerprint:
        return type(self).__name__, [self.sill, self.ranges, self.angles]


class Template(NamedTuple):
    """A structure to be fitted. None and NaN are free."""

    kind: type[Structure]
    sill: float | Floats | None
    ranges: Floats
    angles: Floats


class Nugget(Structure):
    """A jump at the origin. It has no ranges, and takes no part in block averages."""

    _type = StructureType.NUGGET

    def __init__(self, sill: ArrayLike) -> None:
        super().__init__(sill, 1.0)

    def __repr__(self) -> str:
        return f"Nugget(sill={self.sill!r})"


class Spherical(Structure):
    """sill (1.5 r - 0.5 r^3) for r = h/range below 1, and the sill beyond."""

    _type = StructureType.SPHERICAL


class Exponential(Structure):
    """sill (1 - exp(-3 r)) with r = h/range."""

    _type = StructureType.EXPONENTIAL


class Gaussian(Structure):
    """sill (1 - exp(-3 r^2)) with r = h/range."""

    _type = StructureType.GAUSSIAN


class Power(Structure):
    """sill h^w. As in GSLIB the first range is the exponent w, and the ratios of the others to it
    give the anisotropy: `Power(0.2, ranges=1.5)` is isotropic with the exponent 1.5.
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
    """sill (1 - cos(pi r)) with r = h/range. It is a valid model along one axis only."""

    _type = StructureType.HOLE_EFFECT


class Cubic(Structure):
    """sill (7 r^2 - 35/4 r^3 + 7/2 r^5 - 3/4 r^7) for r = h/range below 1, and the sill beyond."""

    _type = StructureType.CUBIC


#: The structures by their type in a par file.
STRUCTURES: dict[int, type[Structure]] = {
    kind._type: kind for kind in (Spherical, Exponential, Gaussian, Power, HoleEffect, Cubic)
}


@dataclass(frozen=True, init=False)
class Model:
    """A sum of structures.

    >>> model = Model([Nugget(0.1), Spherical(0.9, ranges=(120, 80, 40), angles=(30, -10, 0))])
    >>> model.variogram([[0, 0, 0], [0, 0, 500]]).tolist()
    [0.0, 1.0]
    """

    structures: tuple[Structure, ...]

    def __init__(self, structures: Iterable[Structure] | Structure) -> None:
        nested = tuple(structures) if isinstance(structures, Iterable) else (structures,)
        if not nested or not all(isinstance(s, Structure) for s in nested):
            raise GslibError("a model is a list of one or more structures, such as [Nugget(0.1), Spherical(0.9, 100)]")
        sizes = [len(np.atleast_2d(s.sill)) for s in nested]
        for place, (nest, size) in enumerate(zip(nested, sizes, strict=True), 1):
            if size != sizes[0]:
                raise GslibError(
                    f"structure {place} ({type(nest).__name__}) has a {size} x {size} sill, "
                    f"but the first has a {sizes[0]} x {sizes[0]} one"
                )
        vars(self).update(structures=nested)
        if not np.all(np.diagonal(np.atleast_2d(self.sill)) > 0):
            raise GslibError("the model gives a variable no variance: its sill is 0 in every structure")

    @property
    def sill(self) -> float | Floats:
        """The sum of the structures' sills."""
        return sum(s.sill for s in self.structures)

    def variogram(self, lags: ArrayLike) -> Floats:
        """Values at (n, 3) or (n, 2) separations: (n,), or (n, variables, variables) for matrix sills."""
        separations = checks.in_space(checks.coordinates("lags", np.atleast_2d(checks.floats("lags", lags))))
        values = self._covariance().variogram(np.nan_to_num(separations))
        values[np.isnan(separations).any(axis=1)] = np.nan
        return values if np.ndim(self.sill) else values[:, 0, 0]

    def to_par(self) -> str:
        """The model's lines for a par file; with several variables, each pair's as cokb3d takes them.

        >>> print(Model([Nugget(0.1), Spherical(0.9, 100)]).to_par())
        1 0.1                                    - structures, nugget
        1 0.9 0 0 0                              - type, sill, three angles
        100 100 100                              - three ranges
        """
        covariance = self._covariance()
        shaped = [s for s in self.structures if not isinstance(s, Nugget)]
        lines: list[tuple[Sequence[float], str]] = []
        for i, j in combinations_with_replacement(range(covariance.variables), 2):
            lines += [((i + 1, j + 1), "variables")] * (covariance.variables > 1)
            lines.append(((len(shaped), covariance.nugget[i, j]), "structures, nugget"))
            for s in shaped:
                lines.append(((s._type, np.atleast_2d(s.sill)[i, j], *s.angles), "type, sill, three angles"))
                lines.append((s.ranges, "three ranges"))
        digits = 7 if covariance.variables == 1 else 12  # a rounded singular matrix must stay semi-definite
        return "\n".join(f"{' '.join(f'{n + 0:.{digits}g}' for n in row):<39}  - {label}" for row, label in lines)

    def _covariance(self) -> Covariance:
        return Covariance([Term(s._type, np.atleast_2d(s.sill), s.ranges, s.angles) for s in self.structures])

    def _fingerprint(self) -> Fingerprint:
        return "Model", [self.structures]


def structure(kind: int, sill: ArrayLike, ranges: Triple, angles: Triple) -> Structure:
    """The structure of a par-file type, or of 0 for the nugget."""
    return Nugget(sill) if kind == StructureType.NUGGET else STRUCTURES[kind](sill, ranges, angles)


def _checked_sill(name: str, given: ArrayLike) -> float | Floats:
    sill = checks.floats(f"the sill of {name}", given)
    if sill.ndim == 0:
        return checks.number(f"the sill of {name}", sill, least=0)
    if sill.ndim != 2 or sill.shape[0] != sill.shape[1] or not sill.size or np.isnan(sill).any():
        raise GslibError(f"the sill of {name} must be a number or a square matrix of numbers")
    if (np.abs(sill - sill.T) > 1e-9 * np.sqrt(np.abs(np.outer(sill.diagonal(), sill.diagonal())))).any():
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
    return bool(np.linalg.eigvalsh(matrix / np.outer(scale, scale))[0] > -1e-9)
