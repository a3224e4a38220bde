"""sensitivity: what each mistake would cost a plan."""

from ..errors import noted
from ..io.files import replacing
from ..mining.plan import Plan
from ..mining.sensitivity import ranking, sensitivity
from ..report.page import write_page
from ..report.sensitivity import report
from ..report.units import UNITS
from ._plan import PlanSchema

SCHEMA = PlanSchema("sensitivity", "an HTML report, and every figure behind it as CSV.")


def run(plan: Plan) -> str:
    with noted() as notes:
        study = plan.study.prepared()
        base = study.estimate()["estimate"]
        table = sensitivity(study, plan.cutoffs, plan.settings)
    table[["metal", "loss"]] *= UNITS[plan.unit].metal
    ranked, (page, csv) = ranking(table, plan.cutoff), plan.outputs["sensitivity"]
    write_page(page, report(plan, study, base, table, ranked, [*plan.notes, *notes]))
    with replacing(csv) as file:
        file.write(table.to_csv(index=False, float_format="%.9g").encode())
    lines = [f"  {change:+8.1%}  {name}" for name, change in ranked["metal_change"].items()]
    return "\n".join([f"{page}, {csv}: change in metal at a cutoff of {plan.cutoff:g} {plan.unit}", *lines])
