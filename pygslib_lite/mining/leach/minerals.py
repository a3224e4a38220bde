"""Copper sulphides from sequential assays, and back."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Flags, Floats, Ints
from pygslib_lite.base.reprs import ShortRepr
from pygslib_lite.base.weights import checked_weights
from pygslib_lite.errors import GslibError, counted, some_of, warn

if TYPE_CHECKING:
    import pandas as pd

ASSAYS = ("TCu", "S1", "S2", "S3")
MINERALS = ("Cc", "Cv", "Cp")
POLICIES = ("keep", "drop", "project")
#: Rojas (2020), for chalcocite, covellite and chalcopyrite.
TABLE = {"copper": (0.798, 0.665, 0.346), "cyanide": (0.99, 0.96, 0.094), "ferric": (0.51, 0.035, 0.046)}
_ROUNDING = 1e-10  # of the total grade: a pure mineral must not count as infeasible


class Chemistry(NamedTuple):
    """A checked table. `matrix` takes minerals to (TCu, S1, S2); its first row is the copper fractions."""

    table: Floats
    matrix: Floats

    @classmethod
    def of(cls, table: Any) -> Chemistry:
        if table is None or isinstance(table, Mapping):
            for key in table or ():
                checks.one_of("a key of table", key, tuple(TABLE))
            table = list({**TABLE, **(table or {})}.values())
        rows = checks.floats("table", table)
        if rows.shape != (3, 3):
            raise GslibError(f"table must have three rows ({', '.join(TABLE)}) of three numbers (Cc, Cv, Cp)")
        if not ((rows >= 0) & (rows <= 1)).all() or not rows[0].all():
            raise GslibError("the table holds fractions from 0 to 1, not percentages, and each mineral has copper")
        shares = np.vstack([np.ones(3), rows[1:]])
        if abs(np.linalg.det(shares)) < 1e-6:
            raise GslibError("the table's extractions cannot tell the three minerals apart: their triangle is flat")
        return cls(rows, shares * rows[0])

    @property
    def inverse(self) -> Floats:
        return np.linalg.inv(self.matrix).astype(float)

    @property
    def corners(self) -> Floats:
        """(S1/TCu, S2/TCu) of each pure mineral."""
        return self.table[1:].T

    def minerals(self, assays: Floats) -> Floats:
        """Negative where the assays are infeasible."""
        found = assays[:, :3] @ self.inverse.T
        return np.where((found < 0) & (found >= -_ROUNDING * assays[:, :1]), 0.0, found)

    def projected(self, minerals: Floats) -> Floats:
        """The nearest point with no negative mineral and the same copper, or none if that is negative.

        It is max(m - t f, 0) for the copper fractions f. If the k minerals of highest m/f stay, t follows from the
        copper, and the right k is that of the highest t.
        """
        result, rows = minerals.copy(), (minerals < 0).any(axis=1)
        wrong, fractions = minerals[rows], self.matrix[0]
        copper, order = (wrong @ fractions)[:, None], np.argsort(-wrong / fractions, axis=1)
        held = np.cumsum(np.take_along_axis(wrong * fractions, order, axis=1), axis=1)
        step = ((held - copper) / np.cumsum(fractions[order] ** 2, axis=1)).max(axis=1, keepdims=True)
        result[rows] = np.where(copper > 0, np.maximum(wrong - step * fractions, 0), 0.0)
        return result

    def treated(self, assays: Floats, policy: str) -> tuple[Floats, Flags]:
        """The samples' minerals under a policy, and which were infeasible."""
        checks.one_of("infeasible", policy, POLICIES)
        minerals = self.minerals(assays)
        wrong = np.asarray((minerals < 0).any(axis=1))
        if policy == "keep" and wrong.any():
            warn(
                f"{wrong.sum():,} of {counted(int(np.isfinite(minerals[:, 0]).sum()), 'sample')} infeasible, and kept "
                f"with a negative mineral: record {some_of((np.flatnonzero(wrong) + 1).tolist())}; "
                "check the extraction table, or choose to 'drop' or 'project' them"
            )
        elif wrong.sum() > max(0.8 * np.isfinite(minerals[:, 0]).sum(), 10):
            warn(f"{wrong.sum():,} samples, nearly all, are infeasible; check the columns' order and the table")
        if policy == "drop":
            minerals[wrong] = np.nan
        return self.projected(minerals) if policy == "project" else minerals, wrong


def minerals_from_assays(assays: ArrayLike, *, infeasible: str = "keep", table: Any = None) -> Floats:
    """Chalcocite, covellite and chalcopyrite, in weight %, from total, cyanide- and ferric-soluble copper.

    Args:
        assays: (n, 3) TCu, S1 and S2, in % Cu. A row with a NaN gives a row of NaN.
        infeasible: for samples that need a negative mineral. "keep" leaves them so, and warns with their count;
            "drop" makes their rows NaN; "project" takes the nearest non-negative mineralogy, by Euclidean
            distance in weight %, that keeps TCu.
        table: the rows "copper" (each mineral's copper fraction), "cyanide" and "ferric" (the fractions extracted),
            each for (Cc, Cv, Cp): a 3 x 3 array, or a mapping of the rows that differ from the default.

    >>> minerals_from_assays([[1, 0.8, 0.3], [1, 0.9, 0.6]], infeasible="project").round(4).tolist()
    [[0.6932, 0.3653, 0.5894], [1.1737, 0.0, 0.1831]]
    """
    given = _three("assays", assays, ASSAYS)
    return Chemistry.of(table).treated(given, infeasible)[0]


def assays_from_minerals(minerals: ArrayLike, *, table: Any = None) -> Floats:
    """(n, 3) TCu, S1 and S2, in % Cu, from (n, 3) Cc, Cv and Cp, in weight %: the inverse of `minerals_from_assays`.

    >>> assays_from_minerals([[1, 0.2, 0.5]]).round(6).tolist()
    [[1.104, 0.933962, 0.419593]]
    """
    return _three("minerals", minerals, MINERALS) @ Chemistry.of(table).matrix.T


def _in_order(given: Any, names: tuple[str, ...]) -> Any:
    """Columns count by position, so one that bears the name of another is refused."""
    known = [name.casefold() for name in names]
    for place, column in enumerate(getattr(given, "columns", ())):
        if str(column).casefold() in known and known.index(str(column).casefold()) != place:
            raise GslibError(f"column {place + 1} is {column!r}, but the order must be {', '.join(names)}")
    return given


def _three(name: str, given: ArrayLike, names: tuple[str, ...]) -> Floats:
    array = checks.floats(name, _in_order(given, names))
    if array.ndim != 2 or array.shape[1] != 3:
        raise GslibError(f"{name} must have the shape (n, 3), for {', '.join(names[:3])}, not {array.shape}")
    checks.warn_of_sentinels(name, array, "replace it by NaN")
    return array


def screened(assays: ArrayLike) -> tuple[Floats, Flags]:
    """The four assays, with NaN throughout the samples that cannot be right; and which those are."""
    given = checks.floats("assays", _in_order(assays, ASSAYS))
    if given.ndim != 2 or given.shape[1] not in (3, 4):
        raise GslibError(f"assays must have the columns TCu, S1, S2 and perhaps S3, not the shape {given.shape}")
    table = np.full((len(given), 4), np.nan)
    table[:, : given.shape[1]] = given
    negative = (table < 0).any(axis=1)
    excess = (table[:, 1:] > table[:, :1] * (1 + _ROUNDING)).any(axis=1) & ~negative
    for rows, cause in ((negative, "a negative assay (a missing one is NaN)"), (excess, "a soluble grade above TCu")):
        if len(found := np.flatnonzero(rows)):
            warn(f"{counted(len(found), 'sample')} rejected for {cause}: record {some_of((found + 1).tolist())}")
    table[negative | excess] = np.nan
    if np.isnan(table[:, 0]).all():
        raise GslibError("no sample with a total grade is left; the assays must be in the order TCu, S1, S2, S3")
    return table, negative | excess


def ratios_of(assays: Floats) -> Floats:
    """Each soluble grade over the total; NaN where there is no copper."""
    return assays[:, 1:] / np.where(assays[:, :1] > 0, assays[:, :1], np.nan)


@dataclass(frozen=True, eq=False, repr=False)
class Regressions(ShortRepr):
    """For each of the `assays`: its `coefficients` on the `predictors`, `r_squared`, and `count` of samples."""

    assays: tuple[str, ...]
    predictors: tuple[str, ...]
    coefficients: Floats
    r_squared: Floats
    count: Ints

    def to_frame(self) -> pd.DataFrame:
        """A row for each assay."""
        import pandas as pd

        columns: dict[str, Any] = dict(zip(self.predictors, self.coefficients.T, strict=True))
        columns |= {"r_squared": self.r_squared, "count": self.count}
        return pd.DataFrame(columns, index=pd.Index(self.assays, name="assay"))


def regress_assays(
    assays: ArrayLike,
    *,
    on: str = "minerals",
    weights: ArrayLike | None = None,
    infeasible: str = "keep",
    table: Any = None,
) -> Regressions:
    """Regress each assay, without an intercept, `on` the "minerals" or on the "total" copper.

    `assays` is (n, 4) TCu, S1, S2 and S3, or (n, 3) without S3, with NaN where not measured. `weights` are
    declustering weights; the other options are those of `minerals_from_assays`. Samples with a negative assay,
    or a soluble grade above the total, are rejected with a warning.

    R² is 1 less the squared residuals over the squares about the mean, so it can be negative. An assay with too
    few samples has NaN. On the minerals, TCu, S1 and S2 give back the table unless samples were projected.

    >>> found = regress_assays([[1, 0.8, 0.3], [2, 1.6, 0.6]], on="total")
    >>> found.coefficients.round(6).tolist(), found.r_squared.round(6).tolist()
    ([[1.0], [0.8], [0.3]], [1.0, 1.0, 1.0])
    """
    checks.one_of("on", on, ("minerals", "total"))
    checks.one_of("infeasible", infeasible, POLICIES)
    chemistry, grades = Chemistry.of(table), screened(assays)[0][:, : np.shape(assays)[1]]
    shares = checked_weights(weights, grades[:, 0])
    if on == "minerals":
        return regressed(grades, chemistry.treated(grades, infeasible)[0], shares)
    used = grades if infeasible == "keep" else amended(grades, *chemistry.treated(grades, infeasible), chemistry)
    return regressed(used, used[:, :1], shares)


def amended(assays: Floats, minerals: Floats, infeasible: Flags, chemistry: Chemistry) -> Floats:
    """With S1 and S2 of the infeasible samples as their treated minerals give them."""
    result = assays.copy()
    result[infeasible, 1:3] = minerals[infeasible] @ chemistry.matrix[1:].T
    return result


def regressed(assays: Floats, predictors: Floats, weights: Floats) -> Regressions:
    size = assays.shape[1]
    coefficients, fits = np.full((size, predictors.shape[1]), np.nan), np.full(size, np.nan)
    used = ~np.isnan(assays) & (~np.isnan(predictors).any(axis=1) & (weights > 0))[:, None]
    for v, rows in enumerate(used.T):
        x, y, root = predictors[rows], assays[rows, v], np.sqrt(weights[rows])
        if len(y) >= x.shape[1]:
            coefficients[v] = np.linalg.lstsq(x * root[:, None], y * root, rcond=1e-10)[0]
            fits[v] = r_squared(y, x @ coefficients[v], weights[rows])
    names = MINERALS if predictors.shape[1] == 3 else ASSAYS[:1]
    return Regressions(ASSAYS[:size], names, coefficients, fits, used.sum(axis=0))


def r_squared(true: Floats, found: Floats, weights: Floats | None = None) -> float:
    if not np.ptp(true):
        return np.nan
    spread = np.average((true - np.average(true, weights=weights)) ** 2, weights=weights)
    return float(1 - np.average((true - found) ** 2, weights=weights) / spread)
