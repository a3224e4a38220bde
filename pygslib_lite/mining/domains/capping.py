"""Statistics by domain, and the capping of high grades."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.labels import grouped, label_of, labels
from pygslib_lite.base.reprs import ShortRepr
from pygslib_lite.base.weights import checked_weights, quantiles
from pygslib_lite.errors import GslibError, counted, some_of, warn

if TYPE_CHECKING:
    import pandas as pd

#: The one domain of data that have none.
WHOLE = "all"
_QUANTILES = {"minimum": 0, "p25": 0.25, "median": 0.5, "p75": 0.75, "p95": 0.95, "p99": 0.99, "maximum": 1}


@dataclass(frozen=True, eq=False, repr=False)
class Capped(ShortRepr):
    """The capped `values` and, for each of the `domains`, what its cap did.

    `caps` is NaN where there is none, `capped` counts the values that were above it, and `metal_removed`
    is a share of the domain's weighted sum, from 0 to 1.
    """

    values: Floats
    domains: list[str]
    caps: Floats
    capped: Ints
    metal_removed: Floats
    _removed_in_all: float = field(repr=False)

    def to_frame(self) -> pd.DataFrame:
        """A row for each domain, indexed by its label."""
        import pandas as pd

        columns = {"cap": self.caps, "capped": self.capped, "metal_removed": self.metal_removed}
        return pd.DataFrame(columns, index=pd.Index(self.domains, name="domain"))


def domain_statistics(
    values: ArrayLike, domains: ArrayLike | None = None, *, weights: ArrayLike | None = None
) -> pd.DataFrame:
    """Weighted statistics of (n,) values, in a row for each domain, indexed by its label as text.

    The columns are `count`, `weight_share`, `mean`, `std`, `cv`, `minimum`, `p25`, `median`, `p75`, `p95`, `p99`
    and `maximum`. NaN values and zero or NaN weights take no part. The variance divides by the total weight, and
    quantiles use mid-point probabilities, as in the plots. Samples without a label have the row "";
    without `domains` the one row is "all".

    >>> domain_statistics([1, 3, 8], [1, 1.0, "ox"], weights=[3, 1, 1])["mean"].to_dict()
    {'1': 1.5, 'ox': 8.0}
    """
    import pandas as pd

    grades, shares, members = _inputs(values, domains, weights)
    names = ["count", "weight_share", "mean", "std", "cv", *_QUANTILES]
    table, total = np.full((len(members), len(names)), np.nan), shares.sum()
    for numbers, rows in zip(table, members.values(), strict=True):
        own, weight = (array[rows][shares[rows] > 0] for array in (grades, shares))
        numbers[:2] = len(own), weight.sum() / total
        if len(own):
            mean = own[0] + np.average(own - own[0], weights=weight)  # so that a constant has a deviation of 0
            deviation = np.sqrt(np.average((own - mean) ** 2, weights=weight))
            numbers[2:5] = mean, deviation, deviation / mean if own.min() >= 0 < mean else np.nan
            numbers[5:] = quantiles(own, weight, list(_QUANTILES.values()))
    return pd.DataFrame(table, index=pd.Index(list(members), name="domain"), columns=names).astype({"count": int})


def cap(values: ArrayLike, caps: Any, *, domains: ArrayLike | None = None, weights: ArrayLike | None = None) -> Capped:
    """Lower each of (n,) values to its domain's cap, and measure the metal that this removes.

    `caps` is one number for every sample, or a mapping from labels to numbers. A domain that it leaves out,
    or gives None or NaN, is not capped. The weights, such as length times a declustering weight, count only
    towards the share of metal. NaN stays NaN.

    >>> result = cap([1, 9, 2, 6], {"ox": 4}, domains=["ox", "ox", "su", "su"])
    >>> result.values.tolist(), result.capped.tolist(), result.metal_removed.tolist()
    ([1.0, 4.0, 2.0, 6.0], [1, 0], [0.5, 0.0])
    """
    grades, shares, members = _inputs(values, domains, weights)
    if not hasattr(caps, "items"):
        limits = dict.fromkeys(members, checks.number("the cap", caps, above=0))
    elif domains is None:
        raise GslibError("caps by domain need the domain of each sample: pass domains=, or give one number")
    else:
        limits = _by_label(caps, members)
        if "" in members and "" not in limits and (loose := int(np.isfinite(grades[members[""]]).sum())):
            warn(f"{counted(loose, 'sample')} without a domain left uncapped")
    tops, lowered = np.array([limits.get(label, np.nan) for label in members]), grades.copy()
    sums = np.zeros((len(members), 3))
    for numbers, top, rows in zip(sums, tops, members.values(), strict=True):
        above = rows[grades[rows] > top]
        lowered[above] = top
        numbers[:] = len(above), (grades[above] - top) @ shares[above], np.nan_to_num(grades[rows]) @ shares[rows]
    count, removed, metal = sums.T
    in_all = float(_share(removed.sum(), metal.sum()))
    return Capped(lowered, list(members), tops, count.astype(int), _share(removed, metal), in_all)


def _share(removed: Floats, metal: Floats) -> Floats:
    return np.where(removed > 0, removed / np.where(metal > 0, metal, np.nan), 0.0)


def _inputs(values: Any, domains: Any, weights: Any) -> tuple[Floats, Floats, dict[str, Ints]]:
    """The values, their weights, and the rows of each domain."""
    grades = checks.floats("values", values)
    grades = checks.column("values", grades, len(np.atleast_1d(grades)))
    checks.warn_of_sentinels("values", grades, "replace it by NaN")
    for other in (domains, weights):
        checks.same_rows(values, other)
    members = {WHOLE: np.arange(len(grades))} if domains is None else grouped(labels(domains, len(grades)))
    return grades, checked_weights(weights, grades), members


def _by_label(caps: Any, members: dict[str, Ints]) -> dict[str, float]:
    limits = {}
    for key, given in caps.items():
        if (label := label_of(key)) not in members:
            known = some_of([repr(name) for name in members])
            raise GslibError(f"there is a cap for domain {label!r}, but no sample is in it; the domains are {known}")
        if label in limits:
            raise GslibError(f"domain {label!r} has two caps; keep one")
        limits[label] = checks.number(f"the cap of domain {label!r}", given, above=0) if label_of(given) else np.nan
    return limits
