"""The samples command: copies the sample files into a folder, and runs every par file there."""

from __future__ import annotations

import contextlib
import shutil
from collections.abc import Callable
from pathlib import Path

from pygslib_lite.errors import GslibError
from pygslib_lite.programs import registry
from pygslib_lite.samples import sample_folder


def run_samples(folder: Path, say: Callable[[str], None]) -> None:
    """Run the samples in a new or empty folder, and pass each command and its summary to `say`.

    The registry lists every program after those whose outputs its sample reads.
    """
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise GslibError(f"{folder} is not empty; name a new folder, so that none of your files is replaced")
    folder.mkdir(parents=True, exist_ok=True)
    for path in sample_folder().iterdir():
        if path.is_file() and path.suffix != ".py":
            shutil.copyfile(path, folder / path.name)
    with contextlib.chdir(folder):
        for program in registry.PROGRAMS:
            sample = registry.load(program).SCHEMA.sample
            say(f"pygslib-lite {program} {sample}")
            say(f"    {registry.run(program, sample)}".replace("\n", "\n    "))
