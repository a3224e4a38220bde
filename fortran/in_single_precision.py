"""Write the single-precision twin of a Fortran module: `in_single_precision.py SOURCE OUTPUT`."""

import sys
from pathlib import Path

source = Path(sys.argv[1])
text = source.read_text(encoding="utf-8")
for old, new in [
    (f"module {source.stem}", f"module single_{source.stem}"),
    ("only: wp => dp, lanes", "only: wp => sp, lanes => single_lanes"),
]:
    if old not in text:
        sys.exit(f"{source} no longer has the words {old!r}")
    text = text.replace(old, new)
Path(sys.argv[2]).write_text(text, encoding="utf-8")
