"""Statistics by domain, and the capping of high grades. The capping program is a thin layer over them."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.base import checks
from pygslib_lite.base.aligned import aligned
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
_STATISTICS = ["count", "weight_share", "mean", "std", "cv", *_QUANTILES]


@dataclass(frozen=True, eq=False, repr=False)
class Capped(ShortRepr):
    """The result of `cap`: the capped values, and what the cap of each domain did.

    Attributes:
        values: (n,) values after capping.
        domains: The labels of the domains, as text.
        caps: (domains,) caps in the units of the values, with NaN where there is none.
        capped: (domains,) counts of the values that were above the cap.
        metal_removed: (domains,) shares of each domain's weighted sum, from 0 to 1.
    """

    values: Floats
    domains: list[str]
    caps: Floats
    capped: Ints
    metal_removed: Floats
    _removed_in_all: float = field(repr=False)

    def to_frame(self) -> pd.DataFrame:
        """A table with a row for each domain, indexed by its label."""
        import pandas as pd

        columns = {"cap": self.caps, "capped": self.capped, "metal_removed": self.metal_removed}
        return pd.DataFrame(columns, index=pd.Index(self.domains, name="domain"))


@aligned(samples="values domains weights")
def domain_statistics(
    values: ArrayLike, domains: ArrayLike | None = None, *, weights: ArrayLike | None = None
) -> pd.DataFrame:
    """Weighted statistics of one variable in each domain.

    The variance divides by the total weight, and quantiles use mid-point probabilities, as in the plots.

    Args:
        values: (n,) values. NaN takes no part.
        domains: (n,) labels, numbers or text. Samples without a label have the row "". Without `domains` the one
            row is "all".
        weights: (n,) weights, such as those of declustering; equal by default. A sample with 0 or NaN takes no part.

    Returns:
        A table with a row for each domain, indexed by its label as text. The columns are `count`, `weight_share`,
        `mean`, `std`, `cv`, `minimum`, `p25`, `median`, `p75`, `p95`, `p99` and `maximum`.

    >>> domain_statistics([1, 3, 8], [1, 1.0, "ox"], weights=[3, 1, 1])["mean"].to_dict()
    {'1': 1.5, 'ox': 8.0}
    """
    import pandas as pd

    grades, sample_weights, rows_of_domain = _checked_inputs(values, domains, weights)
    total_weight = sample_weights.sum()
    records = []
    for rows in rows_of_domain.values():
        used = rows[sample_weights[rows] > 0]
        records.append(_statistics(grades[used], sample_weights[used], total_weight))
    index = pd.Index(list(rows_of_domain), name="domain")
    return pd.DataFrame(records, index=index, columns=_STATISTICS, dtype=float).astype({"count": int})


def _statistics(grades: Floats, weights: Floats, total_weight: float) -> dict[str, float]:
    """One row of `domain_statistics`. A domain without samples has only a count and a share."""
    row = {"count": len(grades), "weight_share": weights.sum() / total_weight}
    if not len(grades):
        return row
    # Averaging the differences from one grade gives a constant a standard deviation of exactly 0.
    mean = grades[0] + np.average(grades - grades[0], weights=weights)
    row["mean"] = mean
    row["std"] = np.sqrt(np.average((grades - mean) ** 2, weights=weights))
    if grades.min() >= 0 and mean > 0:
        row["cv"] = row["std"] / mean
    row.update(zip(_QUANTILES, quantiles(grades, weights, list(_QUANTILES.values())), strict=True))
    return row


@aligned(samples="values domains weights")
def cap(values: ArrayLike, caps: Any, *, domains: ArrayLike | None = None, weights: ArrayLike | None = None) -> Capped:
    """Lower each value to its domain's cap, and measure the metal that this removes.

    Args:
        values: (n,) grades. NaN stays NaN.
        caps: One number for every sample, or a mapping from labels to numbers, in the units of the values.
            A domain that the mapping leaves out, or gives None or NaN, is not capped.
        domains: (n,) labels, numbers or text. A mapping of caps needs them.
        weights: (n,) weights, such as length times a declustering weight. They count only in the share of metal.

    Returns:
        The capped values and, for each domain, the number capped and the share of metal removed.

    References:
        Rossi and Deutsch (2014), Mineral Resource Estimation.

    >>> result = cap([1, 9, 2, 6], {"ox": 4}, domains=["ox", "ox", "su", "su"])
    >>> result.values.tolist(), result.capped.tolist(), result.metal_removed.tolist()
    ([1.0, 4.0, 2.0, 6.0], [1, 0], [0.5, 0.0])
    """
    grades, sample_weights, rows_of_domain = _checked_inputs(values, domains, weights)
    if not hasattr(caps, "items"):
        cap_of_domain = dict.fromkeys(rows_of_domain, checks.number("the cap", caps, above=0))
    elif domains is None:
        raise GslibError("caps by domain need the domain of each sample: pass domains=, or give one number")
    else:
        cap_of_domain = _checked_caps(caps, rows_of_domain)
        if "" in rows_of_domain and "" not in cap_of_domain:
            unlabelled = int(np.isfinite(grades[rows_of_domain[""]]).sum())
            if unlabelled:
                warn(f"{counted(unlabelled, 'sample')} without a domain left uncapped")

    domain_caps = np.array([cap_of_domain.get(label, np.nan) for label in rows_of_domain])
    capped_grades = grades.copy()
    counts = np.zeros(len(domain_caps), dtype=int)
    removed = np.zeros(len(domain_caps))
    metal = np.zeros(len(domain_caps))
    for k, rows in enumerate(rows_of_domain.values()):
        above = rows[grades[rows] > domain_caps[k]]
        capped_grades[above] = domain_caps[k]
        counts[k] = len(above)
        removed[k] = (grades[above] - domain_caps[k]) @ sample_weights[above]
        metal[k] = np.nan_to_num(grades[rows]) @ sample_weights[rows]
    return Capped(
        values=capped_grades,
        domains=list(rows_of_domain),
        caps=domain_caps,
        capped=counts,
        metal_removed=_share_removed(removed, metal),
        _removed_in_all=float(_share_removed(removed.sum(), metal.sum())),
    )


def _share_removed(removed: Any, metal: Any) -> Floats:
    """The ratio of the two: 0 where nothing was removed, and otherwise NaN where the metal is not positive."""
    share = removed / np.where(metal > 0, metal, np.nan)
    return np.where(removed > 0, share, 0.0)


def _checked_inputs(values: Any, domains: Any, weights: Any) -> tuple[Floats, Floats, dict[str, Ints]]:
    """The values, their weights, and the rows of each domain."""
    grades = checks.floats("values", values)
    grades = checks.column("values", grades, len(np.atleast_1d(grades)))
    checks.warn_of_sentinels("values", grades, "replace it by NaN")
    rows_of_domain = {WHOLE: np.arange(len(grades))} if domains is None else grouped(labels(domains, len(grades)))
    return grades, checked_weights(weights, grades), rows_of_domain


def _checked_caps(caps: Any, rows_of_domain: dict[str, Ints]) -> dict[str, float]:
    """The user's mapping with its labels as text, and with NaN for no cap."""
    cap_of_domain = {}
    for key, given in caps.items():
        label = label_of(key)
        if label not in rows_of_domain:
            known = some_of([repr(name) for name in rows_of_domain])
            raise GslibError(f"there is a cap for domain {label!r}, but no sample is in it; the domains are {known}")
        if label in cap_of_domain:
            raise GslibError(f"domain {label!r} has two caps; keep one")
        is_missing = label_of(given) == ""
        cap_of_domain[label] = np.nan if is_missing else checks.number(f"the cap of domain {label!r}", given, above=0)
    return cap_of_domain
