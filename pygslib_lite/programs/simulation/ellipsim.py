"""ellipsim: Boolean simulation of ellipsoids, which gives GSLIB's realization for a seed."""

from __future__ import annotations

from pygslib_lite.base.memory import check_memory
from pygslib_lite.gslib_compat.ellipsim import BYTES_PER_NODE, DISCARDED, Ellipsoids, Shape
from pygslib_lite.gslib_compat.random_numbers import Uniforms
from pygslib_lite.programs.common import par_lines, simulation_lines
from pygslib_lite.programs.schema import Field, Numbers, Parameters, Repeat, Schema

SCHEMA = Schema(
    "ellipsim",
    [
        par_lines.output("ellipsim.out"),
        simulation_lines.REALIZATIONS,
        par_lines.GridLines(("40 5 10", "30 5 10", "1 65 10")),
        simulation_lines.SEED,
        Numbers("0.3", "share of the nodes to cover", proportion=Field(least=0, most=1)),
        Repeat(
            "shapes",
            None,
            "For each shape, up to the first line that does not start with a number.",
            [
                Numbers(
                    "60 20 10 60 0 0 0.75",
                    "three radii, three angles, weight",
                    whole_lines=True,
                    radii=par_lines.THREE,
                    angles=par_lines.THREE,
                    weight=Field(least=0),
                )
            ],
            more=["25 25 10 0 0 0 0.25"],
        ),
    ],
    "`binary code` for each node of each realization: 1 inside an ellipsoid, and 0 outside.",
)


def run(par: Parameters) -> str:
    """Add ellipsoids to each realization until they cover the share that is asked for."""
    with par.blame("grid"):
        check_memory(f"a simulation of {par.grid.size:,} nodes", BYTES_PER_NODE * par.grid.size)
    with par.blame("seed"):
        uniforms = Uniforms(par.seed, skip=DISCARDED)
    shapes = []
    for lines in par.shapes:
        with lines.blame("radii"):
            shapes.append(Shape(par_lines.flattened(lines.radii, "radius"), lines.angles, lines.weight))
    with par.blame("shapes"):
        simulator = Ellipsoids(par.grid, shapes, par.proportion, uniforms)
    realizations = (simulator.realization() for _ in range(par.realizations))
    return simulation_lines.write(par, "Output from ELLIPSIM", ["binary code"], realizations)
