"""Time a plan with its report, without and with a simulation: `python plan.py PLAN.toml DATA_FOLDER`.

The plan has no [simulation] of its own. It runs in a temporary copy of the folder, as a whole process on two threads.
"""

import shutil
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

from run import JOB, PROGRAM, once, timed

REALIZATIONS = 50


def main(plan: Path, data: Path) -> None:
    texts = {
        "the estimate": plan.read_text(),
        f"with {REALIZATIONS} realizations": f"{plan.read_text()}\n[simulation]\nrealizations = {REALIZATIONS}\n",
    }
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        shutil.copytree(data, ".", dirs_exist_ok=True)
        subprocess.run([*JOB, "inputs"], check=True)
        yardstick, _ = once("krigekit_point")
        print(f"Y is {yardstick:.1f} s.\n\n| plan | seconds | ratio | peak MB |\n|---|---|---|---|")
        for label, text in texts.items():
            Path("timed.toml").write_text(text)
            seconds, peak = timed([*PROGRAM, "estimate", "timed.toml"])
            print(f"| {label} | {seconds:.1f} | {seconds / yardstick:.2f} Y | {peak:.0f} |", flush=True)


if __name__ == "__main__":
    main(*(Path(argument).resolve() for argument in sys.argv[1:]))
