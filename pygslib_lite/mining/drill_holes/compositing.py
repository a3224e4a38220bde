"""Desurveying and compositing drill holes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.memory import require_memory
from pygslib_lite.errors import GslibError, counted, some_of, warn
from pygslib_lite.mining.drill_holes.paths import Paths
from pygslib_lite.mining.drill_holes.tables import TOLERANCE, HoleTable, hole_tables, label_codes, listed

if TYPE_CHECKING:
    import pandas as pd

_PLACE = ("hole", "from", "to", "length", "x", "y", "z")


def desurvey(
    collars: pd.DataFrame,
    surveys: pd.DataFrame | None,
    holes: Any,
    depths: ArrayLike,
    *,
    columns: Mapping[str, Any] | None = None,
    down: str | None = None,
) -> Floats:
    """The coordinates of points down drill holes, by minimum curvature.

    A hole follows a circular arc between stations, and runs straight above the first and below the last.

    Args:
        collars: hole, x, y, z; and optionally azimuth and dip, which serve for a hole without a survey.
        surveys: hole, depth, azimuth (degrees clockwise from north) and dip (degrees from the horizontal).
            A hole with no direction in either table is vertical, with a warning.
        holes: (n,) labels, or one for all the depths.
        depths: (n,) distances along the hole, in the units of the coordinates.
        columns: the names of columns that are not recognised, as {"hole": "Sondaje", "dip": "Manteo"}.
        down: the sign of a downward dip, "negative" or "positive". By default every hole goes down,
            and dips of both signs are an error.

    Returns (n, 3) coordinates, NaN where the hole or the depth is missing.

    >>> import pandas as pd
    >>> collars = pd.DataFrame({"BHID": ["A"], "X": [0], "Y": [0], "Z": [100]})
    >>> surveys = pd.DataFrame({"BHID": ["A"], "AT": [0], "AZ": [90], "DIP": [-30]})
    >>> desurvey(collars, surveys, "A", [0, 40]).round(2).tolist()
    [[0.0, 0.0, 100.0], [34.64, 0.0, 80.0]]
    """
    collar_table, survey_table = hole_tables(columns, collars=collars, surveys=surveys)
    paths = Paths(collar_table, survey_table, down)
    along, labels = np.atleast_1d(checks.floats("depths", depths)), np.array(holes, dtype=object, ndmin=1)
    if along.ndim != 1 or labels.ndim != 1 or (len(along) != len(labels) and 1 not in (len(along), len(labels))):
        raise GslibError(
            f"holes and depths must be lists of one length, not the shapes {labels.shape} and {along.shape}"
        )
    hole, unknown = paths.numbers(*label_codes(labels))
    if unknown:
        raise GslibError(f"there is no collar for {counted(len(unknown), 'hole')}: {some_of(unknown)}")
    hole, along = np.broadcast_arrays(hole, along)
    known = (hole >= 0) & ~np.isnan(along)
    if (above := known & (along < 0)).any():
        count, some = listed(above, "negative depth", lambda k: f"hole {paths.names[hole[k]]} at {along[k]:.10g}")
        raise GslibError(f"{count}: {some}. Depths run down the hole from 0 at the collar")
    xyz = np.full((len(along), 3), np.nan)
    xyz[known] = paths.at(hole[known], along[known])
    return xyz


def composite(
    collars: pd.DataFrame,
    surveys: pd.DataFrame | None,
    assays: pd.DataFrame,
    *,
    length: float,
    variables: Sequence[str] | str | None = None,
    domain: str | None = None,
    min_recovery: float = 0.5,
    columns: Mapping[str, Any] | None = None,
    down: str | None = None,
) -> pd.DataFrame:
    """Length-weighted composites down each hole, cut at changes of domain.

    Composites start at a hole's first interval and again at each change of domain, so the last of
    each run may be short. Unassayed lengths take no part in a grade.

    Args:
        collars, surveys, columns, down: as for `desurvey`.
        assays: hole, from, to and the variables, NaN where not assayed.
        length: of a full composite, in the units of the depths.
        variables: the columns to average; by default every other column of numbers.
        domain: a column of the assays, with labels of any kind.
        min_recovery: the least share of a composite's own length that must be assayed. Below it the grade
            is NaN, and a warning gives the metal dropped. A composite left with no grade has no row.

    Returns a DataFrame of hole, from, to, length, the x, y and z halfway down the composite, each variable
    with its assayed length as `NAME_length`, and the domain. The sum of grade x assayed length is the assays'.

    >>> import pandas as pd
    >>> collars = pd.DataFrame({"hole": ["A"], "x": [0], "y": [0], "z": [100], "azimuth": [0], "dip": [-90]})
    >>> assays = pd.DataFrame({"hole": "A", "from": [0, 1], "to": [1, 6], "cu": [5.0, 1.0]})
    >>> composite(collars, None, assays, length=4)[["z", "cu", "cu_length"]].values.tolist()
    [[98.0, 2.0, 4.0], [95.0, 1.0, 2.0]]
    """
    import pandas as pd

    length = checks.number("length", length, above=100 * TOLERANCE)
    if (min_recovery := checks.number("min_recovery", min_recovery, least=0)) > 1:
        raise GslibError(f"min_recovery is a share from 0 to 1, not {min_recovery:g}")
    collar_table, survey_table, table = hole_tables(columns, collars=collars, surveys=surveys, assays=assays)
    paths = Paths(collar_table, survey_table, down)
    intervals = _intervals(table, paths)
    domains = [] if domain is None else [table.only(table.named(domain), f"named {domain!r}")]
    names = _variables(table, variables, domains)
    codes = label_codes(table.frame[domains[0]])[0][intervals.row] if domains else np.zeros_like(intervals.row)
    pieces, parts = _cut(intervals, codes, length)

    grades: dict[str, Any] = {}
    spans, kept = parts.bottom - parts.top, np.zeros(len(parts.top), dtype=bool)
    for name in names:
        values = table.numbers(name)
        checks.warn_of_sentinels(f"column {name!r} of the assays", values, "replace it by NaN")
        values = values[pieces.row]
        weights = np.where(np.isnan(values), 0.0, pieces.length)
        assayed, metal = (np.bincount(pieces.composite, w) for w in (weights, weights * np.nan_to_num(values)))
        enough = (assayed > 0) & (assayed >= min_recovery * spans - 2 * TOLERANCE)
        if (dropped := (assayed > 0) & ~enough).any():
            count, some = listed(dropped, "composite", lambda k: parts.where(k, paths))
            share = np.abs(metal[dropped]).sum() / (np.abs(metal).sum() or 1.0)
            warn(
                f"{name}: min_recovery of {min_recovery:g} drops {count}, with an assayed length of "
                f"{assayed[dropped].sum():.6g} and {metal[dropped].sum():.6g} of grade x length "
                f"({100 * share:.3g}% of the metal): {some}"
            )
        grades |= {name: metal / np.where(enough, assayed, np.nan), f"{name}_length": assayed}
        kept |= enough

    xyz = paths.at(parts.hole, (parts.top + parts.bottom) / 2)
    place = (paths.labels.array[parts.hole], parts.top, parts.bottom, spans, *xyz.T)
    spelled = {}
    for name in domains:  # one spelling for each domain, as for each hole
        _, first, which = np.unique(codes, return_index=True, return_inverse=True)
        rows = np.empty(len(table.rows), dtype=int)
        rows[intervals.row] = intervals.row[first[which]]
        spelled[name] = table.frame[name].array[rows[parts.row]]
    return pd.DataFrame(dict(zip(_PLACE, place, strict=True)) | grades | spelled)[kept].reset_index(drop=True)


class _Intervals(NamedTuple):
    """In order of hole and depth."""

    row: Ints  # of the assays
    hole: Ints
    top: Floats
    bottom: Floats

    def where(self, k: int, paths: Paths) -> str:
        return f"hole {paths.names[self.hole[k]]} from {self.top[k]:.10g} to {self.bottom[k]:.10g}"


class _Pieces(NamedTuple):
    """The parts of the assays that fall in one composite each."""

    row: Ints
    composite: Ints
    length: Floats


def _intervals(assays: HoleTable, paths: Paths) -> _Intervals:
    """The assays' intervals, checked."""
    codes, keys = assays.holes()
    hole, unknown = paths.numbers(codes, keys)
    top, bottom = assays.role("from"), assays.role("to")
    if unknown:
        first = np.isin(np.arange(len(codes)), np.unique(codes, return_index=True)[1])
        count, some = listed(first & (hole < 0), "hole", lambda k: f"hole {keys[codes[k]]} from {top[k]:.10g}")
        raise GslibError(f"there is no collar for {count} of the assays: {some}. Add the collars or drop the assays")
    given = _Intervals(np.arange(len(hole)), hole, top, bottom)
    for wrong, problem in (
        (~((top >= 0) & (bottom >= 0)), "a missing or negative depth"),
        (bottom < top - TOLERANCE, "from and to reversed"),
    ):
        if wrong.any():
            count, some = listed(wrong, "interval", lambda k: given.where(k, paths))
            raise GslibError(f"the assays have {problem} in {count}: {some}")
    if (empty := bottom <= top + TOLERANCE).all():
        raise GslibError("the assays have no interval of any length")
    if empty.any():
        count, some = listed(empty, "interval", lambda k: given.where(k, paths))
        warn(f"{count} of no length left out: {some}")

    order = np.lexsort((top, hole))
    order = order[~empty[order]]
    found = _Intervals(order, hole[order], top[order], bottom[order])
    gaps = np.where(np.diff(found.hole) == 0, found.top[1:] - found.bottom[:-1], 0.0)
    if (gaps < -TOLERANCE).any():
        count, some = listed(
            gaps < -TOLERANCE,
            "overlap",
            lambda k: f"{found.where(k, paths)} and from {found.top[k + 1]:.10g} to {found.bottom[k + 1]:.10g}",
        )
        raise GslibError(
            f"the assays have {count}, which would count metal twice: {some}. Keep one assay for each depth"
        )
    if (gaps > TOLERANCE).any():
        between = found._replace(top=found.bottom, bottom=found.top[1:])
        count, some = listed(gaps > TOLERANCE, "gap", lambda k: between.where(k, paths))
        warn(f"the assays have {count}, {gaps.sum():.6g} long in all, taken as unassayed and not as barren: {some}")
    found.bottom[:-1] = np.where(gaps < 0, found.top[1:], found.bottom[:-1])
    return found


def _variables(assays: HoleTable, given: Any, domains: list[Any]) -> list[Any]:
    import pandas as pd

    if given is None:
        taken = {*map(assays.find, ("hole", "from", "to")), *domains, *_PLACE}
        # Mostly numbers counts, so that a stray word is an error and does not hide its column.
        given = [
            name
            for name, cells in assays.frame.items()
            if name not in taken
            and (cells.dtype.kind in "iuf" or (cells.dtype.kind == "O" and _mostly_numbers(cells.dropna()[:1000])))
        ]
    given = list(given) if pd.api.types.is_list_like(given) else [given]
    names = [assays.only(assays.named(name), f"named {name!r}") for name in given]
    if not names:
        raise GslibError("there is no variable to composite: the assays need a column of numbers beside from and to")
    written = [*_PLACE, *names, *(f"{name}_length" for name in names), *domains]
    if clashes := [name for name in dict.fromkeys(written) if written.count(name) > 1]:
        raise GslibError(f"the composites would have two columns named {some_of(clashes)}; rename or leave out one")
    return names


def _mostly_numbers(cells: pd.Series[Any]) -> bool:
    import pandas as pd

    numbers = pd.to_numeric(cells.astype(str).str.lstrip("<> ").str.replace(",", "."), errors="coerce")
    return bool(2 * numbers.count() > len(cells))


def _cut(assays: _Intervals, domains: Ints, length: float) -> tuple[_Pieces, _Intervals]:
    """Split the assays at the ends of the composites. Also gives the composites that hold any piece."""
    starts = np.append(True, (np.diff(assays.hole) != 0) | (np.diff(domains) != 0))
    run = np.cumsum(starts) - 1  # of one domain in one hole
    origin, end = assays.top[starts][run], assays.bottom[np.roll(starts, -1)][run]
    # The tolerance keeps rounding from shaving a sliver off an assay that ends with a composite.
    first = np.floor((assays.top - origin + TOLERANCE) / length)
    last = np.maximum(np.ceil((assays.bottom - origin - TOLERANCE) / length) - 1, first)
    require_memory(f"compositing to a length of {length:g}", 300 * (last - first + 1).sum())
    counts = (last - first + 1).astype(int)
    assay = np.repeat(np.arange(len(counts)), counts)
    step = first[assay] + np.arange(len(assay)) - (np.cumsum(counts) - counts)[assay]
    top, bottom = origin[assay] + step * length, origin[assay] + (step + 1) * length
    upper = np.where(step == first[assay], assays.top[assay], top)
    lower = np.where(step == last[assay], assays.bottom[assay], bottom)
    bottom = np.where(bottom > end[assay] - TOLERANCE, end[assay], bottom)
    new = np.append(True, (np.diff(run[assay]) != 0) | (np.diff(step) != 0))
    return (
        _Pieces(assays.row[assay], np.cumsum(new) - 1, lower - upper),
        _Intervals(assays.row[assay[new]], assays.hole[assay[new]], top[new], bottom[new]),
    )
