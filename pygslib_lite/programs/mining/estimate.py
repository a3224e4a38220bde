"""estimate: a checked block model and its report, from a plan."""

from __future__ import annotations

from typing import Any

import numpy as np

from pygslib_lite.errors import counted, noted, warn
from pygslib_lite.io.blocks import write_blocks
from pygslib_lite.mining.estimation.plan import Plan
from pygslib_lite.mining.estimation.study import Blocks
from pygslib_lite.parallel.cluster import Client
from pygslib_lite.programs.mining.plan_file import PlanSchema
from pygslib_lite.report.estimate import headline, report
from pygslib_lite.report.page import write_page

SCHEMA = PlanSchema("estimate", "the block model, and an HTML report.")


def run(plan: Plan, client: Client = None) -> str:
    """Estimate the blocks, and write them and the report, which repeats every warning."""
    with noted() as notes:
        study = plan.study.prepared()
        columns = study.estimate(client)
        unestimated = int(np.count_nonzero((study.blocks.domain != "") & np.isnan(columns["estimate"])))
        if unestimated:
            warn(f"{counted(unestimated, 'block')} in the domains stay unestimated, and count in no total")
    page = report(plan, study, columns, [*plan.notes, *notes])

    for path in plan.outputs["blocks"]:
        write_blocks(path, study.blocks.grid, _domains_and_tonnes(study.blocks) | columns)
    write_page(plan.outputs["report"][0], page)

    written = ", ".join(map(str, plan.outputs["blocks"] + plan.outputs["report"]))
    totals = ", ".join(f"{value} {label}" for value, label in headline(plan, study, columns["estimate"]))
    return f"{written}: {totals}"


def _domains_and_tonnes(blocks: Blocks) -> dict[str, Any]:
    """The first two columns of the block model. Both are missing outside every domain."""
    outside = blocks.domain == ""
    labels = blocks.domain.astype(object)
    labels[outside] = None
    return {"domain": labels, "tonnes": np.where(outside, np.nan, blocks.tonnes)}
