"""The soluble share of the copper, described by lithology, alteration or mineral zone."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base.aligned import aligned
from pygslib_lite.base.arrays import Flags, Floats, Ints
from pygslib_lite.base.labels import Labels, grouped, labels
from pygslib_lite.base.reprs import ShortRepr
from pygslib_lite.base.weights import checked_weights, quantiles
from pygslib_lite.errors import GslibError
from pygslib_lite.mining.domains.capping import WHOLE
from pygslib_lite.mining.domains.contacts import MAX_DOMAINS
from pygslib_lite.mining.leach.minerals import ASSAYS, S1, S2, S3, TCU, ratios_of, screened

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = ("by", "label", "assay", "count", "rejected", "total", "soluble", "ratio", "p25", "median", "p75")


@dataclass(frozen=True, eq=False, repr=False)
class Solubility(ShortRepr):
    """The ratios that `solubility_ratios` found. `to_frame` sums them up by geology.

    Attributes:
        ratios: (n, 3) each sample's S1/TCu, S2/TCu and S3/TCu, with NaN where it lacks an assay or has no copper.
        rejected: (n,) whether the sample has a negative assay, or a soluble grade above its total.
    """

    ratios: Floats
    rejected: Flags
    _rows: list[tuple[Any, ...]] = field(repr=False)

    def to_frame(self) -> pd.DataFrame:
        """A row for each geological column (`by`), each `label` and each soluble `assay`.

        `total` and `soluble` are the weighted mean grades of the `count` samples that have both, and `ratio` is the
        second over the first. `p25`, `median` and `p75` are the quartiles of the samples' own ratios.
        """
        import pandas as pd

        return pd.DataFrame(self._rows, columns=list(_COLUMNS))


class _Statistics(NamedTuple):
    """One soluble assay in one group of samples, as the last columns of `Solubility.to_frame`."""

    total: float
    soluble: float
    ratio: float
    p25: float = np.nan
    median: float = np.nan
    p75: float = np.nan


@aligned(samples="assays geology weights")
def solubility_ratios(assays: ArrayLike, geology: Any = None, *, weights: ArrayLike | None = None) -> Solubility:
    """Describe the soluble share of the copper by lithology, alteration or mineral zone.

    Args:
        assays: (n, 4) TCu, S1, S2 and S3 in % Cu, or (n, 3) without S3, with NaN where not measured. Samples with a
            soluble grade above the total, or a negative one, are rejected with a warning.
        geology: (n,) labels, or a DataFrame or mapping of such columns, each of which is described on its own.
            None takes all the samples together.
        weights: (n,) declustering weights.

    Returns:
        Each sample's ratios, and through `to_frame` those of each label.

    References:
        Rojas Riveros (2020), Modelamiento geoestadístico de la lixiviabilidad de un yacimiento de cobre.
        Master's thesis, Universidad de Chile.

    >>> found = solubility_ratios([[1, 0.9, 0.5], [3, 0.3, 0.1]], ["ox", "ox"])
    >>> found.to_frame()["ratio"].round(6).tolist()
    [0.3, 0.15]
    """
    grades, rejected = screened(assays)
    sample_weights = checked_weights(weights, grades[:, TCU])
    columns = {WHOLE: np.full(len(grades), WHOLE)}
    if geology is not None:
        columns = geological_columns(geology, len(grades))
    measured = [assay for assay in (S1, S2, S3) if not np.isnan(grades[:, assay]).all()]

    rows = []
    for name, column in columns.items():
        for label, members in grouped(column).items():
            rejected_count = int(rejected[members].sum())
            for assay in measured:
                used = members[~np.isnan(grades[members, assay]) & (sample_weights[members] > 0)]
                statistics = _statistics(grades, sample_weights, used, assay)
                rows.append((name, label, ASSAYS[assay], len(used), rejected_count, *statistics))
    return Solubility(ratios_of(grades), rejected, rows)


def _statistics(grades: Floats, weights: Floats, rows: Ints, assay: int) -> _Statistics:
    """The mean grades of some rows, their ratio, and the quartiles of the rows' own ratios."""
    totals = weights[rows] @ grades[rows][:, [TCU, assay]]
    total, soluble = totals / (weights[rows].sum() or np.nan)
    ratio = soluble / (total or np.nan)
    with_copper = rows[grades[rows, TCU] > 0]
    if not len(with_copper):
        return _Statistics(total, soluble, ratio)
    own_ratios = grades[with_copper, assay] / grades[with_copper, TCU]
    quartiles = quantiles(own_ratios, weights[with_copper], [0.25, 0.5, 0.75])
    return _Statistics(total, soluble, ratio, *quartiles)


def geological_columns(given: Any, length: int) -> dict[str, Labels]:
    """The checked labels of each geological column, by name."""
    if hasattr(given, "items") and getattr(given, "ndim", 2) == 2:  # It is a DataFrame or a mapping.
        named = [(str(name), column) for name, column in given.items()]
    elif getattr(given, "ndim", 1) == 2:
        named = [(str(number), column) for number, column in enumerate(given.T, 1)]
    else:
        name = getattr(given, "name", None) or "geology"
        named = [(str(name), given)]
    if not named or len(dict(named)) < len(named):
        raise GslibError("geology needs at least one column of labels, and a name of its own for each")

    columns = {name: labels(column, length, "geology") for name, column in named}
    for name, column in columns.items():
        count = len(np.unique(column))
        if count > MAX_DOMAINS:
            raise GslibError(f"{name} has {count:,} labels, beyond the limit of {MAX_DOMAINS}; are those grades?")
    return columns
