"""anneal: changes categorical images until their pair counts match those of a training image."""

from __future__ import annotations

from pygslib_lite.base import dry_run, progress
from pygslib_lite.errors import counted
from pygslib_lite.io.files import replacing
from pygslib_lite.io.writing import EXACT, Column, write_header, write_rows
from pygslib_lite.programs.common import annealing_lines, par_lines, simulation_lines
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.common.realization_files import GridCounts, Realizations
from pygslib_lite.programs.schema import COUNT, INTEGER, REAL, SOME, Field, File, Numbers, Parameters, Repeat, Schema
from pygslib_lite.simulation.annealing.pair_counts import PairMatcher, Sweeps, lags_of

SCHEMA = Schema(
    "anneal",
    [
        File("data", "speckle.dat", "file of starting images", note="Its first column is read."),
        File("training", "ellipsim.out", "training image", note="Its first column is read, on the same grid."),
        Numbers(
            "0 0",
            "debugging level (unused); sweeps between saved images (0: only the last)",
            note="Each saved image is one more grid in the output.",
            debugging=INTEGER,
            between_images=COUNT,
        ),
        File("log", "anneal.dbg", "debugging file (not written)", "dbgfl", role="ignored"),
        par_lines.output("anneal.out"),
        Numbers("1", "number of starting images", "nsim", realizations=SOME),
        GridCounts("40 30 1"),
        simulation_lines.SEED,
        Numbers("10 0.000001", "most sweeps; goal, as a share of the starting misfit", most_sweeps=COUNT, goal=REAL),
        Numbers("4", "number of directions", "ndir", direction_count=SOME),
        Repeat(
            "directions",
            lambda par: par.direction_count,
            "For each direction.",
            [
                Numbers(
                    "1 0 0 6",
                    "step in nodes along x, y, z; number of lags",
                    "ixl, iyl, izl, nlag",
                    step=Field(int, count=3),
                    lags=COUNT,
                    check=lambda par: None if any(par.step) else "the step cannot be 0 along every axis",
                )
            ],
            more=["0 1 0 6", "1 1 0 4", "1 -1 0 4"],
        ),
    ],
    "`simulation`, the code of each node, for each saved image and for the last image of each input.",
)


def run(par: Parameters) -> str:
    """Improve each starting image in turn, and write it as it is saved."""
    with par.blame("directions"):
        lags = lags_of([(lines.step, lines.lags) for lines in par.directions], par.grid)
    training = Input(par, "training", "training")
    codes = training.on_grid(training.raw(1), par.grid, realization=1)
    training.warn_of_sentinels(1, codes, "it counts as one more category")
    with par.blame("training"):
        matcher = PairMatcher(par.grid, codes, lags)
    simulation_lines.uniforms(par)  # This refuses a bad seed before a dry run ends.
    starts = Realizations(par, "data")
    dry_run.stop()

    sweeps = Sweeps(par.most_sweeps, par.goal, par.between_images)
    written = 0
    with replacing(par.output) as file:
        write_header(file, f"ANNEAL SIMULATIONS: {training.title}", ["simulation"], par.grid.shape)
        for number, start in enumerate(starts):
            with par.blame("data"):
                image = matcher.categories(start)
            with progress.stage(number, par.realizations):
                for saved in matcher.improve(image, sweeps, annealing_lines.generator(par, number)):
                    write_rows(file, [Column("simulation", saved.codes, EXACT)])
                    written += 1
    return (
        f"{par.output}: {counted(written, 'image')} of {counted(par.grid.size, 'node')}; "
        f"the misfit of the last went from {saved.starting_misfit:.3g} to {saved.misfit:.3g}"
    )
