"""How good a division of the samples into units is, and the units of the blocks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.holes import hole_codes
from pygslib_lite.base.labels import grouped, label_of
from pygslib_lite.base.labels import labels as checked_labels
from pygslib_lite.base.memory import require_memory
from pygslib_lite.base.reprs import ShortRepr
from pygslib_lite.engine.system import Support
from pygslib_lite.errors import GslibError, counted, some_of, warn
from pygslib_lite.grid import Grid
from pygslib_lite.kriging.indicator import Indicators, in_order, krige_indicators
from pygslib_lite.kriging.samples import same_places
from pygslib_lite.mining.domains.contacts import MAX_DOMAINS
from pygslib_lite.mining.estimation.passes import Estimator
from pygslib_lite.mining.units.adjacency import delaunay_edges, pieces
from pygslib_lite.model import Model
from pygslib_lite.results import Result, names_of
from pygslib_lite.search import Search, unlimited_search
from pygslib_lite.targets import Targets

if TYPE_CHECKING:
    import pandas as pd

_CLEAR = 0.3  # of an edge's length: the radius about its middle that must hold no sample


@dataclass(frozen=True, eq=False, repr=False)
class Judgement(ShortRepr):
    """The measures of a division into units. What the data leave undefined is NaN.

    Of the values, each scaled to a variance of 1: the `sum_of_squares` within the units, the share of the total that
    the units have `explained`, and the `calinski_harabasz` ratio of the mean squares between and within them.

    Against the logged geology: `adjusted_rand` and `adjusted_mutual_information`, which are 1 for the same division
    and about 0 by chance, and `mutual_information` in nats.

    In space: `connectedness`, the share of the samples in the largest connected piece of their unit; and `contiguity`,
    the share of adjacent pairs that lie in one unit, scaled so that shuffled labels give about 0 and no contact 1.

    For each of the `units`: its `counts` of samples, its `pieces`, the share in the `largest_piece`, and the `means`
    as (units, variables).
    """

    sum_of_squares: float
    explained: float
    calinski_harabasz: float
    adjusted_rand: float
    mutual_information: float
    adjusted_mutual_information: float
    connectedness: float
    contiguity: float
    units: tuple[str, ...]
    counts: Ints
    pieces: Ints
    largest_piece: Floats
    means: Floats
    _names: tuple[str, ...] = field(repr=False)

    def to_frame(self) -> pd.DataFrame:
        """A row for each unit."""
        import pandas as pd

        own = {"unit": self.units, "count": self.counts, "pieces": self.pieces, "largest_piece": self.largest_piece}
        return pd.DataFrame(own | {f"mean_{name}": v for name, v in zip(self._names, self.means.T, strict=True)})


def coded(given: Any, length: int | None, name: str = "labels") -> tuple[tuple[str, ...], Ints]:
    """The units in order, and each sample's place among them; -1 for a label that is missing or is -1."""
    words = checked_labels(given, length, name)
    members = {label: rows for label, rows in grouped(words).items() if label not in ("", "-1")}
    if not members:
        raise GslibError(f"every entry of {name} is missing or -1")
    if len(members) > MAX_DOMAINS:
        raise GslibError(f"{name} has {len(members):,} units, beyond the limit of {MAX_DOMAINS}; are those grades?")
    for code in checks.SENTINELS:
        if label_of(code) in members:
            warn(f"{name} has the code {code:.0f}, taken as a unit; if that marks a missing label, replace it by NaN")
    codes = np.full(len(words), -1)
    for place, rows in enumerate(members.values()):
        codes[rows] = place
    return tuple(members), codes


def _located(xyz: Any, labels: Any) -> tuple[Floats, tuple[str, ...], Ints]:
    """As `coded`, with the coordinates first; a sample without them gets -1."""
    points = checks.coordinates("xyz", xyz)
    checks.same_rows(xyz, labels)
    units, codes = coded(labels, len(points))
    if len(lost := np.flatnonzero((codes >= 0) & np.isnan(points).any(axis=1))):
        warn(f"{counted(len(lost), 'sample')} left out for a missing coordinate: record {some_of((lost + 1).tolist())}")
        codes[lost] = -1
    if (codes < 0).all():
        raise GslibError("there is no sample with a unit and coordinates")
    left = np.unique(codes[codes >= 0])
    return points, tuple(units[k] for k in left), np.where(codes >= 0, np.searchsorted(left, codes), -1)


def judge_units(xyz: ArrayLike, values: ArrayLike, labels: ArrayLike, *, logged: ArrayLike | None = None) -> Judgement:
    """Measure how well units separate the values, agree with the logged geology, and hold together in space.

    Args:
        xyz: (n, 2) or (n, 3) coordinates. Samples are adjacent if their Delaunay triangulation joins them by an edge
            that passes no other sample closely.
        values: (n,) or (n, variables). A missing value adds nothing to the sums of squares or to their degrees of
            freedom. Skewed grades are better judged as logarithms or normal scores.
        labels: (n,) units, numbers or text. A sample whose label is missing or -1 takes no part.
        logged: (n,) labels of the geology. The agreement is over the samples that have both labels.

    >>> line = [[0, 0], [1, 0], [2, 0], [3, 0]]
    >>> found = judge_units(line, [1, 3, 7, 9], [0, 0, 1, 1], logged=["ox", "ox", "su", "su"])
    >>> round(found.calinski_harabasz, 6), found.adjusted_rand, found.pieces.tolist()
    (18.0, 1.0, [1, 1])
    """
    points, units, codes = _located(xyz, labels)
    table = checks.columns("values", values, len(points))
    checks.same_rows(xyz, values)
    checks.same_rows(xyz, logged)
    checks.warn_of_sentinels("values", table, "replace it by NaN")
    agreement = np.nan, np.nan, np.nan
    if logged is not None:
        agreement = _agreement(codes, coded(logged, len(points), "logged")[1])
    points, table, codes = points[codes >= 0], table[codes >= 0], codes[codes >= 0]
    means, separation = _separation(table, codes, len(units))
    counts, (parts, largest, contiguity) = np.bincount(codes), _in_space(points, codes, len(units))
    return Judgement(
        *separation,
        *agreement,
        float(largest.sum() / len(codes)),
        contiguity,
        units=units,
        counts=counts,
        pieces=parts,
        largest_piece=largest / counts,
        means=means,
        _names=names_of(values, table.shape[1]),
    )


def _separation(table: Floats, codes: Ints, units: int) -> tuple[Floats, tuple[float, float, float]]:
    means, within, total, groups, varying = np.empty((units, table.shape[1])), 0.0, 0, 0, 0
    for mean, column in zip(means.T, table.T, strict=True):
        known, own = column[~np.isnan(column)], codes[~np.isnan(column)]
        counts = np.bincount(own, minlength=units)
        mean[:] = np.bincount(own, known, units) / np.where(counts > 0, counts, np.nan)
        if len(known) and np.ptp(known) > 0:
            within += float(np.sum((known - mean[own]) ** 2) / known.var())
            total, groups, varying = total + len(known), groups + int(np.count_nonzero(counts)), varying + 1
    if not varying:
        return means, (np.nan, np.nan, np.nan)
    between, ratio = max(total - within, 0.0), np.nan
    if varying < groups < total:
        ratio = between / (groups - varying) * (total - groups) / within if within else np.inf
    return means, (within, between / total, ratio)


def _agreement(codes: Ints, logged: Ints) -> tuple[float, float, float]:
    from sklearn import metrics

    both = (codes >= 0) & (logged >= 0)
    if both.sum() < 2:
        raise GslibError("fewer than two samples have both a unit and a logged label")
    scores = metrics.adjusted_rand_score, metrics.mutual_info_score, metrics.adjusted_mutual_info_score
    rand, plain, adjusted = (float(score(logged[both], codes[both])) for score in scores)
    return rand, plain, adjusted


def _adjacent(points: Floats) -> Ints:
    """Delaunay's edges, less those that pass other samples, as the slivers along the hull do.

    What is left holds the shortest spanning tree, so all the samples together are one piece.
    """
    from scipy.spatial import KDTree

    if len(points) < 2:
        return np.empty((0, 2), dtype=int)
    edges = delaunay_edges(points)
    a, b = points[edges.T]
    return edges[KDTree(points).query((a + b) / 2)[0] > _CLEAR * np.linalg.norm(a - b, axis=1)]


def _in_space(points: Floats, codes: Ints, units: int) -> tuple[Ints, Ints, float]:
    """Each unit's pieces and the samples in its largest, and the contiguity. One place may hold several units."""
    first, place = same_places(points)
    edges = _adjacent(points[first])
    parts, largest = np.zeros((2, units), dtype=int)
    crowd, alike, chance = np.bincount(place), 0.0, 0.0
    for unit in range(units):
        held = np.bincount(place[codes == unit], minlength=len(first))
        inner = edges[(held > 0)[edges].all(axis=1)]
        sizes = np.bincount(pieces(inner, len(first)), held)
        parts[unit], largest[unit] = np.count_nonzero(sizes), sizes.max()
        if len(edges):  # Cohen's kappa between the two ends of the edges
            alike += (held / crowd)[inner].prod(axis=1).sum() / len(edges)
            chance += (held / crowd)[edges].mean() ** 2
    return parts, largest, float((alike - chance) / (1 - chance)) if units > 1 and len(edges) else np.nan


@dataclass(frozen=True, eq=False, repr=False)
class BlockUnits(Result):
    """Each block's unit in `labels`: whole numbers with -1 for none, or if the samples' were not, text with "".

    With a model, `probabilities` is (blocks, units) in the order of `units`, and otherwise None.
    In `to_frame` the column is `unit`, and is missing for a block without one.
    """

    labels: NDArray[Any]
    probabilities: Floats | None
    units: tuple[str, ...]

    def _columns(self) -> dict[str, Any]:
        text = self.labels.dtype.kind == "U"
        unit = np.where(self.labels == ("" if text else -1), np.array(None if text else np.nan), self.labels)
        shares = () if self.probabilities is None else zip(self.units, self.probabilities.T, strict=True)
        return {"unit": unit} | {f"probability_{name}": share for name, share in shares}


def units_to_blocks(
    xyz: ArrayLike,
    labels: ArrayLike,
    targets: Grid | ArrayLike,
    model: Model | Sequence[Model] | None = None,
    search: Search | None = None,
    *,
    holes: ArrayLike | None = None,
) -> BlockUnits:
    """Give each block the unit of its nearest sample, or with a `model` the most probable unit at its centre.

    Args:
        labels: (n,) units, numbers or text. A sample whose label is missing or -1 takes no part.
        targets: a grid of blocks, or coordinates.
        search: sets the anisotropy of "nearest", and leaves the blocks that it cannot serve without a unit.
            None reaches every sample.
        model: for ordinary kriging of the units' indicators; one for all, or one for each in the labels' order.
            The most probable unit favours the large ones, so compare their shares with the nearest sample's.
        holes: each sample's hole, for the search's hole rules.

    >>> units_to_blocks([[0, 0], [30, 0]], [4, 7], Grid((6, 1), (0, 0), 10), search=Search(15)).labels.tolist()
    [4, 4, 7, 7, 7, -1]
    """
    places, (given, units, codes) = Targets(targets), _located(xyz, labels)
    require_memory(f"the units of {places.count:,} blocks", 100.0 * places.count)
    if search is not None:
        checks.instance("search", search, Search)
    points, drilled = places.beside(given), None if holes is None else hole_codes(holes, len(given))
    rows = np.flatnonzero(codes >= 0)
    first, place = same_places(points[rows])
    if len(odd := rows[codes[rows] != codes[rows[first]][place]]):
        warn(
            f"record {some_of((odd + 1).tolist())} shares its place with an earlier one of another unit, which is used"
        )
    rows = rows[first]
    points, codes, drilled, shares = points[rows], codes[rows], None if drilled is None else drilled[rows], None
    if model is None:
        nearest = Estimator("nearest", None, (search or unlimited_search(max_data=1),))
        found = nearest.run(points, codes.astype(float), drilled, places, Support.of(None, None, None)).estimate
    else:
        models = list(model) if isinstance(model, Sequence) else [model] * len(units)
        if len(models) != len(units):
            raise GslibError(f"there are {counted(len(units), 'unit')}, but {counted(len(models), 'model')}")
        raw = krige_indicators(Indicators(points, np.eye(len(units))[codes], drilled), places, models, search, None)
        found, shares = np.where(np.isnan(raw[:, 0]), np.nan, raw.argmax(axis=1)), in_order(raw, True)
    whole = all(unit.removeprefix("-").isdecimal() and len(unit) < 16 and str(int(unit)) == unit for unit in units)
    names = np.array([*map(int, units), -1] if whole else [*units, ""])
    return BlockUnits(places, names[np.nan_to_num(found, nan=-1).astype(int)], shares, units)
