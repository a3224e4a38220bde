"""What geoclus and geomix share: the par lines, the samples, and the outputs."""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntEnum
from typing import Any

import numpy as np

from pygslib_lite.base import checks
from pygslib_lite.base.arrays import Floats, Ints
from pygslib_lite.errors import counted, quietly, warn
from pygslib_lite.io import blocks as block_files
from pygslib_lite.io.writing import Column
from pygslib_lite.mining.units.blocks import units_to_blocks
from pygslib_lite.mining.units.judging import judge_units
from pygslib_lite.programs.common import par_lines
from pygslib_lite.programs.common.echo import echo
from pygslib_lite.programs.common.inputs import Input
from pygslib_lite.programs.schema import COUNT, FLAG, Field, File, Item, Numbers, Parameters, When
from pygslib_lite.report import domaining
from pygslib_lite.report.page import Page, write_page
from pygslib_lite.search import Search
from pygslib_lite.transforms.normal_scores import NormalScores


class BlockMethod(IntEnum):
    """How the units are carried to the blocks, as the par file codes it."""

    NONE = 0
    NEAREST = 1
    KRIGED = 2


_BLOCK_DATA = 24  # Each block's indicators are kriged from this many samples.
WRITES = (
    "The report is one HTML file. The block file has `x`, `y`, `z` and `unit`, and if kriged each unit's "
    "probability; as .dat or .csv, a plan's `[grid]` takes it as its `file`."
)


def data_lines() -> list[Item]:
    """The first lines of the par file, which say what to read."""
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
    """The last lines of the par file, which say what to write."""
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
            lambda par: par.carry == BlockMethod.KRIGED,
            f"For 2: the model of every indicator; {_BLOCK_DATA} data.",
            [indicators],
        ),
    ]


class Job:
    """One run: it reads and checks everything before the units are sought, and writes them afterwards.

    A program builds it, finds the units, and then calls `assign`, `page` and `write` in that order.

    Attributes:
        xyz: (n, 3) coordinates.
        values: A DataFrame of the variables, as read.
        method_values: What the method is given: the same, or their normal scores.
        logged: (n,) labels of the logged geology, or None.
    """

    def __init__(self, par: Parameters) -> None:
        import pandas as pd

        self.par = par
        self.data = Input(par, "data", "columns")
        self.xyz = self.data.coordinates(par.xyz)
        table = np.column_stack([self.data.trimmed(column, needed=True) for column in par.columns])
        names = [self.data.name(column) for column in par.columns]
        self.values: Any = pd.DataFrame(table, columns=names)
        self.method_values = self.values
        if par.normal_scores:
            with quietly():
                self.method_values = self.values.apply(lambda column: NormalScores(column, xyz=self.xyz).scores)
        self.logged = self.labels("logged", par.logged) if par.logged else None

        if par.carry != BlockMethod.NONE:
            with par.blame("blocks"):
                checks.one_of("the extension", par.blocks.suffix.lower(), block_files.FORMATS)
            with par.blame("radii"):
                radii = par_lines.flattened(par.radii, "radius")
            max_data = _BLOCK_DATA if par.carry == BlockMethod.KRIGED else 1
            self.search = Search(radii, par.angles, max_data=max_data)

    def labels(self, item: str, column: int) -> Any:
        """The labels in a column of the data. An error blames the line of the par `item`."""
        self.data.columns = item
        labels = self.data.labels(column)
        if (labels == "").all():
            raise self.par.error(item, f"column {column} ({self.data.name(column)}) has no label")
        return labels

    def assign(self, labels: Ints) -> None:
        """Take the method's labels, judge them, and carry them to the blocks. From here the units count from 1."""
        par = self.par
        self.units = np.where(labels < 0, np.nan, labels + 1)
        self.judgement = judge_units(self.xyz, self.method_values, self.units, logged=self.logged)
        if par.carry != BlockMethod.NONE:
            model = par.model if par.carry == BlockMethod.KRIGED else None
            self.blocks = units_to_blocks(self.xyz, self.units, par.grid, search=self.search, model=model)

    def page(self, method: str, notes: list[str]) -> Page:
        """The sections of the report that do not depend on the method."""
        par = self.par
        page = domaining.opening(self.data.title, method, self.judgement, notes)
        with quietly():  # The figures would repeat the method's warnings.
            domaining.measures(page, self.judgement, self.values, self.units, self.logged, bool(par.normal_scores))
            domaining.box_plots(page, self.values, self.units)
            domaining.maps(page, self.xyz, self.units, self.logged)
            if par.carry != BlockMethod.NONE:
                domaining.blocks(page, par.grid, self.blocks.labels, self.xyz, self.units)
            domaining.contacts(page, self.xyz, self.values, self.units)
        return page

    def write(self, page: Page, probabilities: Floats | None = None, inputs: Sequence[Any] = ()) -> str:
        """Write the report, the blocks and the samples, and return a summary. `inputs` are further files read."""
        par = self.par
        page.provenance("par file", [par._cursor.path, par.data, *inputs])
        columns = self._new_columns(probabilities)
        write_page(par.report, page)
        if par.carry != BlockMethod.NONE:
            block_files.write_blocks(par.blocks, par.grid, self.blocks)
        echo(par.output, self.data.title, self.data.table, columns)

        units = counted(len(self.judgement.units), "unit")
        samples = counted(int(self.judgement.counts.sum()), "sample")
        summary = f"{par.output}: {units} of {samples}"
        if self.logged is not None:
            summary += f", adjusted Rand {self.judgement.adjusted_rand:.2f} against {self.data.name(par.logged)}"
        return f"{summary}; the report is {par.report}"

    def _new_columns(self, probabilities: Floats | None) -> list[Column]:
        """The columns to add to the data. Their names end in a number if the data already have such columns."""
        columns = {"unit": self.units}
        if probabilities is not None:
            for unit, column in enumerate(probabilities.T, 1):
                columns[f"probability_{unit}"] = column

        suffix = ""
        number = 1
        while any(name + suffix in self.data.table.names for name in columns):
            number += 1
            suffix = f"_{number}"
        if suffix:
            warn(f"{self.par.data} has columns of units already, so the new units are in the column unit{suffix}")
        return [Column(name + suffix, values) for name, values in columns.items()]
