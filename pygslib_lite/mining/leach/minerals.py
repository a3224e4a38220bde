"""Copper sulphides from sequential assays, and back.

The assays are total copper (TCu) and the parts of it that dissolve in cyanide (S1), in ferric sulphate (S2) and in
acid (S3), in % Cu. The first three are linear in chalcocite (Cc), covellite (Cv) and chalcopyrite (Cp), in weight %.
Assays are infeasible if they need a negative mineral.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Flags, Floats
from pygslib_lite.base.renamed import also_spelled
from pygslib_lite.errors import GslibError, counted, some_of, warn

ASSAYS = ("TCu", "S1", "S2", "S3")
MINERALS = ("Cc", "Cv", "Cp")

# These are the columns of an array of assays.
TCU = 0
S1 = 1
S2 = 2
S3 = 3
SOLUBLE = slice(S1, S3 + 1)
S1_AND_S2 = slice(S1, S2 + 1)
#: TCu, S1 and S2, which determine the minerals.
DETERMINING = slice(TCU, S2 + 1)

Infeasible = Literal["keep", "drop", "project", "clip"]
POLICIES: tuple[Infeasible, ...] = get_args(Infeasible)

#: The dissolution table of Rojas Riveros (2020). Each row is for chalcocite, covellite and chalcopyrite.
DISSOLUTION = {"copper": (0.798, 0.665, 0.346), "cyanide": (0.99, 0.96, 0.094), "ferric": (0.51, 0.035, 0.046)}

_ROUNDING = 1e-10  # This share of the total grade is forgiven, so that a pure mineral does not count as infeasible.
_FLAT_TRIANGLE = 1e-6


class Chemistry(NamedTuple):
    """A checked dissolution table, and the conversions that follow from it.

    Attributes:
        table: (3, 3), with the rows of `DISSOLUTION`.
        matrix: (3, 3), which takes the minerals to (TCu, S1, S2). Its first row is the copper fractions.
    """

    table: Floats
    matrix: Floats

    @classmethod
    def of(cls, dissolution: Any) -> Chemistry:
        """The chemistry of a 3 x 3 array, of a mapping of the rows that differ from the default, or of None."""
        if dissolution is None:
            dissolution = {}
        if isinstance(dissolution, Mapping):
            for key in dissolution:
                checks.one_of("a key of dissolution", key, tuple(DISSOLUTION))
            dissolution = [dissolution.get(row, default) for row, default in DISSOLUTION.items()]
        table = checks.floats("dissolution", dissolution)
        if table.shape != (3, 3):
            rows = ", ".join(DISSOLUTION)
            raise GslibError(f"the dissolution table must have three rows ({rows}) of three numbers (Cc, Cv, Cp)")
        copper = table[0]
        are_fractions = ((table >= 0) & (table <= 1)).all()
        if not are_fractions or not copper.all():
            raise GslibError("the table holds fractions from 0 to 1, not percentages, and each mineral has copper")
        extracted = np.vstack([np.ones(3), table[1:]])  # The total assay extracts all the copper.
        if abs(np.linalg.det(extracted)) < _FLAT_TRIANGLE:
            raise GslibError("the table's extractions cannot tell the three minerals apart: their triangle is flat")
        return cls(table, extracted * copper)

    @property
    def inverse(self) -> Floats:
        """The matrix that takes (TCu, S1, S2) to the minerals."""
        return np.linalg.inv(self.matrix).astype(float)

    @property
    def corners(self) -> Floats:
        """(S1/TCu, S2/TCu) of each pure mineral."""
        return self.table[1:].T

    def minerals(self, assays: Floats) -> Floats:
        """The (n, 3) minerals, of which some are negative where the assays are infeasible."""
        minerals = assays[:, DETERMINING] @ self.inverse.T
        only_rounding = (minerals < 0) & (minerals >= -_ROUNDING * assays[:, [TCU]])
        return np.where(only_rounding, 0.0, minerals)

    def s1_and_s2(self, minerals: Floats) -> Floats:
        """The (n, 2) cyanide- and ferric-soluble copper of some minerals."""
        return minerals @ self.matrix[S1_AND_S2].T

    def projected(self, minerals: Floats) -> Floats:
        """The nearest minerals that are not negative and hold the same copper, or zeros if that copper is negative.

        For the minerals m and their copper fractions f, the nearest are max(m - t f, 0) with some step t. If the k
        minerals of highest m/f stay, t follows from the copper, and the right k is that of the highest t.
        """
        rows = (minerals < 0).any(axis=1)
        infeasible = minerals[rows]
        fractions = self.matrix[TCU]
        copper = (infeasible @ fractions)[:, None]

        order = np.argsort(-infeasible / fractions, axis=1)
        copper_in_order = np.take_along_axis(infeasible * fractions, order, axis=1)
        surplus = np.cumsum(copper_in_order, axis=1) - copper
        steps = surplus / np.cumsum(fractions[order] ** 2, axis=1)
        step = steps.max(axis=1, keepdims=True)

        result = minerals.copy()
        result[rows] = np.where(copper > 0, np.maximum(infeasible - step * fractions, 0), 0.0)
        return result

    def treated(self, assays: Floats, policy: Infeasible) -> tuple[Floats, Flags]:
        """The samples' minerals under a policy for the infeasible ones, and which those were."""
        checks.one_of("infeasible", policy, POLICIES)
        minerals = self.minerals(assays)
        infeasible = np.asarray((minerals < 0).any(axis=1))
        count = int(infeasible.sum())
        complete = int(np.isfinite(minerals[:, 0]).sum())
        if policy == "keep" and count:
            warn(
                f"{count:,} of {counted(complete, 'sample')} infeasible, and kept "
                f"with a negative mineral: record {_records(infeasible)}; "
                "check the extraction table, or choose to 'drop' or 'project' them"
            )
        elif count > max(0.8 * complete, 10):
            warn(f"{count:,} samples, nearly all, are infeasible; check the columns' order and the table")

        if policy == "drop":
            minerals[infeasible] = np.nan
        elif policy == "project":
            minerals = self.projected(minerals)
        elif policy == "clip":
            minerals = np.maximum(minerals, 0)
        return minerals, infeasible

    def amended(self, assays: Floats, minerals: Floats, infeasible: Flags) -> Floats:
        """The assays, with S1 and S2 of the infeasible samples as their treated minerals give them.

        TCu stays as measured. Clipped minerals hold more copper than that, so they give only the solubility ratios.
        """
        treated = minerals[infeasible] @ self.matrix.T
        copper = treated[:, [TCU]]
        ratios = treated[:, S1_AND_S2] / np.where(copper > 0, copper, 1.0)
        result = assays.copy()
        result[infeasible, S1_AND_S2] = ratios * assays[infeasible][:, [TCU]]
        return result


@also_spelled(table="dissolution")
@aligned()
def minerals_from_assays(assays: ArrayLike, *, infeasible: Infeasible = "keep", dissolution: Any = None) -> Floats:
    """Compute chalcocite, covellite and chalcopyrite from total, cyanide-soluble and ferric-soluble copper.

    Args:
        assays: (n, 3) TCu, S1 and S2, in % Cu. A row with a NaN gives a row of NaN.
        infeasible: What to do with samples that need a negative mineral. "keep" leaves them so, and warns with
            their count. "drop" makes their rows NaN. "project" takes the nearest non-negative mineralogy, by
            Euclidean distance in weight %, that keeps TCu. "clip" sets each negative mineral to 0, so that the
            minerals hold more copper than TCu.
        dissolution: The rows "copper" (each mineral's copper fraction), "cyanide" and "ferric" (the fractions
            extracted), each for (Cc, Cv, Cp). It is a 3 x 3 array, or a mapping of the rows that differ from those
            of Rojas Riveros.

    Returns:
        (n, 3) Cc, Cv and Cp, in weight %.

    References:
        Rojas Riveros (2020), Modelamiento geoestadístico de la lixiviabilidad de un yacimiento de cobre.
        Master's thesis, Universidad de Chile.

    >>> minerals_from_assays([[1, 0.8, 0.3], [1, 0.9, 0.6]], infeasible="project").round(4).tolist()
    [[0.6932, 0.3653, 0.5894], [1.1737, 0.0, 0.1831]]
    """
    given = _three_columns("assays", assays, ASSAYS)
    minerals, _ = Chemistry.of(dissolution).treated(given, infeasible)
    return minerals


@also_spelled(table="dissolution")
@aligned()
def assays_from_minerals(minerals: ArrayLike, *, dissolution: Any = None) -> Floats:
    """Compute the sequential assays of a mineralogy, which is the inverse of `minerals_from_assays`.

    Args:
        minerals: (n, 3) Cc, Cv and Cp, in weight %.
        dissolution: The dissolution table, as for `minerals_from_assays`.

    Returns:
        (n, 3) TCu, S1 and S2, in % Cu.

    References:
        Rojas Riveros (2020), Modelamiento geoestadístico de la lixiviabilidad de un yacimiento de cobre.
        Master's thesis, Universidad de Chile.

    >>> assays_from_minerals([[1, 0.2, 0.5]]).round(6).tolist()
    [[1.104, 0.933962, 0.419593]]
    """
    return _three_columns("minerals", minerals, MINERALS) @ Chemistry.of(dissolution).matrix.T


def _check_column_order(given: Any, names: tuple[str, ...]) -> None:
    """Columns count by position, so refuse one that bears the name of another."""
    positions = {name.casefold(): position for position, name in enumerate(names)}
    for position, column in enumerate(getattr(given, "columns", ())):
        if positions.get(str(column).casefold(), position) != position:
            raise GslibError(f"column {position + 1} is {column!r}, but the order must be {', '.join(names)}")


def _three_columns(name: str, given: ArrayLike, names: tuple[str, ...]) -> Floats:
    """A checked (n, 3) array of the first three of `names`."""
    _check_column_order(given, names)
    array = checks.floats(name, given)
    if array.ndim != 2 or array.shape[1] != 3:
        raise GslibError(f"{name} must have the shape (n, 3), for {', '.join(names[:3])}, not {array.shape}")
    checks.warn_of_sentinels(name, array, "replace it by NaN")
    return array


def _records(flags: Flags) -> str:
    """The first few flagged records, counted from 1, for a message."""
    return some_of((np.flatnonzero(flags) + 1).tolist())


def screened(assays: ArrayLike, wanted: Flags | None = None) -> tuple[Floats, Flags]:
    """The (n, 4) assays, with NaN throughout the samples that cannot be right, and which samples those are.

    If only some samples are `wanted`, the others are NaN too, but do not count as rejected.
    """
    _check_column_order(assays, ASSAYS)
    given = checks.floats("assays", assays)
    if given.ndim != 2 or given.shape[1] not in (3, 4):
        raise GslibError(f"assays must have the columns TCu, S1, S2 and perhaps S3, not the shape {given.shape}")
    grades = np.full((len(given), len(ASSAYS)), np.nan)
    grades[:, : given.shape[1]] = given
    if wanted is not None:
        grades[~wanted] = np.nan

    negative = (grades < 0).any(axis=1)
    above_total = (grades[:, SOLUBLE] > grades[:, [TCU]] * (1 + _ROUNDING)).any(axis=1) & ~negative
    causes = {"a negative assay (a missing one is NaN)": negative, "a soluble grade above TCu": above_total}
    for cause, flags in causes.items():
        if flags.any():
            warn(f"{counted(int(flags.sum()), 'sample')} rejected for {cause}: record {_records(np.asarray(flags))}")
    rejected = negative | above_total
    grades[rejected] = np.nan
    if np.isnan(grades[:, TCU]).all():
        raise GslibError("no sample with a total grade is left; the assays must be in the order TCu, S1, S2, S3")
    return grades, rejected


def ratios_of(assays: Floats) -> Floats:
    """Each soluble grade over the total, or NaN where there is no copper."""
    total = assays[:, [TCU]]
    return assays[:, SOLUBLE] / np.where(total > 0, total, np.nan)
