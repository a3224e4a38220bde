"""sensitivity: what each mistake would cost a plan."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from pygslib_lite.base import dry_run
from pygslib_lite.errors import noted
from pygslib_lite.io.files import PathLike
from pygslib_lite.io.table import Options
from pygslib_lite.mining.estimation.grade_units import UNITS
from pygslib_lite.mining.estimation.plan import Plan
from pygslib_lite.mining.estimation.resource import estimated
from pygslib_lite.mining.estimation.sensitivity import Term, effects_of_mistakes, ranking
from pygslib_lite.parallel.cluster import Client
from pygslib_lite.programs.mining.plan_file import PlanSchema, read_plan
from pygslib_lite.programs.mining.plan_outputs import write_table
from pygslib_lite.report.page import write_page
from pygslib_lite.report.sensitivity import report

if TYPE_CHECKING:
    import pandas as pd

SCHEMA = PlanSchema("sensitivity", "an HTML report, and every figure behind it as CSV.")


def sensitivity(plan: PathLike, *, client: Client = None) -> pd.DataFrame:
    """Repeat a plan's estimate with one mistake at a time, in the real deposit and in simulated ones.

    The mistakes are the usual ones, and any that the plan defines under `[[sensitivity.mistake]]`. Nothing is
    written, except to the plan's store.

    Args:
        plan: The TOML file, as the program sensitivity takes it.
        client: A `dask.distributed.Client`, to share the work among its workers.

    Returns:
        A row for each `mistake`, `truth` and `cutoff`. Truth 0 is the real deposit, whose reference is the estimate
        with "no mistake"; the others are simulated, and have true blocks. The row has the `tonnes`, `grade` and
        `metal` of the estimate, its relative `metal_change`, the tonnes `ore_to_plant`, `waste_to_plant`,
        `ore_to_dump` and `waste_to_dump`, the metal that wrong destinations cost as `loss`, the `mean`,
        `deviation` and `r_squared` of the blocks, and the tonnes left `unestimated`.

    References:
        Puga Gómez (2021), Impacto de errores de muestreo y de modelamiento en la estimación mediante kriging.

    >>> import pygslib_lite as gs
    >>> text = gs.sample_file("plan.toml").read_text().replace("truths = 5", "truths = 0")
    >>> for name in ("deposit.dat", "geology.csv"):
    ...     text = text.replace(name, gs.sample_file(name).as_posix())
    >>> _ = Path("quick.toml").write_text(text)
    >>> sensitivity("quick.toml")["mistake"].iloc[0]
    'no mistake'
    """
    _, table = _mistakes(read_plan(Path(plan), Options()), client)
    return table


def _mistakes(plan: Plan, client: Client) -> tuple[Plan, pd.DataFrame]:
    """The plan with its models fitted, and the table of `sensitivity`."""
    plan, _ = estimated(plan, list(plan.cutoff_weights), client)
    terms = [Term(name, weight, plan.studies[name]) for name, weight in plan.cutoff_weights.items()]
    table: pd.DataFrame = effects_of_mistakes(terms, plan.cutoffs, plan.settings, client)
    table[["metal", "loss"]] *= UNITS[plan.unit].metal
    return plan, table


def run(plan: Plan, client: Client = None) -> str:
    """Make each mistake in turn, and write the report and the table behind it."""
    if plan.outputs.files["store"]:
        dry_run.stop()
    with noted() as notes:
        plan, table = _mistakes(plan, client)
    ranked = ranking(table, plan.cutoff)

    report_path, table_path = plan.outputs.files["sensitivity"]
    write_page(report_path, report(plan, table, ranked, [*plan.notes, *notes]))
    write_table(table_path, table)

    heading = f"{report_path}, {table_path}: change in metal at a cutoff of {plan.cutoff:g} {plan.unit}"
    lines = [f"  {change:+8.1%}  {name}" for name, change in ranked["metal_change"].items()]
    return "\n".join([heading, *lines])
