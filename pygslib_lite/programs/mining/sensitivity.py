"""sensitivity: what each mistake would cost a plan."""

from __future__ import annotations

from pygslib_lite.errors import noted
from pygslib_lite.io.files import replacing
from pygslib_lite.mining.estimation.grade_units import UNITS
from pygslib_lite.mining.estimation.plan import Plan
from pygslib_lite.mining.estimation.sensitivity import ranking, sensitivity
from pygslib_lite.parallel.cluster import Client
from pygslib_lite.programs.mining.plan_file import PlanSchema
from pygslib_lite.report.page import write_page
from pygslib_lite.report.sensitivity import report

SCHEMA = PlanSchema("sensitivity", "an HTML report, and every figure behind it as CSV.")


def run(plan: Plan, client: Client = None) -> str:
    with noted() as notes:
        study = plan.study.prepared()
        base = study.estimate(client)["estimate"]
        table = sensitivity(study, plan.cutoffs, plan.settings, client)
    table[["metal", "loss"]] *= UNITS[plan.unit].metal
    ranked, (page, csv) = ranking(table, plan.cutoff), plan.outputs["sensitivity"]
    write_page(page, report(plan, study, base, table, ranked, [*plan.notes, *notes]))
    with replacing(csv) as file:
        file.write(table.to_csv(index=False, float_format="%.9g").encode())
    lines = [f"  {change:+8.1%}  {name}" for name, change in ranked["metal_change"].items()]
    return "\n".join([f"{page}, {csv}: change in metal at a cutoff of {plan.cutoff:g} {plan.unit}", *lines])
