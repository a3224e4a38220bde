"""estimate: a checked block model, its resource statement and its report, from a plan."""

from __future__ import annotations

from pathlib import Path

from pygslib_lite.base import dry_run
from pygslib_lite.io.files import PathLike
from pygslib_lite.io.table import Options
from pygslib_lite.mining.estimation.grade_units import UNITS
from pygslib_lite.mining.estimation.plan import Plan
from pygslib_lite.mining.estimation.resource import Resource, resource_of
from pygslib_lite.parallel.cluster import Client
from pygslib_lite.programs.mining.plan_file import PlanSchema, read_plan
from pygslib_lite.programs.mining.plan_outputs import TABLES, write_results
from pygslib_lite.report.page import shown, write_page
from pygslib_lite.report.resource.chapter import report
from pygslib_lite.report.resource.statement import cutoff_in_words

SCHEMA = PlanSchema("estimate", "the block model and an HTML report; on request the resource table and the composites.")


def estimate_resource(plan: PathLike, *, client: Client = None) -> Resource:
    """Carry out a plan, and return its results as tables. Nothing is written, except to the plan's store.

    Args:
        plan: The TOML file, as the program estimate takes it.
        client: A `dask.distributed.Client`, to share the blocks among its workers.

    Returns:
        The statement, the blocks, the composites, and the checks of metal and volume.

    >>> import pygslib_lite as gs
    >>> list(estimate_resource(gs.sample_file("plan.toml")).table)[:4]
    ['class', 'domain', 'cutoff', 'tonnes']
    """
    return resource_of(read_plan(Path(plan), Options()), client)


def run(plan: Plan, client: Client = None) -> str:
    """Estimate the blocks, and write them, the tables and the report, which repeats every warning."""
    if plan.outputs.files["store"]:
        dry_run.stop()
    resource = resource_of(plan, client)
    write_results(resource)
    write_page(plan.outputs.files["report"][0], report(resource))

    written = [path for key in ("blocks", *TABLES, "report") for path in plan.outputs.files[key]]
    at_cutoff = resource._totals().loc[plan.cutoff]
    return (
        f"{', '.join(map(str, written))}: {shown(at_cutoff['tonnes'])} t {cutoff_in_words(plan)}, "
        f"{shown(at_cutoff[plan.cutoff_on])} {plan.unit} mean grade, "
        f"{shown(at_cutoff[f'{plan.cutoff_on}_metal'])} {UNITS[plan.unit].name} of metal"
    )
