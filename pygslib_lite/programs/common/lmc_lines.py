"""The par lines of a model of several variables: a variogram for each pair."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np

from pygslib_lite.engine.covariance import StructureType, Term
from pygslib_lite.model import is_semidefinite
from pygslib_lite.programs.common import par_lines
from pygslib_lite.programs.schema import SOME, Field, Item, Numbers, Parameters, Repeat

VARIABLES = Numbers("2", "number of variables", "nvr", variables=Field(int, least=1, most=1000))


def lines(first: Sequence[str], cross: Sequence[str], second: Sequence[str]) -> Repeat:
    """With these examples of the three models of two variables."""
    items: list[Item] = [
        Numbers("1 1", "variables", "i, j", first=SOME, second=SOME),
        par_lines.ModelLines(tuple(first), cross=True),
    ]
    return Repeat("models", None, "For each pair of variables, in any order.", items, ["1 2", *cross, "2 2", *second])


def terms(par: Parameters) -> list[Term]:
    """Structures of one shape share a sill matrix, whichever pairs have them."""
    given: dict[tuple[int, int], list[Term]] = {}
    for lines in par.models:
        i, j = sorted((lines.first - 1, lines.second - 1))
        if j >= par.variables:
            raise lines.error("first", f"there is no variable {j + 1}")
        if (i, j) in given and _plain(given[i, j]) != _plain(lines.terms):
            raise lines.error("first", f"the variables {i + 1} and {j + 1} already have another model")
        given[i, j] = lines.terms
    sills: dict[tuple[object, ...], Term] = {}
    for i, j in combinations_with_replacement(range(par.variables), 2):
        if (i, j) not in given:
            raise par.error("models", f"the model of the variables {i + 1} and {j + 1} is missing")
        if i == j and not sum(term.sill.item() for term in given[i, j]) > 0:
            raise par.error("models", f"the model gives variable {i + 1} no variance")
        for term in given[i, j]:
            shape = (term.type, term.ranges, term.angles if len(set(term.ranges)) > 1 else None)
            matrix = sills.setdefault(shape, term._replace(sill=np.zeros((par.variables,) * 2))).sill
            matrix[i, j] = matrix[j, i] = matrix[i, j] + term.sill.item()
    return list(sills.values())


def invalid(merged: list[Term]) -> str | None:
    """What keeps the terms from being an LMC."""
    wrong = [term for term in merged if not is_semidefinite(term.sill)]
    named = (
        "the nugget" if t.type == StructureType.NUGGET else f"type {t.type} with range {t.ranges[0]:g}" for t in wrong
    )
    problem = f"the sills are not positive semi-definite for {', '.join(named)}"
    return f"the models are not a valid linear model of coregionalization: {problem}" if wrong else None


def _plain(terms: list[Term]) -> list[object]:
    return [(term.type, term.sill.item(), term.ranges, term.angles) for term in terms]
