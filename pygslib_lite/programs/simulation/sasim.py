"""sasim: simulation by annealing."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pygslib_lite.base import dry_run
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.base.memory import check_memory
from pygslib_lite.errors import counted, warn
from pygslib_lite.grid import Grid
from pygslib_lite.gslib_compat.cells import Cells
from pygslib_lite.io.writing import COMPUTED, EXACT, MISSING, Column, write_table
from pygslib_lite.programs.common import annealing_lines, par_lines, simulation_lines
from pygslib_lite.programs.common.annealing_lines import LIMIT_COUNT
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import (
    COUNT,
    FLAG,
    REAL,
    SOME,
    Field,
    File,
    FixedOutput,
    Numbers,
    Parameters,
    Repeat,
    Schema,
    Unread,
    When,
)
from pygslib_lite.simulation.annealing import image
from pygslib_lite.simulation.annealing.candidates import JointClasses, Pool
from pygslib_lite.simulation.annealing.lags import closest_lags
from pygslib_lite.simulation.annealing.schedule import Outcome, Schedule, even_levels

#: The automatic schedule, with its counts as multiples of the number of nodes.
_AUTOMATIC = Schedule(100, temperature=1, goal=1e-5, cooling=0.1, tries_per_step=75, kept_per_step=8, most_stalls=3)
_MOST_OUTCOMES_SHOWN = 10


def _uses(par: Parameters, component: str) -> bool:
    """Whether a component of the objective is switched on."""
    return bool(par.switches[image.COMPONENTS.index(component)])


def _uses_secondary(par: Parameters) -> bool:
    return _uses(par, "correlation") or _uses(par, "classes")


def _uses_averages(par: Parameters) -> bool:
    return _uses_secondary(par) and bool(par.vertical)


def _needs_reference(par: Parameters) -> bool:
    """Whether a reference distribution gives the histogram's targets or the candidates. Classes may give the latter."""
    return _uses(par, "histogram") or not _uses(par, "classes") or _uses_averages(par)


def _reads_reference(par: Parameters) -> bool:
    """Whether the reference distribution comes from its own file, which vertical averages imply."""
    implied = _uses_averages(par) or (par.vertical and par.exists("reference"))
    return _needs_reference(par) and bool(par.referred or implied)


SCHEMA = Schema(
    "sasim",
    [
        *annealing_lines.objective_lines(image.COMPONENTS, "1 1 0 0 0", "1 5 1 1 1"),
        Numbers(
            "1",
            "1 works on logarithms",
            "ilog",
            note="The variogram is then that of log10 of the values. Thresholds stay in data units.",
            logarithmic=FLAG,
        ),
        Numbers("1", "number of realizations", "nsim", realizations=SOME),
        par_lines.GridLines(("22 -10 20", "15 10 20", "12 5 10")),
        simulation_lines.SEED,
        *par_lines.debugging("sasim"),
        par_lines.output("sasim.out"),
        Numbers(
            "1",
            "0 for the automatic schedule, 1 for the next two lines",
            note="The automatic one is `1 0.1 75 8 3 0.00001`, with at most 100 tries per node.",
            own_schedule=FLAG,
        ),
        Numbers(
            "0.001 0.1 10 2 3 0.001",
            "temperature; its factor; tries and kept tries per node at each; stalls; goal",
            "t0, redfac, ka, k, num, omin",
            temperature=REAL,
            cooling=REAL,
            tries_per_step=REAL,
            kept_per_step=REAL,
            most_stalls=REAL,
            goal=REAL,
        ),
        Numbers("40 1", "most tries per node; reporting interval (unused)", most_tries=REAL, reporting=REAL),
        Numbers("5000", "most tries in a row without effect", most_unchanged=COUNT),
        Numbers("1", "1 for conditioning data", conditional=FLAG),
        File("data", "deposit.dat", "data file", "datafl", used=lambda par: par.conditional),
        Numbers("2 3 4 5", "columns: x, y, z, variable", xyz=Field(int, least=0, count=3), variable=COUNT),
        par_lines.TRIMMING,
        Numbers("0", "1 for a reference distribution, 0 for the data's", referred=FLAG),
        File("reference", "none", "reference file", used=_reads_reference, note="Vertical averages imply it."),
        Numbers("1 0", "its columns: variable, weight (0: none)", reference_variable=COUNT, reference_weight=COUNT),
        Numbers("19", "number of quantiles to match", quantile_count=LIMIT_COUNT),
        Numbers("1", "number of indicator thresholds", threshold_count=COUNT),
        Unread(
            lambda par: par.threshold_count,
            "The line is there even for none.",
            [Numbers("0.5", "thresholds", thresholds=Field(count=lambda par: par.threshold_count))],
        ),
        File(
            "secondary", "none", "grid file of the secondary", used=_uses_secondary, note="For correlation or classes."
        ),
        Numbers("1", "its column", secondary_column=COUNT),
        Numbers("0", "1 if it is 2-D and describes vertical averages", vertical=FLAG),
        FixedOutput("averages", "vertavg.out", "output file of vertical averages", role="output", used=_uses_averages),
        Numbers("0.6", "target correlation", correlation=REAL),
        File("pairs", "none", "file of pairs", used=lambda par: _uses(par, "classes"), note="For classes."),
        Numbers("1 2 0", "its columns: primary, secondary, weight (unused)", pair_columns=Field(int, count=3)),
        Numbers("0 100", "two numbers (unused)", unused=Field(count=2)),
        Numbers("3", "number of primary class limits", primary_limits=LIMIT_COUNT),
        Numbers("2", "number of secondary class limits", secondary_limits=LIMIT_COUNT),
        Numbers("20", "number of lags to match", "nlag", lag_count=COUNT),
        Numbers("1", "1 scales the model's sill to the variance", rescaled=FLAG),
        par_lines.ModelLines(("1 0.2", "1 0.8 30 -10 0", "200 130 150")),
        When(
            lambda par: _uses(par, "indicators"),
            "Only with indicators.",
            [
                Repeat(
                    "indicators",
                    lambda par: par.threshold_count,
                    "For each threshold; its sill is scaled to the indicator's variance.",
                    [par_lines.ModelLines(("1 0.2", "1 0.8 30 -10 0", "200 130 150"))],
                )
            ],
        ),
    ],
    "`value` for each node of each realization; -999 where the secondary is trimmed. With vertical averages, "
    "`vertavg.out` has `sec` and `vert avg` for the last realization.",
)


def run(par: Parameters) -> str:
    """Anneal each realization, and write it as it is made."""
    with par.blame("grid"):
        check_memory(f"a simulation of {par.grid.size:,} nodes", image.BYTES_PER_NODE * par.grid.size)
    simulation_lines.uniforms(par)  # This refuses a bad seed before a dry run ends.
    schedule = _schedule(par)
    data, data_nodes, node_data = _conditioning_data(par)
    targets = _targets(par, data)
    dry_run.stop()

    fixed = np.full(par.grid.size, np.nan)
    fixed[data_nodes] = _in_run_units(par, node_data)
    with par.blame("grid"):
        annealer = image.ImageAnnealer(par.grid, fixed, targets._replace(lags=_lags(par)))
    weights = annealing_lines.component_weights(par)
    outcomes: list[Outcome] = []

    def realizations() -> Iterator[Floats]:
        for number in range(par.realizations):
            values, outcome = annealer.realization(weights, schedule, annealing_lines.generator(par, number))
            outcomes.append(outcome)
            if par.averages and number == par.realizations - 1:
                _write_averages(par, targets, values)
            if par.logarithmic:
                values = 10**values
            values[data_nodes] = node_data
            yield np.nan_to_num(values, nan=MISSING)

    simulation_lines.write(par, "SASIM Realizations", ["value"], realizations(), COMPUTED)
    annealing_lines.warn_of_missed_correlation(outcomes)
    lines = [f"{par.output}: {counted(par.realizations, 'realization')} of {counted(par.grid.size, 'node')}"]
    for number, outcome in enumerate(outcomes[:_MOST_OUTCOMES_SHOWN], start=1):
        lines.append(f"  {number} {annealing_lines.describe(outcome)}")
    return "\n".join(lines)


def _in_run_units(par: Parameters, values: Floats) -> Floats:
    """Values of the primary, as logarithms if the run works on those."""
    return image.logarithms(values) if par.logarithmic else values


def _primary(par: Parameters, source: Input, column: int) -> Floats:
    """A column of the primary in data units, with NaN where it is trimmed."""
    if column < 1:
        raise par.error(source.columns, "the variable needs a column")
    values = source.trimmed(column, needed=True)
    floored = int(np.count_nonzero(values <= 0))
    if par.logarithmic and floored:
        warn(f"{source.table.path}: the logarithm is taken as -10 for {counted(floored, 'value')} at or below 0")
    return values


def _schedule(par: Parameters) -> Schedule:
    """The par file's schedule or the automatic one, with its counts in tries."""
    per_node = _AUTOMATIC
    if par.own_schedule:
        if par.temperature < 0 or not 0 <= par.cooling <= 1:
            raise par.error("temperature", "the temperature must not be negative, and its factor must be from 0 to 1")
        if min(par.tries_per_step, par.kept_per_step) <= 0:
            raise par.error("temperature", "the tries and the kept tries at each temperature must be above 0")
        if par.most_tries < 0:
            raise par.error("most_tries", "the most tries must not be negative")
        per_node = Schedule(
            par.most_tries,
            par.temperature,
            par.goal,
            par.cooling,
            par.tries_per_step,
            par.kept_per_step,
            par.most_stalls,
        )
    return per_node._replace(
        most_tries=per_node.most_tries * par.grid.size,
        tries_per_step=per_node.tries_per_step * par.grid.size,
        kept_per_step=per_node.kept_per_step * par.grid.size,
        most_unchanged=par.most_unchanged,
    )


def _conditioning_data(par: Parameters) -> tuple[Floats, Ints, Floats]:
    """All the untrimmed values; the nodes that are fixed; and the last datum in each of their cells."""
    if not par.data:
        return np.empty(0), np.empty(0, dtype=int), np.empty(0)
    source = Input(par, "data", "variable")
    values = _primary(par, source, par.variable)
    xyz = source.coordinates(par.xyz, par.grid.origin)
    located = source.located(xyz, values)
    cells = Cells.of(xyz[located], par.grid)
    outside = int(np.count_nonzero(~cells.inside))
    if outside:
        warn(f"{par.data}: no node is fixed by {counted(outside, 'datum', 'data')} outside the grid")
    last_first = np.flatnonzero(cells.inside)[::-1]
    nodes, positions = np.unique(cells.node[last_first], return_index=True)
    return values[~np.isnan(values)], nodes, values[located][last_first[positions]]


def _targets(par: Parameters, data: Floats) -> image.ImageTargets:
    """All the targets but the lags, which take time to choose."""
    levels = np.empty(0)
    if _uses(par, "histogram"):
        if not par.quantile_count:
            raise par.error("quantile_count", "the histogram is switched on, so it needs at least one quantile")
        levels = even_levels(par.quantile_count)
    if _uses(par, "variogram") and par.rescaled:
        simulation_lines.require_sills(par)
    thresholds = np.empty(0)
    indicator_models = []
    if _uses(par, "indicators"):
        if not par.threshold_count:
            raise par.error("threshold_count", "the indicators are switched on, so they need at least one threshold")
        thresholds = _in_run_units(par, np.array(par.thresholds))
        for lines in par.indicators:
            simulation_lines.require_sills(lines)
            indicator_models.append(lines.model)
    if (_uses(par, "variogram") or _uses(par, "indicators")) and not par.lag_count:
        raise par.error("lag_count", "a variogram is switched on, so it needs at least one lag")
    return image.ImageTargets(
        reference=_reference(par, data) if _needs_reference(par) else None,
        levels=levels,
        lags=np.empty((0, 3), dtype=int),
        model=par.model if _uses(par, "variogram") else None,
        rescaled=bool(par.rescaled),
        thresholds=thresholds,
        indicator_models=indicator_models,
        secondary=_secondary(par) if par.secondary else None,
    )


def _lags(par: Parameters) -> Ints:
    """The offsets at which the variograms are matched."""
    if not (_uses(par, "variogram") or _uses(par, "indicators")):
        return np.empty((0, 3), dtype=int)
    lags = closest_lags(par.grid, par.model, par.lag_count)
    if len(lags) < par.lag_count:
        warn(f"half the grid holds only {counted(len(lags), 'lag')} of the {par.lag_count:,} that are asked for")
    return lags


def _reference(par: Parameters, data: Floats) -> Pool:
    """The distribution in the reference file, or else that of the data, equally weighted."""
    if par.reference:
        source = Input(par, "reference", "reference_variable")
        values = _primary(par, source, par.reference_variable)
        weights = source.weights(par.reference_weight, values)
    elif len(data):
        values = data
        weights = np.ones(len(data))
    else:
        raise par.error("referred", "the values need a distribution: give a reference file or conditioning data")
    with par.blame("referred"):
        return Pool.weighted(_in_run_units(par, values), weights)


def _secondary(par: Parameters) -> image.Secondary:
    """The gridded secondary variable, with its targets."""
    if not par.secondary_column:
        raise par.error("secondary_column", "the secondary variable needs a column")
    grid = par.grid
    if par.vertical:
        grid = Grid((*grid.shape[:2], 1), grid.origin, grid.spacing)
    source = Input(par, "secondary", "secondary_column")
    values = source.on_grid(source.trimmed(par.secondary_column, needed=True), grid)
    correlation = 0.0
    if _uses(par, "correlation"):
        correlation = par.correlation
        if abs(correlation) > 1:
            raise par.error("correlation", f"a correlation lies from -1 to 1, so it cannot be {correlation:g}")
        if len(np.unique(values[~np.isnan(values)])) < 2:
            raise par.error("secondary_column", "the secondary variable is constant, so it has no correlation")
    return image.Secondary(values, bool(par.vertical), correlation, _classes(par) if par.pairs else None)


def _classes(par: Parameters) -> JointClasses:
    """The joint classes of the pairs in which neither value is trimmed."""
    source = Input(par, "pairs", "pair_columns")
    primary_column, secondary_column, _ = par.pair_columns
    if secondary_column < 1:
        raise par.error("pair_columns", "the secondary variable needs a column")
    primary = _in_run_units(par, _primary(par, source, primary_column))
    secondary = source.trimmed(secondary_column, needed=True)
    paired = ~np.isnan(primary + secondary)
    with par.blame("secondary_limits"):
        return JointClasses.of(primary[paired], secondary[paired], par.primary_limits, par.secondary_limits)


def _write_averages(par: Parameters, targets: image.ImageTargets, values: Floats) -> None:
    """Write the secondary value and the mean of each column of nodes, in the units of the run."""
    assert targets.secondary is not None
    averages = image.vertical_averages(values, par.grid)
    columns = [Column("sec", targets.secondary.values, EXACT), Column("vert avg", averages)]
    write_table(par.averages, "Vert Avg Data", columns)
