"""The Markov models, which give the coregionalization of a primary and a secondary variable from their correlation.

See Journel (1999), Markov models for cross-covariances.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from pygslib_lite.engine.covariance import StructureType, Term
from pygslib_lite.errors import GslibError


def markov_one(primary: Sequence[Term], correlation: float, secondary_variance: float) -> list[Term]:
    """The terms of two variables whose covariances all have the shape of the primary's."""
    primary_variance = _sill(primary)
    covariance = correlation * np.sqrt(primary_variance * secondary_variance)
    return _scaled(primary, [[primary_variance, covariance], [covariance, secondary_variance]])


def markov_two(
    secondary: Sequence[Term], residual: Sequence[Term], correlation: float, primary_variance: float
) -> list[Term]:
    """The terms of a primary that is a multiple of the secondary plus an independent residual.

    Only the shape of the residual's model counts: its sill is what the secondary leaves of the primary's variance.
    """
    secondary_variance = _sill(secondary)
    covariance = correlation * np.sqrt(primary_variance * secondary_variance)
    explained = correlation**2 * primary_variance
    shared = _scaled(secondary, [[explained, covariance], [covariance, secondary_variance]])
    return shared + _scaled(residual, [[primary_variance - explained, 0.0], [0.0, 0.0]])


def _sill(terms: Sequence[Term]) -> float:
    """The total sill of a model of one variable."""
    sills = [term.sill.item() for term in terms]
    if any(term.type == StructureType.POWER for term in terms) or min(sills) < 0 or sum(sills) == 0:
        raise GslibError("a Markov model needs variograms with a sill above 0, and without a negative structure")
    return float(sum(sills))


def _scaled(terms: Sequence[Term], total: ArrayLike) -> list[Term]:
    """The terms with sill matrices that keep their proportions, and add up to a total."""
    sill = _sill(terms)
    return [term._replace(sill=term.sill.item() / sill * np.array(total, dtype=float)) for term in terms]
