"""The simulation of a plan: realizations of every domain, and the spread of the resource statement over them.

The realizations wait in a temporary file, because they are read twice: first for each block's error, which a class may
depend on, and then for the statement by class.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pygslib_lite.base import progress
from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.cutoffs import least_ore_grades
from pygslib_lite.base.scratch import scratch_file
from pygslib_lite.errors import about, counted, quietly, warn
from pygslib_lite.mining.estimation.modelling import FEWEST_FOR_A_VARIOGRAM
from pygslib_lite.mining.estimation.plan import Plan
from pygslib_lite.mining.estimation.statement import resource_table
from pygslib_lite.mining.estimation.stored import store_within
from pygslib_lite.mining.estimation.study import without_duplicates
from pygslib_lite.mining.max_gaussian_fit import fit_max_gaussian_likelihood
from pygslib_lite.mining.uncertainty.drill_spacing import ProductionVolumes, spacing_table
from pygslib_lite.mining.uncertainty.settings import SimulationSettings
from pygslib_lite.mining.uncertainty.simulator import BlockSimulator, SimulatedSamples, usable
from pygslib_lite.parallel.cluster import Client
from pygslib_lite.parallel.parts import by_realizations, in_batches
from pygslib_lite.postprocess.moments import Moments, quantiles_across, ratio
from pygslib_lite.simulation.max_gaussian.model import MaxGaussian
from pygslib_lite.targets import Targets

if TYPE_CHECKING:
    import pandas as pd

#: A normal error stays within this many standard deviations nine times in ten.
_NINETY_PERCENT = 1.645
_PERCENTILES = {"p10": 0.1, "p50": 0.5, "p90": 0.9}
_KEYS = ["class", "domain", "cutoff"]


class SimulatedDomain(NamedTuple):
    """One domain's simulator, and the names of its variables."""

    simulator: BlockSimulator
    grades: list[str]


@contextmanager
def simulation_of(plan: Plan, blocks: pd.DataFrame, client: Client) -> Iterator[PlanRealizations]:
    """Simulate a plan, and keep the realizations until the context ends. `blocks` has the estimates."""
    with scratch_file() as file:
        realizations = PlanRealizations(plan, blocks, file)
        realizations.simulate(client)
        yield realizations


def _fitted_maximum(samples: SimulatedSamples, names: list[str]) -> MaxGaussian:
    """The maximum or minimum of two Gaussian fields that fits a domain's grades."""
    import pandas as pd

    with quietly():  # The simulator will give the same warnings.
        xyz, grades, weights, holes = usable(samples)
    return fit_max_gaussian_likelihood(xyz, pd.DataFrame(grades, columns=names), weights=weights, holes=holes)


class PlanRealizations:
    """The realizations of a plan's blocks.

    Attributes:
        domains: The domains that are simulated, by their labels.
    """

    def __init__(self, plan: Plan, blocks: pd.DataFrame, file: IO[bytes]) -> None:
        assert plan.simulation is not None
        self.domains: dict[str, SimulatedDomain] = {}
        self._plan = plan
        self._settings: SimulationSettings = plan.simulation
        self._blocks = plan.study.blocks
        self._estimates = {name: blocks[name].to_numpy() for name in plan.units if name not in plan.derived}
        self._is_estimated = blocks[plan.cutoff_on].notna().to_numpy()
        self._file = file
        self._starts: dict[str, int] = {}

    def simulate(self, client: Client) -> None:
        """Write the realizations of each domain to the file."""
        recipes = self._plan.study.recipes
        for number, (label, recipe) in enumerate(recipes.items()):
            with about(f"the simulation of domain {recipe.name}"), progress.stage(number, len(recipes)):
                domain = self._domain(label)
                if domain is None:
                    continue
                self.domains[label] = domain
                self._starts[label] = self._file.tell()
                for realization in self._realizations(label, domain, client):
                    self._file.write(np.ascontiguousarray(realization, dtype=float).data)

    def _domain(self, label: str) -> SimulatedDomain | None:
        """The simulator of a domain's estimated blocks; None if it has none of those, or too few samples."""
        plan = self._plan
        rows = (self._blocks.domain == label) & self._is_estimated
        if not rows.any():
            return None
        model = self._settings.models.get(label)
        fewest = FEWEST_FOR_A_VARIOGRAM if model is None else 1
        grades = {}
        for name in self._estimates:
            values = plan.studies[name].domain_grades(label)
            count = int(np.count_nonzero(~np.isnan(values)))
            if count >= fewest or model is not None:
                grades[name] = without_duplicates(plan.study.samples.xyz, values) if count else values
            else:
                warn(f"{name} has {counted(count, 'sample')}, too few to fit, so every realization has its estimates")
        if not grades:
            return None

        weights = np.column_stack([plan.studies[name].weights(label) for name in grades])
        table = np.column_stack(list(grades.values()))
        samples = SimulatedSamples(plan.study.samples.xyz, table, weights, plan.study.samples.holes)
        if label in self._settings.max_gaussian:
            model = _fitted_maximum(samples, list(grades))
        mask = np.zeros(self._blocks.grid.size, dtype=bool)
        mask[self._blocks.cell[rows]] = True
        search = self._settings.search or plan.study.recipes[label].passes["passes"][-1]._with(high_grade=None)
        # Each domain has a seed of its own, which stays the same if other domains are added.
        seed = int(hashlib.sha256(f"{self._settings.seed} {label}".encode()).hexdigest()[:15], 16)
        simulator = BlockSimulator(samples, self._blocks.grid, mask, self._settings.discretization, model, search, seed)
        return SimulatedDomain(simulator, list(grades))

    def _realizations(self, label: str, domain: SimulatedDomain, client: Client) -> Iterable[Floats]:
        """A domain's realizations one after another, through the plan's store if it has one."""
        simulator = domain.simulator
        count = self._settings.realizations
        folder: Path | None = next(iter(self._plan.outputs.files["store"]), None)
        store = store_within(store_within(folder, "simulation of all the grades"), label)
        if store is None:
            return in_batches(simulator.blocks, count, len(simulator.cells) * len(domain.grades), client)
        store.parent.mkdir(parents=True, exist_ok=True)
        centres = Targets(simulator.grid._centres(simulator.cells))
        stored = by_realizations(
            simulator.blocks,
            count,
            centres,
            domain.grades,
            simulator.seed,
            client=client,
            store=store,
            inputs=simulator.inputs,
        )
        return (stored[number] for number in range(count))

    def grades(self, number: int) -> dict[str, Floats]:
        """Each grade and derived grade of one realization, with a value for each row of the blocks."""
        grades = {name: estimate.copy() for name, estimate in self._estimates.items()}
        for label, domain in self.domains.items():
            values = np.empty((len(domain.simulator.cells), len(domain.grades)))
            self._file.seek(self._starts[label] + number * values.nbytes)
            self._file.readinto(values.data)  # type: ignore[attr-defined]
            rows = (self._blocks.domain == label) & self._is_estimated
            for name, column in zip(domain.grades, values.T, strict=True):
                grades[name][rows] = column
        for name, weights in self._plan.derived.items():
            grades[name] = np.sum([weight * grades[term] for term, weight in weights.items()], axis=0)
        return grades

    def block_columns(self) -> dict[str, Floats]:
        """Each block's mean and standard deviation, its chance of being ore, and its production volume's error."""
        plan = self._plan
        row_count = len(self._blocks.cell)
        volumes = ProductionVolumes(
            self._blocks, self._settings.production_volume, self._blocks.tonnes * self._is_estimated
        )
        of_blocks = {name: Moments((row_count,)) for name in plan.units}
        of_volumes = Moments(volumes.tonnes.shape)
        times_ore = np.zeros(row_count)
        for number in range(self._settings.realizations):
            grades = self.grades(number)
            for name, moments in of_blocks.items():
                moments.add(grades[name])
            of_volumes.add(volumes.grades(grades[plan.cutoff_on]))
            times_ore += grades[plan.cutoff_on] >= least_ore_grades(plan.cutoff)

        columns = {}
        for name, moments in of_blocks.items():
            columns[f"{name}_simulated"] = moments.mean
            columns[f"{name}_simulated_sd"] = np.sqrt(moments.unbiased_variance)
        errors = _NINETY_PERCENT * ratio(np.sqrt(of_volumes.unbiased_variance), np.abs(of_volumes.mean))
        # A domain that keeps its estimates has an unknown error, and not one of 0.
        needed = set(plan.cutoff_weights)
        simulated = [label for label, domain in self.domains.items() if needed <= set(domain.grades)]
        is_known = np.isin(self._blocks.domain, simulated) & self._is_estimated
        columns["ore_probability"] = np.where(is_known, times_ore / self._settings.realizations, np.nan)
        columns["simulation_error"] = np.where(is_known, errors[volumes.of_row], np.nan)
        return columns

    def percentiles(self, blocks: pd.DataFrame) -> pd.DataFrame:
        """P10, P50 and P90 of every figure of the resource table. `blocks` has the classes."""
        plan = self._plan
        fixed = blocks[[name for name in ("class", "domain", "tonnes", "within") if name in blocks]]
        class_names = [rule.name for rule in plan.classes]
        figures = []
        with quietly():
            for number in range(self._settings.realizations):
                realization = fixed.assign(**self.grades(number))
                table = resource_table(
                    realization, plan.units, plan.cutoffs, cutoff_on=plan.cutoff_on, classes=class_names
                )
                figures.append(table.drop(columns=_KEYS).to_numpy())
        by_percentile = np.moveaxis(quantiles_across(np.array(figures), list(_PERCENTILES.values())), -1, 0)
        columns: dict[str, Any] = {}
        for position, name in enumerate(table.columns.drop(_KEYS)):
            for suffix, values in zip(_PERCENTILES, by_percentile, strict=True):
                columns[f"{name}_{suffix}"] = values[:, position]
        return table[_KEYS].assign(**columns)

    def drill_spacing(self) -> pd.DataFrame | None:
        """The drill-spacing study of the main grade, if the plan asks for one."""
        drilling = self._settings.drilling
        main = self._plan.main_grade
        if drilling is None:
            return None
        simulators = {
            label: (domain.simulator, domain.grades.index(main))
            for label, domain in self.domains.items()
            if main in domain.grades
        }
        truths = [self.grades(number)[main] for number in range(self._settings.drilled_truths)]
        true_grades = [np.where(self._is_estimated, truth, np.nan) for truth in truths]
        return spacing_table(self._blocks, self._plan.study.recipes, simulators, true_grades, drilling)
