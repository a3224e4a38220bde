"""Compositing: length-weighted mean grades over even lengths of drill hole.

core.py reads the tables into segments of core, intervals.py cuts those into composites, and paths.py locates them.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, get_args

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Flags, Floats
from pygslib_lite.errors import GslibError, some_of, warn
from pygslib_lite.meshes.mesh import Mesh
from pygslib_lite.mining.drill_holes.assays import AboveLimit, AssayRules, BelowLimit, Unassayed
from pygslib_lite.mining.drill_holes.collars import Collars
from pygslib_lite.mining.drill_holes.core import Core, read_core
from pygslib_lite.mining.drill_holes.intervals import Intervals, Pieces, Residual, cut_into_composites
from pygslib_lite.mining.drill_holes.length_units import LengthUnit
from pygslib_lite.mining.drill_holes.surveys import DipSign
from pygslib_lite.mining.drill_holes.tables import TOLERANCE, hole_tables, listed

if TYPE_CHECKING:
    import pandas as pd


@aligned()
def composite(
    collars: pd.DataFrame,
    surveys: pd.DataFrame | None,
    assays: pd.DataFrame,
    *,
    length: float,
    variables: Sequence[str] | str | None = None,
    domain: str | None = None,
    min_recovery: float | Mapping[str, float] = 0.5,
    columns: Mapping[str, Any] | None = None,
    down: DipSign | None = None,
    unassayed: Unassayed | Mapping[str, Unassayed] | None = None,
    residual: Residual = "keep",
    intervals: pd.DataFrame | Sequence[pd.DataFrame] = (),
    solids: Mapping[Any, Mesh] | None = None,
    length_unit: LengthUnit | None = None,
    missing: float | str | Sequence[float | str] | None = None,
    below_detection: BelowLimit = "error",
    above_detection: AboveLimit = "error",
) -> pd.DataFrame:
    """Length-weighted composites down each hole, cut at changes of domain.

    Composites start at a hole's first interval and again at each change of domain, so the last of
    each run may be short.

    Args:
        collars: A table of hole, x, y and z, as for `desurvey`.
        surveys: A table of hole, depth, azimuth and dip in degrees, or None, as for `desurvey`.
        assays: A table of hole, from, to and the variables, with NaN where one was not assayed.
        length: The length of a full composite, in the units of the depths.
        variables: The columns to average; by default every other column of numbers.
        domain: A column of the assays or of the `intervals`, with labels of any kind.
        min_recovery: The least share of a composite's own length that must be assayed, from 0 to 1. Below it the
            grade is NaN, and a warning gives the metal dropped. A composite left with no grade has no row. A mapping
            gives the share for each variable.
        columns: The names of columns that are not recognized, by role, as in {"hole": "Sondaje", "from": "Desde"}.
        down: The sign of a downward dip, "negative" or "positive". By default every hole goes down.
        unassayed: What a blank grade, or a gap between intervals, becomes: "zero", a number, or nothing ("ignore");
            or a mapping of those by variable. By default it is ignored, and a warning gives its share of the length.
            A density, known by a name such as `density` or `SG`, is filled only if the mapping names it.
        residual: What becomes of a composite under half the length: "keep" it, "merge" it into the one above in its
            domain, or "drop" it.
        intervals: Further tables of hole, from and to, such as lithology or density. Their columns serve as the
            assays' do.
        solids: A mapping from domains to meshes of `read_mesh`. Composites are cut where a hole crosses one, and take
            the domain of the first that holds them. Outside them all, the `domain` column decides.
        length_unit: "m" or "ft". A header such as `from_ft` that disagrees with it, or with another, is an error.
        missing: The codes, numbers or text, that mark a missing value in the variables.
        below_detection: What an assay such as `<0.01` becomes: an "error", "missing", "zero", "half" the limit, or
            the "limit".
        above_detection: What an assay such as `>10` becomes: an "error", "missing", or the "limit".

    Returns:
        A table of hole, from, to, length, the x, y and z halfway down the composite, each variable with its assayed
        length as `NAME_length`, and the domain. The sum of grade x assayed length is that of the assays.

    References:
        Rossi and Deutsch (2014), Mineral Resource Estimation.

    >>> import pandas as pd
    >>> collars = pd.DataFrame({"hole": ["A"], "x": [0], "y": [0], "z": [100], "azimuth": [0], "dip": [-90]})
    >>> assays = pd.DataFrame({"hole": "A", "from": [0, 1], "to": [1, 6], "cu": [5.0, 1.0]})
    >>> composite(collars, None, assays, length=4)[["z", "cu", "cu_length"]].values.tolist()
    [[98.0, 2.0, 4.0], [95.0, 1.0, 2.0]]
    """
    if assays is None:
        raise GslibError("the assays must be a DataFrame, not None")
    length = checked_length(length)
    core = read_core(
        hole_tables(collars, surveys, assays, intervals, columns=columns, length_unit=length_unit),
        length=length,
        variables=variables,
        domain=domain,
        down=down,
        rules=AssayRules.of(missing, below_detection, above_detection),
        unassayed=unassayed,
        solids=solids,
    )
    return composites_of(core, length, min_recovery, residual)


def checked_length(length: Any) -> float:
    """The length of a composite."""
    return checks.number("length", length, above=100 * TOLERANCE)


def composites_of(core: Core, length: float, min_recovery: Any, residual: str) -> pd.DataFrame:
    """The table of `composite`, for core that has been read."""
    import pandas as pd

    least_shares = _least_shares(min_recovery, list(core.grades))
    checks.one_of("residual", residual, get_args(Residual))
    pieces, composites = cut_into_composites(core.segments, core.domain_codes, length, residual)

    grades = {}
    kept = np.zeros(len(composites.row), dtype=bool)
    for name, segment_grades in core.grades.items():
        assayed, metal = _assayed_length_and_metal(segment_grades, pieces)
        recovered = (assayed > 0) & (assayed >= least_shares[name] * composites.length - 2 * TOLERANCE)
        _warn_of_dropped_metal(name, least_shares[name], recovered, assayed, metal, composites, core.paths.collars)
        grades[name] = metal / np.where(recovered, assayed, np.nan)
        grades[f"{name}_length"] = assayed
        kept |= recovered
    if residual == "drop":
        kept &= composites.length >= length / 2 - TOLERANCE

    table = core.positions(composites) | grades | core.domains(composites.row)
    return pd.DataFrame(table)[kept].reset_index(drop=True)


def _least_shares(min_recovery: Any, variables: list[Any]) -> dict[Any, float]:
    """The `min_recovery` of each variable."""
    given = min_recovery if isinstance(min_recovery, Mapping) else dict.fromkeys(variables, min_recovery)
    if set(given) != set(variables):
        raise GslibError(f"min_recovery must be one share, or one for each of {some_of(variables)}")
    shares = {name: checks.number("min_recovery", share, least=0) for name, share in given.items()}
    if max(shares.values()) > 1:
        raise GslibError(f"min_recovery is a share from 0 to 1, not {max(shares.values()):g}")
    return shares


def _assayed_length_and_metal(grades: Floats, pieces: Pieces) -> tuple[Floats, Floats]:
    """For each composite, the length that has a grade, and the sum of grade x length."""
    piece_grades = grades[pieces.row]
    piece_lengths = np.where(np.isnan(piece_grades), 0.0, pieces.length)
    assayed = np.bincount(pieces.composite, piece_lengths)
    metal = np.bincount(pieces.composite, piece_lengths * np.nan_to_num(piece_grades))
    return np.asarray(assayed, dtype=float), np.asarray(metal, dtype=float)


def _warn_of_dropped_metal(
    name: Any,
    min_recovery: float,
    recovered: Flags,
    assayed: Floats,
    metal: Floats,
    composites: Intervals,
    collars: Collars,
) -> None:
    """Say how much metal lies in composites that have assays, but too few for a grade."""
    dropped = (assayed > 0) & ~recovered
    if not dropped.any():
        return
    count, examples = listed(dropped, "composite", lambda k: composites.where(k, collars))
    share = np.abs(metal[dropped]).sum() / (np.abs(metal).sum() or 1.0)
    warn(
        f"{name}: min_recovery of {min_recovery:g} drops {count}, with an assayed length of "
        f"{assayed[dropped].sum():.6g} and {metal[dropped].sum():.6g} of grade x length "
        f"({100 * share:.3g}% of the metal): {examples}"
    )
