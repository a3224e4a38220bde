"""Solubility by geology, and units from the principal components of geology and grade."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Flags, Floats, Ints
from pygslib_lite.base.labels import Labels, grouped, labels
from pygslib_lite.base.reprs import ShortRepr
from pygslib_lite.base.weights import checked_weights, quantiles
from pygslib_lite.errors import GslibError, counted, quietly, warn
from pygslib_lite.mining.domains.capping import WHOLE
from pygslib_lite.mining.domains.contacts import MAX_DOMAINS, Contacts, contact_analysis
from pygslib_lite.mining.leach.minerals import ASSAYS, ratios_of, screened
from pygslib_lite.results import names_of

if TYPE_CHECKING:
    import pandas as pd

_EXPLAINED = 0.8  # of the variance, by the components kept by default
_LAGS = 4
_COLUMNS = ("by", "label", "assay", "count", "rejected", "total", "soluble", "ratio", "p25", "median", "p75")


@dataclass(frozen=True, eq=False, repr=False)
class Solubility(ShortRepr):
    """Each sample's `ratios` S1/TCu, S2/TCu and S3/TCu, as (n, 3), and whether it was `rejected`."""

    ratios: Floats
    rejected: Flags
    _rows: list[tuple[Any, ...]] = field(repr=False)

    def to_frame(self) -> pd.DataFrame:
        """A row for each geological column (`by`), each `label` and each soluble `assay`.

        `total` and `soluble` are the weighted mean grades of the `count` samples that have both, and `ratio` is the
        second over the first. `p25`, `median` and `p75` are of the samples' own ratios.
        """
        import pandas as pd

        return pd.DataFrame(self._rows, columns=list(_COLUMNS))


def solubility_ratios(assays: ArrayLike, geology: Any = None, *, weights: ArrayLike | None = None) -> Solubility:
    """Describe the soluble share of the copper by lithology, alteration or mineral zone.

    Args:
        assays: (n, 4) TCu, S1, S2 and S3, or (n, 3) without S3; NaN where not measured. Samples with a soluble grade
            above the total, or a negative one, are rejected with a warning.
        geology: (n,) labels, or a DataFrame or mapping of such columns, each described on its own.
        weights: (n,) declustering weights.

    >>> found = solubility_ratios([[1, 0.9, 0.5], [3, 0.3, 0.1]], ["ox", "ox"])
    >>> found.to_frame()["ratio"].round(6).tolist()
    [0.3, 0.15]
    """
    grades, rejected = screened(assays)
    shares, ratios = checked_weights(weights, grades[:, 0]), ratios_of(grades)
    columns = {WHOLE: np.full(len(grades), WHOLE)} if geology is None else _geology(geology, assays, len(grades))
    rows = []
    for name, column in columns.items():
        for label, members in grouped(column).items():
            for v in np.flatnonzero(~np.isnan(grades[:, 1:]).all(axis=0)):
                own = members[~np.isnan(grades[members, v + 1]) & (shares[members] > 0)]
                total, soluble = shares[own] @ grades[own][:, [0, v + 1]] / (shares[own].sum() or np.nan)
                rich = own[grades[own, 0] > 0]
                spread = quantiles(ratios[rich, v], shares[rich], [0.25, 0.5, 0.75]) if len(rich) else [np.nan] * 3
                counts = len(own), int(rejected[members].sum())
                rows.append((name, label, ASSAYS[v + 1], *counts, total, soluble, soluble / (total or np.nan), *spread))
    return Solubility(ratios, rejected, rows)


def _geology(given: Any, beside: Any, length: int) -> dict[str, Labels]:
    checks.same_rows(beside, given)
    if hasattr(given, "items") and getattr(given, "ndim", 2) == 2:
        named = [(str(name), column) for name, column in given.items()]
    elif getattr(given, "ndim", 1) == 2:
        named = [(str(k), column) for k, column in enumerate(given.T, 1)]
    else:
        named = [(str(getattr(given, "name", None) or "geology"), given)]
    if not named or len(dict(named)) < len(named):
        raise GslibError("geology needs at least one column of labels, and a name of its own for each")
    columns = {name: labels(column, length, "geology") for name, column in named}
    for name, column in columns.items():
        if (found := len(np.unique(column))) > MAX_DOMAINS:
            raise GslibError(f"{name} has {found:,} labels, beyond the limit of {MAX_DOMAINS}; are those grades?")
    return columns


@dataclass(frozen=True, eq=False, repr=False)
class PrincipalUnits(ShortRepr):
    """Each sample's unit in `labels`, from 0 in the order of the first grade's mean, and -1 for none.

    `scores` is (samples, components), `loadings` (components, `features`), and `explained` each component's share
    of the variance. `contacts` is the `contact_analysis` of the first grade.
    """

    labels: Ints
    scores: Floats
    loadings: Floats
    features: tuple[str, ...]
    explained: Floats
    contacts: Contacts
    _xyz: Floats = field(repr=False)
    _grade: Floats = field(repr=False)

    def to_frame(self) -> pd.DataFrame:
        """A row for each sample: its coordinates, unit and scores."""
        import pandas as pd

        scores = {f"component_{k}": column for k, column in enumerate(self.scores.T, 1)}
        return pd.DataFrame(dict(zip("xyz", self._xyz.T, strict=False)) | {"unit": self.labels} | scores)

    def lagged_scatter(self, pair: Any, lag: int = 1) -> tuple[Floats, Floats]:
        """The first grade at each end of the pairs of samples that straddle a contact, for `plot_scatter`.

        `pair` is two units that touch. `lag` counts from 0, as do the columns of `contacts.separation`.
        """
        from scipy.spatial import KDTree

        row, turned = self.contacts._row(pair)
        lag, step = checks.whole("lag", lag, most=_LAGS), self.contacts._reach / _LAGS
        placed = ~np.isnan(self._xyz).any(axis=1)
        a, b = (np.flatnonzero((self.labels == int(unit)) & placed) for unit in self.contacts.pairs[row])
        near = KDTree(self._xyz[a]).sparse_distance_matrix(
            KDTree(self._xyz[b]), (lag + 0.5) * step, output_type="ndarray"
        )
        near = near[near["v"] >= (lag - 0.5) * step]
        first, second = self._grade[a[near["i"]]], self._grade[b[near["j"]]]
        return (second, first) if turned else (first, second)


def principal_units(
    xyz: ArrayLike,
    values: ArrayLike,
    geology: Any,
    *,
    units: int = 3,
    components: int | None = None,
    distance: float | None = None,
    seed: int = 0,
) -> PrincipalUnits:
    """Group samples by k-means on the principal components of their geology and grades.

    Each category becomes an indicator, so the codes' numbers play no part. Each grade, and each geological
    column's indicators together, are scaled to a variance of 1.

    Args:
        xyz: (n, 2) or (n, 3) coordinates, which serve only the contacts.
        values: (n,) or (n, grades). A sample that lacks a grade or a label gets the unit -1.
        geology: (n,) labels, or a DataFrame or mapping of such columns.
        components: how many to keep; by default enough for 80% of the variance and for the units.
        distance: how far to look across the contacts, in four lags; by default four times the samples' spacing.

    >>> line = [[0, 0], [1, 0], [2, 0], [3, 0]]
    >>> principal_units(line, [2.0, 2.2, 0.4, 0.5], ["ox", "ox", "su", "su"], units=2).labels.tolist()
    [1, 1, 0, 0]
    """
    from scipy.spatial import KDTree
    from sklearn.cluster import KMeans
    from sklearn.decomposition import PCA

    points = checks.coordinates("xyz", xyz).copy()
    grades, columns = checks.columns("values", values, len(points)), _geology(geology, xyz, len(points))
    units, seed = checks.whole("units", units, least=2, most=MAX_DOMAINS), checks.whole("seed", seed)
    checks.same_rows(xyz, values)
    checks.warn_of_sentinels("values", grades, "replace it by NaN")
    kept = ~np.isnan(grades).any(axis=1) & np.all([column != "" for column in columns.values()], axis=0)
    if lost := int(np.count_nonzero(~kept & ~np.isnan(grades).all(axis=1))):
        warn(f"{counted(lost, 'sample')} without a unit, for a missing grade or label")
    features = list(names_of(values, grades.shape[1]))
    features = [str(getattr(values, "name", None) or "grade")] if np.ndim(values) == 1 else features
    parts = list(grades[kept].T[:, :, None])
    for name, column in columns.items():
        categories = list(grouped(column[kept]))
        features += [f"{name} {category}" for category in categories]
        parts.append((column[kept, None] == np.array(categories, dtype=str)).astype(float))
    if (distinct := len(np.unique(np.hstack(parts), axis=0))) < units:
        raise GslibError(f"{counted(distinct, 'distinct sample')} with every grade and label cannot form {units} units")

    table = np.hstack([(p - p.mean(axis=0)) / np.sqrt(p.var(axis=0).sum()) if np.ptp(p) else 0 * p for p in parts])
    analysis = PCA(svd_solver="full").fit(table)
    explained = analysis.explained_variance_ratio_
    rank = int(np.count_nonzero(explained > 1e-12))
    enough = min(max(int(np.searchsorted(np.cumsum(explained), _EXPLAINED)) + 1, units - 1), rank)
    count = enough if components is None else checks.whole("components", components, least=1, most=rank)
    scores = np.full((len(points), count), np.nan)
    scores[kept] = analysis.transform(table)[:, :count]
    if len(np.unique(scores[kept].round(9), axis=0)) < units:
        raise GslibError(f"{counted(count, 'component')} cannot tell {units} units apart; keep more")
    found = KMeans(units, n_init=10, random_state=seed).fit_predict(scores[kept])
    unit = np.full(len(points), -1)
    unit[kept] = np.argsort(np.argsort(np.bincount(found, grades[kept, 0]) / np.bincount(found)))[found]

    if distance is None:
        places = np.unique(points[kept & ~np.isnan(points).any(axis=1)], axis=0)
        distance = _LAGS * float(np.median(KDTree(places).query(places, 2)[0][:, 1])) if len(places) > 1 else 1.0
    with quietly():
        contacts = contact_analysis(points, grades[:, 0], np.where(kept, unit, np.nan), distance=distance, bins=_LAGS)
    vars(contacts)["_name"] = features[0]
    loadings = analysis.components_[:count]
    return PrincipalUnits(
        unit, scores, loadings, tuple(features), explained[:count], contacts, points, grades[:, 0].copy()
    )
