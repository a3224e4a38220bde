"""What geoclus and geomix share: the par lines, the samples, and the outputs."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count
from typing import Any

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.errors import counted, quietly, warn
from pygslib_lite.io import blocks as block_files
from pygslib_lite.io.writing import Column
from pygslib_lite.mining.units.judging import judge_units, units_to_blocks
from pygslib_lite.programs.common import par_lines
from pygslib_lite.programs.common.echo import echo
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import COUNT, FLAG, Field, File, Item, Numbers, Parameters, When
from pygslib_lite.report import domaining
from pygslib_lite.report.page import Page, write_page
from pygslib_lite.search import Search
from pygslib_lite.transforms.normal_scores import NormalScores

_KRIGED = 2
_BLOCK_DATA = 24
WRITES = (
    "The report is one HTML file. The block file has `x`, `y`, `z` and `unit`, and if kriged each unit's "
    "probability; as .dat or .csv, a plan's `[grid]` takes it as its `file`."
)


def data_lines() -> list[Item]:
    return [
        par_lines.DATA,
        Numbers("2", "number of variables", variables=Field(int, least=1, most=1000)),
        Numbers(
            "2 3 4 5 6",
            "columns: x, y, z, each variable",
            note="0 is no such coordinate.",
            xyz=Field(int, least=0, count=3),
            columns=Field(int, least=1, count=lambda par: par.variables),
            check=lambda par: None if len(set(par.columns)) == par.variables else "a variable is named twice",
        ),
        Numbers("7", "column of logged geology to compare with (0: none)", logged=COUNT),
        par_lines.TRIMMING,
        Numbers("1", "1 transforms each variable to normal scores", normal_scores=FLAG),
    ]


def output_lines(program: str) -> list[Item]:
    indicators = par_lines.ModelLines(("1 0.02", "1 0.23 30 -10 0", "150 90 60"))
    return [
        par_lines.output(f"{program}.out"),
        File("report", f"{program}.html", "report file", role="output"),
        Numbers("1", "blocks: 0 none, 1 nearest sample, 2 kriged indicators", carry=Field(int, choices=(0, 1, 2))),
        When(
            lambda par: par.carry,
            "Only with blocks.",
            [
                File("blocks", f"{program}-blocks.csv", "block file (.csv, .dat, .parquet or .vti)", role="output"),
                par_lines.GridLines(),
                par_lines.RADII,
                par_lines.ANGLES,
            ],
            in_template=True,
        ),
        When(
            lambda par: par.carry == _KRIGED, f"For 2: the model of every indicator; {_BLOCK_DATA} data.", [indicators]
        ),
    ]


class Job:
    """Reads and checks everything before the units are sought, and writes them afterwards."""

    def __init__(self, par: Parameters) -> None:
        import pandas as pd

        self.par, self.data = par, Input(par, "data", "columns")
        self.xyz = self.data.coordinates(par.xyz)
        table = np.column_stack([self.data.trimmed(column, needed=True) for column in par.columns])
        self.values: Any = pd.DataFrame(table, columns=[self.data.name(column) for column in par.columns])
        self.used = self.values
        if par.normal_scores:
            with quietly():
                self.used = self.values.apply(lambda column: NormalScores(column, xyz=self.xyz).scores)
        self.logged = self.labels("logged", par.logged) if par.logged else None
        if par.carry:
            with par.blame("blocks"):
                checks.one_of("the extension", par.blocks.suffix.lower(), block_files.FORMATS)
            with par.blame("radii"):
                radii = par_lines.flattened(par.radii, "radius")
            self.search = Search(radii, par.angles, max_data=_BLOCK_DATA if par.carry == _KRIGED else 1)

    def labels(self, item: str, column: int) -> Any:
        self.data.columns = item
        if not ((found := self.data.labels(column)) != "").any():
            raise self.par.error(item, f"column {column} ({self.data.name(column)}) has no label")
        return found

    def page(self, method: str, labels: Ints, notes: list[str]) -> Page:
        """Finds the blocks' units too."""
        par = self.par
        self.units = np.where(labels < 0, np.nan, labels + 1)
        self.judgement = judge_units(self.xyz, self.used, self.units, logged=self.logged)
        if par.carry:
            model = par.model if par.carry == _KRIGED else None
            self.blocks = units_to_blocks(self.xyz, self.units, par.grid, search=self.search, model=model)
        page = domaining.opening(self.data.title, method, self.judgement, notes)
        with quietly():  # the figures would repeat the method's warnings
            domaining.measures(page, self.judgement, self.values, self.units, self.logged, bool(par.normal_scores))
            domaining.maps(page, self.xyz, self.units, self.logged)
            if par.carry:
                domaining.blocks(page, par.grid, self.blocks.labels, self.xyz, self.units)
            domaining.contacts(page, self.xyz, self.values, self.units)
        return page

    def write(self, page: Page, probabilities: Floats | None = None, inputs: Sequence[Any] = ()) -> str:
        par, more = self.par, () if probabilities is None else probabilities.T
        paths = [par._cursor.path, par.data, *inputs]
        page.provenance("par file", paths)
        columns = [Column("unit", self.units), *(Column(f"probability_{k}", p) for k, p in enumerate(more, 1))]
        taken = set(self.data.table.names)
        suffixes = (f"_{n}" if n > 1 else "" for n in count(1))
        if suffix := next(s for s in suffixes if not taken & {column.name + s for column in columns}):
            warn(f"{par.data} has columns of units already, so the new units are in the column unit{suffix}")
        write_page(par.report, page)
        if par.carry:
            block_files.write_blocks(par.blocks, par.grid, self.blocks)
        echo(par.output, self.data.title, self.data.table, [c._replace(name=c.name + suffix) for c in columns])
        found = self.judgement
        summary = f"{par.output}: {counted(len(found.units), 'unit')} of {counted(int(found.counts.sum()), 'sample')}"
        if self.logged is not None:
            summary += f", adjusted Rand {found.adjusted_rand:.2f} against {self.data.name(par.logged)}"
        return f"{summary}; the report is {par.report}"
