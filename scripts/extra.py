"""Print the requirements of one of the package's extras, so that pip can add them without a rebuild."""

import re
import sys
import tomllib
from pathlib import Path

EXTRAS = tomllib.loads(Path("pyproject.toml").read_text())["project"]["optional-dependencies"]


def show(extra: str) -> None:
    for requirement in EXTRAS[extra]:
        if others := re.fullmatch(r"pygslib-lite\[(.*)\]", requirement):
            for other in others[1].split(","):
                show(other)
        else:
            print(requirement)


show(sys.argv[1])
