"""Reads an estimation plan, the versioned TOML file that the programs estimate and sensitivity take.

plan_samples.py reads its [data], plan_domains.py its [defaults] and [domain.LABEL], and plan_blocks.py its [grid].
This file puts those together, and reads [output] and [sensitivity].
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pygslib_lite.base import checks
from pygslib_lite.errors import GslibError, about, noted
from pygslib_lite.io import blocks as block_files
from pygslib_lite.io.models import read_toml, require_keys
from pygslib_lite.io.outputs import checked_output
from pygslib_lite.io.table import Options
from pygslib_lite.mining.estimation.grade_units import UNITS
from pygslib_lite.mining.estimation.plan import Plan, default_cutoffs
from pygslib_lite.mining.estimation.sensitivity import Settings
from pygslib_lite.mining.estimation.study import Recipe, Study
from pygslib_lite.programs.mining.plan_blocks import read_blocks
from pygslib_lite.programs.mining.plan_domains import domain_tables, read_recipes
from pygslib_lite.programs.mining.plan_inputs import PlanInputs, checked_text
from pygslib_lite.programs.mining.plan_samples import read_samples

VERSION = 1
_MOST_TRUTHS = 1000


def read_plan(path: Path, options: Options) -> Plan:
    """Read and check a plan and the files that it names. Its warnings are given, and also kept for the report."""
    document = read_toml(path, "plan", VERSION, encoding=options.encoding)
    with noted() as notes, about(str(path), warnings=False):
        plan = _plan(document, PlanInputs(path, options), default_title=path.stem)
    return replace(plan, notes=tuple(notes))


def _plan(document: dict[str, Any], inputs: PlanInputs, default_title: str) -> Plan:
    """The plan that a TOML document describes."""
    optional = {"format", "title", "defaults", "domain", "output", "sensitivity"}
    require_keys("the plan", document, {"version", "data", "grid"}, optional)
    study = _study(document, inputs)

    output = document.get("output", {})
    require_keys("[output]", output, set(), {"blocks", "report", "cutoff", "cutoffs", "sensitivity"})
    cutoff = checks.number("[output] cutoff", output.get("cutoff", 0.0))
    listed = checks.floats("[output] cutoffs", output.get("cutoffs", default_cutoffs(study.samples.grade)))
    cutoffs = {checks.number("[output] cutoffs", value) for value in listed.ravel()}
    return Plan(
        title=checked_text("title", document.get("title", default_title)),
        study=study,
        variable=str(document["data"]["grade"]),
        unit=checks.one_of("[data] unit", document["data"]["unit"], tuple(UNITS)),
        cutoff=cutoff,
        cutoffs=tuple(sorted({cutoff, *cutoffs})),
        settings=_settings(document.get("sensitivity", {}), set(study.recipes)),
        outputs=_outputs(output, inputs.paths),
        inputs=tuple(inputs.paths),
    )


def _study(document: dict[str, Any], inputs: PlanInputs) -> Study:
    """The samples, the blocks and the recipes."""
    samples = read_samples(document["data"], inputs)
    sampled = samples.sampled_domains()
    tables = domain_tables(document, sampled)
    recipes = read_recipes(tables, sampled, inputs)
    blocks = read_blocks(document["grid"], samples, tables, inputs)
    for label, recipe in recipes.items():
        if samples.holes is None and _has_hole_rules(recipe):
            raise GslibError(
                f"domain {label} has hole rules, so [data] needs `hole`, or `hole_step` to infer the holes"
            )
    return Study(samples, blocks, recipes)


def _has_hole_rules(recipe: Recipe) -> bool:
    """Whether any search of a recipe needs to know the holes."""
    searches = list(recipe.candidates)
    for passes in recipe.passes.values():
        searches.extend(passes)
    return any(search.max_per_hole or search.min_holes for search in searches)


def _settings(table: Any, labels: set[str]) -> Settings:
    """The [sensitivity] table."""
    require_keys("[sensitivity]", table, set(), {"truths", "seed", "variograms", "merge"})
    with about("[sensitivity]", warnings=False):
        merge = _two_domains(table["merge"], labels) if "merge" in table else None
        truths = checks.whole("truths", table.get("truths", 5), most=_MOST_TRUTHS)
        seed = checks.whole("seed", table.get("seed", 1))
        variograms = checks.one_of("variograms", table.get("variograms", "frozen"), ("frozen", "refitted"))
    return Settings(truths, seed, refit=variograms == "refitted", merge=merge)


def _two_domains(given: Any, labels: set[str]) -> list[str]:
    """The value of `merge`, as two different labels of the plan."""
    pair = [str(label) for label in given] if isinstance(given, list) else []
    if len(pair) != 2 or len(labels.intersection(pair)) != 2:
        raise GslibError("merge must be the labels of two domains")
    return pair


def _outputs(output: dict[str, Any], inputs: list[Path]) -> dict[str, list[Path]]:
    """The files of each key of [output]. None may be an input, or another output."""
    blocks = output.get("blocks", "blocks.csv")
    stem = checked_text("[output] sensitivity", output.get("sensitivity", "sensitivity")).removesuffix(".html")
    names_of_key = {
        "blocks": blocks if isinstance(blocks, list) else [blocks],
        "report": [output.get("report", "report.html")],
        "sensitivity": [f"{stem}.html", f"{stem}.csv"],
    }
    taken = list(inputs)
    paths: dict[str, list[Path]] = {key: [] for key in names_of_key}
    for key, names in names_of_key.items():
        with about(f"[output] {key}", warnings=False):
            for name in names:
                path = checked_output(checked_text(key, name), taken)
                if key == "blocks":
                    checks.one_of("the extension", path.suffix.lower(), block_files.FORMATS)
                taken.append(path)
                paths[key].append(path)
    return paths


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
        takes = "It takes a [plan](estimation.md#the-plan), not a par file."
        return f"## {self.program}\n\n{takes}\n\nOutput: {self.writes}\n"
