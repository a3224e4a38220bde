"""The par lines of a model of several variables.

A par file gives a variogram for each pair of variables. The engine takes a linear model of coregionalization (LMC),
in which each structure has a matrix of sills. `terms` turns the first into the second.
"""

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
    """The lines of the models. The arguments are the template's direct and cross variograms of two variables."""
    items: list[Item] = [
        Numbers("1 1", "variables", "i, j", first=SOME, second=SOME),
        par_lines.ModelLines(tuple(first), cross=True),
    ]
    return Repeat("models", None, "For each pair of variables, in any order.", items, ["1 2", *cross, "2 2", *second])


def terms(par: Parameters) -> list[Term]:
    """The model's terms. Structures of one shape share a sill matrix, whichever pairs of variables have them."""
    by_pair = _terms_by_pair(par)
    by_shape: dict[tuple[object, ...], Term] = {}
    for i, j in combinations_with_replacement(range(par.variables), 2):
        if (i, j) not in by_pair:
            raise par.error("models", f"the model of the variables {i + 1} and {j + 1} is missing")
        total_sill = sum(term.sill.item() for term in by_pair[i, j])
        if i == j and not total_sill > 0:
            raise par.error("models", f"the model gives variable {i + 1} no variance")

        for term in by_pair[i, j]:
            shape = _shape(term)
            if shape not in by_shape:
                by_shape[shape] = term._replace(sill=np.zeros((par.variables, par.variables)))
            sills = by_shape[shape].sill
            sills[i, j] += term.sill.item()
            sills[j, i] = sills[i, j]
    return list(by_shape.values())


def invalid(merged: list[Term]) -> str | None:
    """What keeps the terms from being a valid LMC, or None if they are one."""
    names = [_name(term) for term in merged if not is_semidefinite(term.sill)]
    if not names:
        return None
    return (
        "the models are not a valid linear model of coregionalization: "
        f"the sills are not positive semi-definite for {', '.join(names)}"
    )


def _terms_by_pair(par: Parameters) -> dict[tuple[int, int], list[Term]]:
    """The terms of each pair of variables i <= j, numbered from 0. A pair may come twice, but with one model."""
    by_pair: dict[tuple[int, int], list[Term]] = {}
    for model in par.models:
        i, j = sorted((model.first - 1, model.second - 1))
        if j >= par.variables:
            raise model.error("first", f"there is no variable {j + 1}")
        if (i, j) in by_pair and _comparable(by_pair[i, j]) != _comparable(model.terms):
            raise model.error("first", f"the variables {i + 1} and {j + 1} already have another model")
        by_pair[i, j] = model.terms
    return by_pair


def _shape(term: Term) -> tuple[object, ...]:
    """What makes two terms one structure. The angles of an isotropic term do not matter."""
    is_isotropic = len(set(term.ranges)) == 1
    if is_isotropic:
        return term.type, term.ranges
    return term.type, term.ranges, term.angles


def _name(term: Term) -> str:
    """A term as a message names it."""
    if term.type == StructureType.NUGGET:
        return "the nugget"
    return f"type {term.type} with range {term.ranges[0]:g}"


def _comparable(terms: list[Term]) -> list[object]:
    """The terms of one pair of variables without arrays, so that == compares them."""
    return [(term.type, term.sill.item(), term.ranges, term.angles) for term in terms]
