"""estimate: a checked block model and its report, from a plan."""

from __future__ import annotations

import numpy as np

from pygslib_lite.errors import counted, noted, warn
from pygslib_lite.io.blocks import write_blocks
from pygslib_lite.mining.estimation.plan import Plan
from pygslib_lite.parallel.cluster import Client
from pygslib_lite.programs.mining.plan_file import PlanSchema
from pygslib_lite.report.estimate import headline, report
from pygslib_lite.report.page import write_page

SCHEMA = PlanSchema("estimate", "the block model, and an HTML report.")


def run(plan: Plan, client: Client = None) -> str:
    with noted() as notes:
        study = plan.study.prepared()
        blocks, columns = study.blocks, study.estimate(client)
        inside = blocks.domain != ""
        if left := int(np.count_nonzero(inside & np.isnan(columns["estimate"]))):
            warn(f"{counted(left, 'block')} in the domains stay unestimated, and count in no total")
    page = report(plan, study, columns, [*plan.notes, *notes])
    labels = blocks.domain.astype(object)
    labels[~inside] = None
    known = {"domain": labels, "tonnes": np.where(inside, blocks.tonnes, np.nan)}
    for path in plan.outputs["blocks"]:
        write_blocks(path, blocks.grid, known | columns)
    write_page(plan.outputs["report"][0], page)
    names = ", ".join(map(str, plan.outputs["blocks"] + plan.outputs["report"]))
    return f"{names}: " + ", ".join(f"{value} {label}" for value, label in headline(plan, study, columns["estimate"]))
