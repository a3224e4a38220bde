"""What tbsim and maxsim share: their par lines, the reading and transform of the grades, and the writing of blocks."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from pygslib_lite.base.arrays import Fingerprint, Floats
from pygslib_lite.base.memory import check_memory
from pygslib_lite.errors import counted
from pygslib_lite.grid import Grid
from pygslib_lite.io.files import is_store
from pygslib_lite.kriging.samples import averaged_in_place
from pygslib_lite.parallel.cluster import Client
from pygslib_lite.parallel.parts import Maker, by_realizations, in_batches
from pygslib_lite.programs.common import estimation, lmc_lines, par_lines, simulation_lines, tail_lines
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import COUNT, FLAG, Field, Item, Numbers, Parameters, Repeat
from pygslib_lite.search import Search
from pygslib_lite.simulation.unconditional import MAX_LINES
from pygslib_lite.targets import Targets
from pygslib_lite.transforms.normal_scores import NormalScores
from pygslib_lite.transforms.tails import HYPERBOLIC, LINEAR, Tail, TailModel

WRITES = "a column for each variable, and a record for each block of each realization."
_BYTES_PER_VALUE = 48.0  # A realization in the making needs about six arrays of its size.


def lines(program: str, units: str) -> list[Item]:
    """The par lines that both programs start with. `units` names what the transform turns the grades into."""
    return [
        simulation_lines.DATA,
        lmc_lines.VARIABLES,
        Numbers(
            "2 3 4 5 6 0",
            "columns: x, y, z, each variable, weight",
            xyz=Field(int, least=0, count=3),
            columns=Field(int, least=0, count=lambda par: par.variables),
            weight=COUNT,
        ),
        par_lines.TRIMMING,
        Numbers(
            "1",
            f"1 transforms to {units} and back",
            note="Ties are ranked by their surroundings.",
            transform=FLAG,
        ),
        Repeat("ends", lambda par: par.variables, "For each variable.", tail_lines.lines(), more=["0 5", "1 1", "1 1"]),
        par_lines.output_or_store(f"{program}.out"),
        simulation_lines.REALIZATIONS,
        par_lines.GridLines(),
        Numbers(
            "1 1 1",
            "points per block along x, y, z",
            note="They are simulated and transformed back, and then averaged.",
            discretization=Field(int, least=1, count=3),
        ),
        Numbers("69069", "random seed", seed=Field(int, least=0, most=2**53)),
        Numbers("1000", "lines for each structure", lines=Field(int, least=1, most=MAX_LINES)),
        Numbers("32", "maximum of sample locations", max_data=par_lines.MOST_DATA),
        par_lines.OCTANTS,
        par_lines.RADII,
        par_lines.ANGLES,
    ]


class Grades(NamedTuple):
    """The samples, with a column of values for each variable. Without the transform, `transforms` is empty."""

    xyz: Floats
    values: Floats
    weights: Floats | None
    transforms: list[NormalScores]

    def _fingerprint(self) -> Fingerprint:
        return "Grades", [self.xyz, self.values, self.weights, self.transforms]


def read(par: Parameters) -> tuple[list[str], Grades | None]:
    """The names of the variables, and the data if there are any."""
    if not par.data:
        if par.transform:
            raise par.error("transform", "the transform needs the data file")
        return [f"value {number}" for number in range(1, par.variables + 1)], None
    data = Input(par, "data", "columns")
    xyz = data.coordinates(par.xyz, par.grid.origin)
    values = np.column_stack([data.trimmed(column or -1, needed=True) for column in par.columns])
    if par.transform:
        # Samples at one location are averaged first, as the mean of their scores is not the score of their mean.
        values = averaged_in_place(xyz, values)
    weights = data.raw(par.weight) if par.weight else None
    transforms = []
    if par.transform:
        for tail_parameters, variable in zip(par.ends, values.T, strict=True):
            transforms.append(_transform(tail_parameters, variable, weights, xyz))
    names = [data.name(column) for column in par.columns]
    return names, Grades(xyz, values, weights, transforms)


def _transform(tail_parameters: Parameters, values: Floats, weights: Floats | None, xyz: Floats) -> NormalScores:
    """The normal-score transform of one variable, with the limits and tails of its par lines."""
    zmin, zmax, lower, upper = tail_lines.tails(tail_parameters, float(np.nanmax(values)))
    with tail_parameters.blame("zmin"):
        return NormalScores(
            values,
            weights=weights,
            xyz=xyz,
            limits=(zmin, zmax),
            lower_tail=_tail_model(lower),
            upper_tail=_tail_model(upper),
        )


def _tail_model(tail: Tail) -> TailModel:
    """A par file's tail in the form that `NormalScores` takes."""
    if tail.option == LINEAR:
        return "linear"
    if tail.option == HYPERBOLIC:
        return "hyperbolic", tail.parameter
    return "power", tail.parameter


def write(par: Parameters, title: str, names: list[str], make: Maker, inputs: Any, client: Client) -> str:
    """Write the block grades that `make` gives to a store or a GeoEAS file, and return the run's summary.

    A store keeps a fingerprint of the `inputs`, so that only the same run can resume it.
    """
    if not is_store(par.output):
        realizations = in_batches(make, par.realizations, par.grid.size * par.variables, client)
        return simulation_lines.write(par, title, names, realizations)
    all_inputs = (title, inputs, par.discretization, par.lines, search(par))
    by_realizations(
        make, par.realizations, Targets(par.grid), names, par.seed, client=client, store=par.output, inputs=all_inputs
    )
    return f"{par.output}: {counted(par.realizations, 'realization')} of {counted(par.grid.size, 'node')}"


def search(par: Parameters) -> Search:
    """The search for the data that condition each point."""
    return par_lines.search(par, max_data=par.max_data)


def points(par: Parameters) -> Grid:
    """The grid of the points that discretize the blocks."""
    counts = estimation.support(par).counts
    with par.blame("discretization"):
        fine = par.grid._refined(counts)
        check_memory(f"a simulation of {fine.size:,} points", _BYTES_PER_VALUE * fine.size * par.variables)
    return fine
