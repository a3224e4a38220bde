"""A Sphinx extension that runs each page's Python examples, and shows what they give, as a notebook would.

The blocks of a page share their names and an empty folder. Under each goes what it prints, the value of each bare
expression, and its figures.
"""

import ast
import base64
import contextlib
import io
import re
import tempfile

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.artist import Artist

BLOCK = re.compile(r"^```python\n(.*?)^```\n", flags=re.DOTALL | re.MULTILINE)
_DOTS_PER_INCH = 90
_TABLE_OPTIONS = ("display.width", 100, "display.max_columns", 30, "display.max_rows", 16)


def run_block(code: str, names: dict, page: str) -> str:
    """Run one block, and return the text that it shows."""
    with contextlib.redirect_stdout(io.StringIO()) as printed, pd.option_context(*_TABLE_OPTIONS):
        for statement in ast.parse(code, page).body:
            if not isinstance(statement, ast.Expr):
                exec(compile(ast.Module([statement], []), page, "exec"), names)
                continue
            value = eval(compile(ast.Expression(statement.value), page, "eval"), names)
            if value is not None and not _is_part_of_a_figure(value):
                print(repr(value))
    return printed.getvalue()


def _is_part_of_a_figure(value: object) -> bool:
    if isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        return any(isinstance(item, Artist) for item in np.ravel(np.array(value, dtype=object)))
    return isinstance(value, Artist)


def _pictures() -> str:
    """The open figures as HTML, which closes them."""
    images = []
    for number in plt.get_fignums():
        png = io.BytesIO()
        plt.figure(number).savefig(png, format="png", dpi=_DOTS_PER_INCH, bbox_inches="tight")
        address = f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"
        images.append(f'\n<img class="output" alt="The figure of this example" src="{address}">\n')
    plt.close("all")
    return "".join(images)


def add_outputs(app, page: str, source: list[str]) -> None:
    names: dict = {}

    def with_output(block: re.Match) -> str:
        text = run_block(block[1], names, page)
        shown = f"\n```{{code-block}} text\n:class: output\n\n{text}```\n" if text else ""
        return block[0] + shown + _pictures()

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        source[0] = BLOCK.sub(with_output, source[0])


def setup(app) -> None:
    plt.switch_backend("Agg")
    app.connect("source-read", add_outputs)
