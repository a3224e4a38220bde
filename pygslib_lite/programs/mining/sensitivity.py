"""sensitivity: what each mistake would cost a plan."""

from __future__ import annotations

from pygslib_lite.base import dry_run
from pygslib_lite.errors import noted
from pygslib_lite.io.files import replacing
from pygslib_lite.mining.estimation.grade_units import UNITS
from pygslib_lite.mining.estimation.plan import Plan
from pygslib_lite.mining.estimation.resource import estimated
from pygslib_lite.mining.estimation.sensitivity import Term, ranking, sensitivity
from pygslib_lite.parallel.cluster import Client
from pygslib_lite.programs.mining.plan_file import PlanSchema
from pygslib_lite.report.page import write_page
from pygslib_lite.report.sensitivity import report

SCHEMA = PlanSchema("sensitivity", "an HTML report, and every figure behind it as CSV.")


def run(plan: Plan, client: Client = None) -> str:
    """Make each mistake in turn, and write the report and the table behind it."""
    if plan.outputs.files["store"]:
        dry_run.stop()
    with noted() as notes:
        plan, _ = estimated(plan, list(plan.cutoff_weights), client)
        terms = [Term(weight, plan.studies[name]) for name, weight in plan.cutoff_weights.items()]
        table = sensitivity(terms, plan.cutoffs, plan.settings, client)
    table[["metal", "loss"]] *= UNITS[plan.unit].metal
    ranked = ranking(table, plan.cutoff)

    report_path, table_path = plan.outputs.files["sensitivity"]
    write_page(report_path, report(plan, table, ranked, [*plan.notes, *notes]))
    with replacing(table_path) as file:
        file.write(table.to_csv(index=False, float_format="%.9g").encode())

    heading = f"{report_path}, {table_path}: change in metal at a cutoff of {plan.cutoff:g} {plan.unit}"
    lines = [f"  {change:+8.1%}  {name}" for name, change in ranked["metal_change"].items()]
    return "\n".join([heading, *lines])
