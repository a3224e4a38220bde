"""Carries out a plan: estimates each grade, classifies the blocks, and gathers everything that a report needs."""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pygslib_lite.base import progress
from pygslib_lite.base.arrays import Floats
from pygslib_lite.base.reprs import ShortRepr
from pygslib_lite.errors import GslibError, about, counted, noted, warn
from pygslib_lite.grid import Grid
from pygslib_lite.meshes.mesh import Mesh
from pygslib_lite.meshes.sub_blocking import sub_blocks
from pygslib_lite.mining.drill_holes.length_units import METRES
from pygslib_lite.mining.estimation.blocks import Blocks, block_geometry
from pygslib_lite.mining.estimation.classes import TOTAL, classify
from pygslib_lite.mining.estimation.neighbourhoods import neighbourhoods_of
from pygslib_lite.mining.estimation.plan import Plan
from pygslib_lite.mining.estimation.recoverable import recovery_of
from pygslib_lite.mining.estimation.statement import derived_grade, resource_table
from pygslib_lite.mining.estimation.stored import store_within
from pygslib_lite.mining.estimation.study import PROBABILITY, Study
from pygslib_lite.mining.uncertainty.simulated_resource import SimulatedDomain, simulation_of
from pygslib_lite.parallel.cluster import Client

if TYPE_CHECKING:
    import pandas as pd

#: A higher density must be in another unit than t/m3.
DENSITY_LIMIT = 25
#: The columns of the blocks and of the composites, which no grade may be named as.
RESERVED_NAMES = (
    *("block", "x", "y", "z", "dx", "dy", "dz", "ix", "iy", "iz", "hole", "from", "to", "length"),
    *("domain", "fraction", "tonnes", "within", "class", "cutoff", "ore_probability", "simulation_error"),
)


@dataclass(frozen=True, eq=False, repr=False)
class Resource(ShortRepr):
    """The result of `estimate_resource`, as plain tables.

    Domains go by their labels, and lengths are in the plan's unit.

    Attributes:
        table: The statement, from `resource_table`.
        blocks: A row for each domain that a block lies in. `block` is its number in the grid and `ix`, `iy`, `iz` its
            indices, all from 0; `x`, `y`, `z` its centre; `dx`, `dy`, `dz` its sides. Then come `domain`, `fraction`,
            `density` (t/m3) and `tonnes`; `within`, the reported share, if there is a pit; `class`, if there are
            classes; each grade and derived grade; and each grade's record, as `NAME_variance`, `NAME_pass_number` and
            the other columns of `BlockEstimates`.
        sub_blocks: The same columns for each sub-block, with its own centre, sides and tonnes; None unless the plan
            asks for them.
        composites: The samples that were used: `hole`, `from`, `to` and `length` where known, `x`, `y`, `z`, `domain`,
            and for each grade its capped value, `NAME_uncapped`, and its declustering weight `NAME_weight`.
        balance: A row for each `grade` and `domain`, which follows the metal from the core to the blocks.
            `assay_length`, `assay_mean` and `blank_length` are of the core. `assay_metal`, with blanks as the plan
            takes them, and `composite_metal` are sums of grade x length. Then come the number of `composites`, their
            `composite_mean`, `declustered_mean`, `cap`, the number `capped`, `capped_mean`, the share `metal_removed`,
            and `block_mean`. What a file of samples does not tell is NaN.
        volumes: A row for each `domain`: `solid_volume` (NaN without a solid) and `block_volume` in m3, `tonnes`,
            `reported_tonnes` and `unestimated_tonnes`. With sub-blocks, also `sub_block_tonnes`, and
            `sub_block_error`: the most by which the tonnes of any set of blocks differ between the two.
        uncertainty: With a [simulation], the rows of `table` with each figure as `NAME_p10`, `NAME_p50` and `NAME_p90`.
            The blocks then also have each grade's mean and standard deviation, `NAME_simulated` and
            `NAME_simulated_sd`; `ore_probability`; and `simulation_error`, the relative error of their production
            volume at 90% confidence.
        drill_spacing: With its `spacings`, the table of `drill_spacing_study`.
        recoverable: With [recovery] or MIK, the rows of `table` for selection within the blocks, of one grade.
        recoverable_blocks: The same for each row of `blocks`: the share `tonnage_CUTOFF`, and `grade_CUTOFF`.
        localized: A row for each selective unit, with its grade, if [output] has `localized`.
        neighbourhoods: With [neighbourhood_analysis], that function's table for each `domain`.
        grid: The grid of the blocks.
        notes: Every warning of the plan and of its run.
        plan: The plan as it was read, for reports: its `title`, `units`, `cutoff_on`, `cutoff`, `classes`, `database`
            (faults, core and traces), `geometry` (meshes), and `studies`, whose recipes now have their fitted models.
    """

    table: pd.DataFrame
    blocks: pd.DataFrame
    sub_blocks: pd.DataFrame | None
    composites: pd.DataFrame
    balance: pd.DataFrame
    volumes: pd.DataFrame
    uncertainty: pd.DataFrame | None
    drill_spacing: pd.DataFrame | None
    recoverable: pd.DataFrame | None
    recoverable_blocks: pd.DataFrame | None
    localized: pd.DataFrame | None
    neighbourhoods: pd.DataFrame | None
    grid: Grid
    notes: tuple[str, ...]
    plan: Plan
    _simulated: dict[str, SimulatedDomain] = field(repr=False)

    def _totals(self, domain: str = TOTAL, class_name: str = TOTAL) -> pd.DataFrame:
        """The rows of the table for one domain and one class, indexed by cutoff."""
        rows = (self.table["domain"] == domain) & (self.table["class"] == class_name)
        return self.table[rows].set_index("cutoff")


def resource_of(plan: Plan, client: Client = None) -> Resource:
    """Estimate, classify and add up the blocks of a plan."""
    with noted() as notes, ExitStack() as open_files:
        plan, records = estimated(plan, list(plan.studies), client)
        blocks = _block_table(plan, records)
        unestimated = int(blocks[plan.cutoff_on].isna().sum())
        if unestimated:
            warn(f"{counted(unestimated, 'block')} in the domains stay unestimated, and count in no total")
        neighbourhoods = None
        if plan.neighbourhood_analysis is not None:
            neighbourhoods = neighbourhoods_of(plan.study, plan.neighbourhood_analysis)
        realizations = None
        if plan.simulation is not None:
            realizations = open_files.enter_context(simulation_of(plan, blocks, client))
            blocks = blocks.assign(**realizations.block_columns())
        if plan.classes:
            blocks.insert(list(blocks).index(next(iter(plan.units))), "class", _classes(plan, blocks))
        class_names = [rule.name for rule in plan.classes]
        table = resource_table(blocks, plan.units, plan.cutoffs, cutoff_on=plan.cutoff_on, classes=class_names)
        split_blocks = _sub_block_table(plan, blocks)
        uncertainty = None if realizations is None else realizations.percentiles(blocks)
        drill_spacing = None if realizations is None else realizations.drill_spacing()
        recovery = recovery_of(plan, blocks, records[plan.main_grade])
    composites = _composite_table(plan)
    return Resource(
        table=table,
        blocks=blocks,
        sub_blocks=None if split_blocks is None else split_blocks.reset_index(drop=True),
        composites=composites,
        balance=_balance(plan, composites, blocks),
        volumes=_volumes(plan, blocks, split_blocks),
        uncertainty=uncertainty,
        drill_spacing=drill_spacing,
        recoverable=None if recovery is None else recovery.table,
        recoverable_blocks=None if recovery is None else recovery.blocks,
        localized=None if recovery is None else recovery.localized,
        neighbourhoods=neighbourhoods,
        grid=plan.study.blocks.grid,
        notes=tuple(dict.fromkeys([*plan.notes, *notes])),
        plan=plan,
        _simulated={} if realizations is None else realizations.domains,
    )


def estimated(plan: Plan, grades: list[str], client: Client = None) -> tuple[Plan, dict[str, dict[str, Any]]]:
    """The plan with some grades prepared and the density in its blocks; and the columns of those grades' estimates."""
    names = [name for name in plan.studies if name in grades or name == plan.density]
    store: Path | None = next(iter(plan.outputs.files["store"]), None)
    studies = dict(plan.studies)
    records = {}
    for number, name in enumerate(names):
        with about(name, warnings=len(plan.studies) > 1), progress.stage(number, len(names)):
            studies[name] = studies[name].prepared()
            records[name] = studies[name].estimate(client, store_within(store, name))
    if plan.density is not None:
        blocks = _with_density(studies[plan.density], records[plan.density]["estimate"])
        studies = {name: replace(study, blocks=blocks) for name, study in studies.items()}
    return replace(plan, studies=studies), records


def _with_density(study: Study, estimate: Floats) -> Blocks:
    """The blocks with their estimated density. Where there is none, the plan's stands in, or else the domain's mean."""
    blocks = study.blocks
    unusable = ~((estimate > 0) & (estimate < DENSITY_LIMIT))
    density = np.where(unusable, blocks.density, estimate)
    for label in np.unique(blocks.domain[np.isnan(density)]).tolist():
        lacking = np.isnan(density) & (blocks.domain == label)
        count = counted(int(lacking.sum()), "block")
        mean = weighted_mean(study.domain_grades(label), study.weights(label))
        if np.isnan(mean):
            raise GslibError(f"domain {label} has no sample of the density, so its {count} need a `density`")
        warn(
            f"domain {label}: the density is unestimated in {count}, where the declustered mean, {mean:.4g}, stands in"
        )
        density[lacking] = mean
    return blocks._replace(density=density)


def weighted_mean(values: Floats, weights: Floats) -> float:
    """The mean of the values that have a weight; NaN if there are none."""
    known = ~np.isnan(values + weights)
    if not weights[known].sum() > 0:
        return np.nan
    return float(np.average(values[known], weights=weights[known]))


def _block_table(plan: Plan, records: dict[str, dict[str, Any]]) -> pd.DataFrame:
    """`Resource.blocks`, as yet without classes."""
    import pandas as pd

    blocks = plan.study.blocks
    table = pd.DataFrame(block_geometry(blocks.grid, blocks.cell))
    table = table.assign(domain=blocks.domain, fraction=blocks.fraction, density=blocks.density, tonnes=blocks.tonnes)
    if plan.geometry.within is not None:
        table["within"] = blocks.within
    for name in plan.units:
        table[name] = derived_grade(table, plan.derived[name]) if name in plan.derived else records[name]["estimate"]
    quality: dict[str, Any] = {}
    for name, record in records.items():
        quality |= {f"{name}_{column}": values for column, values in record.items() if _is_of_the_record(column)}
    return pd.concat([table, pd.DataFrame(quality, index=table.index)], axis=1)


def _is_of_the_record(column: str) -> bool:
    """Whether a column of `Study.estimate` goes into the block model, after the name of its grade."""
    return column != "estimate" and not column.startswith(PROBABILITY)


def _classes(plan: Plan, blocks: pd.DataFrame) -> Any:
    """The class of each estimated row of the blocks."""
    prefix = f"{plan.main_grade}_"
    of_main_grade = {name.removeprefix(prefix): blocks[name] for name in list(blocks) if name.startswith(prefix)}
    tested = blocks.assign(**of_main_grade).assign(**plan.class_columns)[blocks[plan.cutoff_on].notna()]
    if tested.empty:
        return None
    samples = plan.samples[~np.isnan(plan.study.samples.grade)]
    grid = plan.study.blocks.grid if plan.majority_filter else None
    return classify(tested, plan.classes, samples, majority_on=grid)


def _sub_block_table(plan: Plan, table: pd.DataFrame) -> pd.DataFrame | None:
    """`Resource.sub_blocks`, indexed by the row of each one's parent in the table of blocks."""
    import pandas as pd

    geometry = plan.geometry
    blocks = plan.study.blocks
    if geometry.sub_blocks is None:
        return None
    # The domains that have no solid share what the solids leave, which comes last.
    solids: list[Mesh | None] = list(geometry.solids.values())
    solid_of_row = np.full(len(table), len(solids))
    for number, label in enumerate(geometry.solids):
        solid_of_row[blocks.domain == label] = number
    if (solid_of_row == len(solids)).any():
        solids.append(None)

    boxes = sub_blocks(blocks.grid, solids, geometry.sub_blocks, topography=geometry.topography).to_frame()
    parents = pd.DataFrame({"block": blocks.cell, "domain": solid_of_row, "row": np.arange(len(table))})
    boxes = boxes.merge(parents, on=["block", "domain"]).set_index("row")
    share_of_block = boxes[["dx", "dy", "dz"]].prod(axis=1).to_numpy() / np.prod(blocks.grid.spacing)
    mesh_share = blocks.mesh_share[boxes.index]
    split = table.iloc[boxes.index].assign(
        **{name: boxes[name].to_numpy() for name in ("x", "y", "z", "dx", "dy", "dz")}
    )
    return split.assign(fraction=split["fraction"] / mesh_share, tonnes=split["tonnes"] * share_of_block / mesh_share)


def _composite_table(plan: Plan) -> pd.DataFrame:
    """`Resource.composites`, with the index of the plan's samples."""
    table = plan.samples.copy()
    used = np.zeros(len(table), dtype=bool)
    for name, study in plan.studies.items():
        weights = np.full(len(table), np.nan)
        for label in study.recipes:
            weights = np.fmax(weights, study.weights(label))
            used |= ~np.isnan(study.estimation_grades(label))
        table[name] = study.capped()
        table[f"{name}_uncapped"] = study.samples.grade
        table[f"{name}_weight"] = weights
    return table[used]


def _balance(plan: Plan, composites: pd.DataFrame, blocks: pd.DataFrame) -> pd.DataFrame:
    """`Resource.balance`."""
    import pandas as pd

    rows = []
    for name, study in plan.studies.items():
        for label, recipe in study.recipes.items():
            own = composites[(composites["domain"] == label) & composites[name].notna()]
            own_blocks = blocks[blocks["domain"] == label]
            estimates = own_blocks["density" if name == plan.density else name].to_numpy()
            uncapped = own[f"{name}_uncapped"].to_numpy()
            weights = own[f"{name}_weight"].to_numpy()
            declustered_mean = weighted_mean(uncapped, weights)
            capped_mean = weighted_mean(own[name].to_numpy(), weights)
            row = {
                "grade": name,
                "domain": label,
                **_core_balance(plan, name, label, own),
                "composites": len(own),
                "composite_mean": weighted_mean(uncapped, np.ones(len(own))),
                "declustered_mean": declustered_mean,
                "cap": recipe.cap or np.nan,
                "capped": int(np.sum(uncapped > own[name])),
                "capped_mean": capped_mean,
                "metal_removed": 1 - capped_mean / (declustered_mean or np.nan),
                "block_mean": weighted_mean(estimates, own_blocks["tonnes"].to_numpy()),
            }
            rows.append(row)
    return pd.DataFrame(rows)


def _core_balance(plan: Plan, name: str, label: str, composites: pd.DataFrame) -> dict[str, float]:
    """The columns of the balance that compare a domain's core with its composites."""
    if plan.database is None:
        return dict.fromkeys(("assay_length", "assay_mean", "blank_length", "assay_metal", "composite_metal"), np.nan)
    core = plan.database.intervals[plan.database.intervals["domain"] == label]
    blank = core[name].isna()
    return {
        "assay_length": core["length"][~blank].sum(),
        "assay_mean": weighted_mean(core[name].to_numpy(), core["length"].to_numpy()),
        "blank_length": core["length"][blank].sum(),
        "assay_metal": (core[name].fillna(plan.database.blank_grades[name]) * core["length"]).sum(),
        "composite_metal": (composites[f"{name}_uncapped"] * composites[f"{name}_length"]).sum(),
    }


def _volumes(plan: Plan, table: pd.DataFrame, split_blocks: pd.DataFrame | None) -> pd.DataFrame:
    """`Resource.volumes`."""
    import pandas as pd

    blocks = plan.study.blocks
    unestimated = table[plan.cutoff_on].isna().to_numpy()
    rows = []
    for label in plan.study.recipes:
        inside = blocks.domain == label
        solid = plan.geometry.solids.get(label)
        row = {
            "domain": label,
            "solid_volume": np.nan if solid is None else solid.volume * METRES[blocks.length_unit] ** 3,
            "block_volume": blocks.volume[inside].sum(),
            "tonnes": blocks.tonnes[inside].sum(),
            "reported_tonnes": blocks.reported_tonnes[inside].sum(),
            "unestimated_tonnes": blocks.tonnes[inside & unestimated].sum(),
        }
        if split_blocks is not None:
            split_tonnes = np.bincount(split_blocks.index, split_blocks["tonnes"], len(table))[inside]
            row["sub_block_tonnes"] = split_tonnes.sum()
            row["sub_block_error"] = np.abs(split_tonnes - blocks.tonnes[inside]).sum()
        rows.append(row)
    return pd.DataFrame(rows)
