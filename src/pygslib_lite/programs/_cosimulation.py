"""What tbsim and maxsim share: the par lines and the steps from grades to block grades."""

from typing import Any, NamedTuple

import numpy as np

from .. import _checks
from .._checks import Floats
from .._parts import Maker, by_realizations, in_batches
from .._targets import Targets
from ..errors import counted
from ..grid import Grid
from ..io.files import is_store
from ..io.schema import COUNT, FLAG, Field, Item, Numbers, Parameters, Repeat
from ..kriging.samples import averaged_in_place
from ..search import Search
from ..simulation.turning_bands import MAX_LINES
from ..transforms.normal_scores import NormalScores
from ..transforms.tails import HYPERBOLIC, LINEAR
from . import _estimation, _lines, _lmc, _simulation, _tails
from ._inputs import Input

WRITES = "a column for each variable, and a record for each block of each realization."


def lines(program: str, units: str) -> list[Item]:
    return [
        _simulation.DATA,
        _lmc.VARIABLES,
        Numbers(
            "2 3 4 5 6 0",
            "columns: x, y, z, each variable, weight",
            xyz=Field(int, least=0, count=3),
            columns=Field(int, least=0, count=lambda par: par.variables),
            weight=COUNT,
        ),
        _lines.TRIMMING,
        Numbers(
            "1",
            f"1 transforms to {units} and back",
            note="Ties are ranked by their surroundings.",
            transform=FLAG,
        ),
        Repeat("ends", lambda par: par.variables, "For each variable.", _tails.lines(), more=["0 5", "1 1", "1 1"]),
        _lines.output_or_store(f"{program}.out"),
        _simulation.REALIZATIONS,
        _lines.GridLines(),
        Numbers(
            "1 1 1",
            "points per block along x, y, z",
            note="They are simulated and transformed back, and then averaged.",
            discretization=Field(int, least=1, count=3),
        ),
        Numbers("69069", "random seed", seed=Field(int, least=0, most=2**53)),
        Numbers("1000", "lines for each structure", lines=Field(int, least=1, most=MAX_LINES)),
        Numbers("32", "maximum of sample locations", max_data=_lines.MOST_DATA),
        _lines.OCTANTS,
        _lines.RADII,
        _lines.ANGLES,
    ]


class Grades(NamedTuple):
    xyz: Floats
    values: Floats
    weights: Floats | None
    transforms: list[NormalScores]  # none without the transform


def read(par: Parameters) -> tuple[list[str], Grades | None]:
    """The names of the variables, and the data if there are any."""
    if not par.data:
        if par.transform:
            raise par.error("transform", "the transform needs the data file")
        return [f"value {v + 1}" for v in range(par.variables)], None
    data = Input(par, "data", "columns")
    xyz = data.coordinates(par.xyz, par.grid.origin)
    values = np.column_stack([data.trimmed(column or -1, needed=True) for column in par.columns])
    values = averaged_in_place(xyz, values) if par.transform else values
    weights = data.raw(par.weight) if par.weight else None
    pairs = zip(par.ends, values.T, strict=True) if par.transform else ()
    transforms = [_transform(ends, own, weights, xyz) for ends, own in pairs]
    return [data.name(column) for column in par.columns], Grades(xyz, values, weights, transforms)


def _transform(lines: Parameters, values: Floats, weights: Floats | None, xyz: Floats) -> NormalScores:
    zmin, zmax, *tails = _tails.tails(lines, float(np.nanmax(values)))
    lower, upper = (
        "linear" if tail.option == LINEAR else ("hyperbolic" if tail.option == HYPERBOLIC else "power", tail.parameter)
        for tail in tails
    )
    with lines.blame("zmin"):
        return NormalScores(values, weights=weights, xyz=xyz, limits=(zmin, zmax), lower_tail=lower, upper_tail=upper)


def write(par: Parameters, title: str, names: list[str], make: Maker, inputs: Any) -> str:
    """The block grades that `make` gives, to a store or a GeoEAS file. Gives the run's summary."""
    if not is_store(par.output):
        return _simulation.write(par, title, names, in_batches(make, par.realizations, par.grid.size * par.variables))
    inputs = title, inputs, par.discretization, par.lines, search(par)
    by_realizations(make, par.realizations, Targets(par.grid), names, par.seed, par.output, inputs)
    return f"{par.output}: {counted(par.realizations, 'realization')} of {counted(par.grid.size, 'node')}"


def search(par: Parameters) -> Search:
    return _lines.search(par, max_data=par.max_data)


def points(par: Parameters) -> Grid:
    """The grid of the blocks' points."""
    counts = _estimation.support(par).counts
    with par.blame("discretization"):
        fine = par.grid._refined(counts)
        _checks.require_memory(f"a simulation of {fine.size:,} points", 48.0 * fine.size * par.variables, ahead=True)
    return fine
