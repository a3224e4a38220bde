"""estimate: a checked block model and its report, from a plan."""

import numpy as np

from .. import _cluster
from ..errors import counted, noted, warn
from ..io.blocks import write_blocks
from ..mining.plan import Plan
from ..report.estimate import headline, report
from ..report.page import write_page
from ._plan import PlanSchema

SCHEMA = PlanSchema("estimate", "the block model, and an HTML report.")


def run(plan: Plan) -> str:
    with noted() as notes:
        study = plan.study.prepared()
        blocks, columns = study.blocks, study.estimate()
        inside = blocks.domain != ""
        if left := int(np.count_nonzero(inside & np.isnan(columns["estimate"]))):
            warn(f"{counted(left, 'block')} in the domains stay unestimated, and count in no total")
    with _cluster.using(None):  # its checks are too small to share out
        page = report(plan, study, columns, [*plan.notes, *notes])
    labels = blocks.domain.astype(object)
    labels[~inside] = None
    known = {"domain": labels, "tonnes": np.where(inside, blocks.tonnes, np.nan)}
    for path in plan.outputs["blocks"]:
        write_blocks(path, blocks.grid, known | columns)
    write_page(plan.outputs["report"][0], page)
    names = ", ".join(map(str, plan.outputs["blocks"] + plan.outputs["report"]))
    return f"{names}: " + ", ".join(f"{value} {label}" for value, label in headline(plan, study, columns["estimate"]))
