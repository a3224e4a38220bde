"""Reads an estimation plan, the versioned TOML file that the programs estimate and sensitivity take.

plan_grades.py and plan_samples.py read its [data], plan_domains.py its [defaults] and [domain.LABEL], plan_blocks.py
its [grid], plan_classes.py its [[class]], plan_checks.py its simulation and change of support, plan_sensitivity.py its
[sensitivity], and plan_outputs.py the files of [output]. This file puts those together, and reads the cutoffs.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats
from pygslib_lite.errors import GslibError, about, noted
from pygslib_lite.grid import Grid
from pygslib_lite.io.models import read_toml, require_keys
from pygslib_lite.io.table import Options
from pygslib_lite.mining.domains.capping import WHOLE
from pygslib_lite.mining.drill_holes.length_units import METRES
from pygslib_lite.mining.estimation.plan import Geometry, Plan, default_cutoffs
from pygslib_lite.mining.estimation.recipe import Recipe
from pygslib_lite.mining.estimation.study import Study
from pygslib_lite.programs.mining import plan_schema
from pygslib_lite.programs.mining.plan_blocks import BlockReader, check_solid, read_grid, three_counts
from pygslib_lite.programs.mining.plan_checks import (
    check_what_is_asked,
    read_neighbourhood_analysis,
    read_selective_unit,
    read_simulation,
)
from pygslib_lite.programs.mining.plan_classes import read_classes
from pygslib_lite.programs.mining.plan_domains import (
    DomainTables,
    RecipeReader,
    estimated_domains,
    own_tables,
    read_solids,
)
from pygslib_lite.programs.mining.plan_grades import read_derived, read_grades
from pygslib_lite.programs.mining.plan_inputs import PlanInputs, as_list, checked_flag, checked_text, grade_named
from pygslib_lite.programs.mining.plan_outputs import check_block_formats, read_outputs
from pygslib_lite.programs.mining.plan_samples import PlanSamples, check_data_keys, read_samples
from pygslib_lite.programs.mining.plan_sensitivity import read_settings

VERSION = 1
_MOST_SUB_BLOCKS = 64  # along an axis
_OPTIONAL_TABLES = {
    "defaults",
    "domain",
    "derived",
    "class",
    "output",
    "sensitivity",
    "simulation",
    "recovery",
    "neighbourhood_analysis",
}


def read_plan(path: Path, options: Options) -> Plan:
    """Read and check a plan and the files that it names. Its warnings are given, and also kept for the report."""
    document = read_toml(path, "plan", VERSION, encoding=options.encoding)
    with noted() as notes, about(str(path), warnings=False):
        plan = _plan(document, PlanInputs(path, options), default_title=path.stem)
    return replace(plan, notes=tuple(notes))


def _plan(document: dict[str, Any], inputs: PlanInputs, default_title: str) -> Plan:
    """The plan that a TOML document describes."""
    require_keys("the plan", document, {"version", "data", "grid"}, plan_schema.TOP.optional | _OPTIONAL_TABLES)
    data = document["data"]
    output = document.get("output", {})
    check_data_keys(data)
    require_keys("[output]", output, set(), plan_schema.OUTPUT.optional)
    length_unit = checks.one_of("length_unit", document.get("length_unit", "m"), tuple(METRES))
    grid, support = read_grid(document["grid"])
    grades = read_grades(data, document["grid"], inputs)
    derived, derived_units = read_derived(document.get("derived", {}), grades)
    units = grades.units | derived_units
    cutoff_on = grade_named("[output] cutoff_on", output.get("cutoff_on", next(iter(units))), units)
    cutoff_weights = derived.get(cutoff_on, {cutoff_on: 1.0})

    own = own_tables(document)
    geometry = _geometry(document, own, grid, inputs)
    rest = WHOLE if WHOLE in own and WHOLE not in geometry.solids else ""
    samples = read_samples(data, grades, geometry.solids, rest, length_unit, inputs)
    tables = estimated_domains(document, own, samples.sampled_domains())
    recipe_reader = RecipeReader(tables, document.get("defaults", {}), grades, samples.sampled_domains(), inputs)
    recipes = _recipes(recipe_reader, samples)
    reader = BlockReader(document["grid"], grid, length_unit, inputs)
    blocks = reader.blocks(support, samples, tables, geometry, grades.density)
    shared_weights: dict[tuple[bytes, bytes], Floats] = {}
    studies = {name: Study(samples.by_grade[name], blocks, recipes[name], shared_weights) for name in grades.columns}

    main_study = studies[next(iter(cutoff_weights))]
    classes, class_columns = read_classes(document.get("class", []), main_study, units, reader, inputs)
    cutoff, cutoffs = _cutoffs(output, cutoff_weights, samples)
    has_geometry = geometry != Geometry({}) or bool(grid.azimuth)
    is_plain = (
        "grade" in data and len(studies) == 1 and not (derived or classes or has_geometry or "simulation" in document)
    )
    outputs = read_outputs(output, inputs.paths, is_plain=is_plain)
    check_block_formats(outputs, blocks, geometry)
    plan = Plan(
        title=checked_text("title", document.get("title", default_title)),
        studies=studies,
        units=units,
        derived=derived,
        density=grades.density,
        cutoff_on=cutoff_on,
        cutoff=cutoff,
        cutoffs=cutoffs,
        samples=samples.table,
        database=samples.database,
        geometry=geometry,
        classes=classes,
        majority_filter=checked_flag("[output] majority_filter", output.get("majority_filter", False)),
        class_columns=class_columns,
        settings=read_settings(document.get("sensitivity", {}), recipe_reader, cutoff_weights),
        outputs=outputs,
        inputs=(),
    )
    if "simulation" in document:
        plan = replace(plan, simulation=read_simulation(document["simulation"], plan, inputs))
    if "recovery" in document:
        plan = replace(plan, selective_unit=read_selective_unit(document["recovery"], plan))
    if "neighbourhood_analysis" in document:
        plan = replace(plan, neighbourhood_analysis=read_neighbourhood_analysis(document["neighbourhood_analysis"]))
    check_what_is_asked(plan)
    # The simulation and the mistakes may have named more files, which no output may replace either.
    read_outputs(output, inputs.paths, is_plain=is_plain)
    return replace(plan, inputs=tuple(inputs.paths))


def _geometry(document: dict[str, Any], tables: DomainTables, grid: Grid, inputs: PlanInputs) -> Geometry:
    """The meshes of the domains, of [grid] and of [output]."""
    geometry = Geometry(read_solids(tables, inputs))
    for label, solid in geometry.solids.items():
        with about(f"[domain.{label}] solid", warnings=False):
            check_solid(solid, grid)
    grid_table = document["grid"]
    if "topography" in grid_table:
        geometry = geometry._replace(topography=inputs.mesh("[grid] topography", grid_table["topography"]))
    if "within" in document.get("output", {}):
        geometry = geometry._replace(within=inputs.mesh("[output] within", document["output"]["within"]))
    if "sub_blocks" in grid_table:
        counts = three_counts("[grid] sub_blocks", grid_table["sub_blocks"], most=_MOST_SUB_BLOCKS)
        geometry = geometry._replace(sub_blocks=counts)
    return geometry


def _recipes(reader: RecipeReader, samples: PlanSamples) -> dict[str, dict[str, Recipe]]:
    """For each grade, the recipe of each domain. The samples must have the holes that their searches need."""
    recipes = reader.recipes()
    for by_domain in recipes.values():
        for label, recipe in by_domain.items():
            if "hole" not in samples.table and _has_hole_rules(recipe):
                raise GslibError(
                    f"domain {label} has hole rules, so [data] needs `hole`, or `hole_step` to infer the holes"
                )
    return recipes


def _cutoffs(
    output: dict[str, Any], weights: dict[str, float], samples: PlanSamples
) -> tuple[float, tuple[float, ...]]:
    """The cutoff of the headline, and all the cutoffs in rising order."""
    cutoff = checks.number("[output] cutoff", output.get("cutoff", 0.0))
    if "cutoffs" in output:
        listed = as_list(output["cutoffs"])
    else:
        terms = [weight * samples.by_grade[name].grade for name, weight in weights.items()]
        listed = default_cutoffs(sum(terms[1:], terms[0]))
    return cutoff, tuple(sorted({cutoff, *(checks.number("[output] cutoffs", value) for value in listed)}))


def _has_hole_rules(recipe: Recipe) -> bool:
    """Whether any search of a recipe needs to know the holes."""
    searches = list(recipe.candidates)
    for passes in recipe.passes.values():
        searches.extend(passes)
    return any(search.max_per_hole or search.min_holes for search in searches)


@dataclass(frozen=True)
class PlanSchema:
    """What the command line needs of a program whose parameters are a plan."""

    program: str
    writes: str
    sample = "plan.toml"

    def read(self, path: Path, options: Options, *, as_legacy: bool = False) -> Plan:
        """Read the plan at a path. GSLIB has no plans, so `as_legacy` has no fault to restore."""
        return read_plan(path, options)

    def template(self) -> str:
        """A commented plan to start from."""
        return Path(__file__).with_name("plan.toml").read_text(encoding="utf-8")

    def reference(self) -> str:
        """The program's section of the par reference."""
        takes = "It takes a [plan](plan-reference.md), not a par file."
        return f"## {self.program}\n\n{takes}\n\nOutput: {self.writes}\n"
