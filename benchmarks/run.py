"""Time the workloads beside the yardstick, as whole processes on two threads, and print Markdown tables.

usage: python run.py [WORKLOAD ... | boitata]

This process stays small and imports no NumPy, because a child's peak memory starts from its parent's.
"""

import os
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ENVIRONMENT = os.environ | {"OMP_NUM_THREADS": "2", "RAYON_NUM_THREADS": "2", "PYTHONWARNINGS": "ignore"}
PROGRAM = [sys.executable, "-m", "pygslib_lite"]
JOB = [sys.executable, str(Path(__file__).resolve().with_name("jobs.py"))]
BESIDE_BOITATA = [sys.executable, str(Path(__file__).resolve().with_name("beside_boitata.py"))]

#: The divisors of the yardstick that each workload must reach, and aims at.
BUDGETS = {
    "kt3d_point": (7, 12),
    "kt3d_block": (4, 7),
    "cokb3d": (13, 20),
    "sgsim": (3, 3),
    "gamv": (25, 40),
    "tbsim": (15, 50),
}
#: How many times faster than boitata each job must be, and aims to be.
LEADS = {"krige": (10, 14), "shared_path": (6, 10), "turning_bands": (35, 60)}
#: Label, workload, and its budgets as a multiple of the yardstick and in megabytes.
LONG_JOBS = [
    ("maxsim: 305 data, 16,000 nodes, 100 realizations", "maxsim", "1 Y", ""),
    ("maxsim: 10,000 data, 8 realizations", "maxsim_more_data", "", 2000),
    ("`gs.sgsim`, 100 realizations of a million nodes on a shared path, to a store", "shared_path_store", "", 500),
    ("the same, each on its own path", "own_paths_store", "", 500),
    ("the same by `gs.tbsim`", "tbsim_store", "", 500),
    ("`cokrige_leach`: 26,497 composites, 430,920 blocks, 7 variables", "leach", "5 Y", 1000),
    ("`cluster_units`: 20,000 samples in 3-D, 6 variables", "clustering", "10 Y", 2000),
    ("`mixture_units`: 20,000 samples in 3-D", "mixture", "10 Y", 2000),
]
#: Label, workload, what it is compared with, and the most that their ratio of times may be.
RATIOS = [
    ("kt3d_point with ten times the targets", "kt3d_more_targets", "kt3d_point", 12),
    ("kt3d_point with ten times the data", "kt3d_more_data", "kt3d_point", 12),
    ("kt3d_point with the holes on an exact square pattern", "kt3d_square", "kt3d_point", 2),
    ("the same, with a round search along the pattern", "kt3d_square_aligned", "kt3d_point", 2),
    ("gamv with ten times the data, so 100 times the pairs", "gamv_more_data", "gamv", 120),
    ("`gs.sgsim` on a shared path, 100 realizations against one", "shared_path_100", "shared_path_1", 10),
    ("sgsim on 64,000 nodes, 100 realizations against 4", "sgsim_many", "sgsim_few", ""),
    ("sgsim, one realization of 20 million nodes against the workload", "sgsim_huge", "sgsim", ""),
    ("three passes with hole limits against kt3d_block", "three_passes", "kt3d_block", 2),
    ("kt3d_block in Python, with the top 5% of the grades restricted", "restricted_blocks", "krige_blocks", 1.3),
    ("kt3d_block in Python, with an orientation for every block", "oriented_blocks", "krige_blocks", 4),
    ("kt3d_point with `--workers 2`, their start included", "kt3d_workers", "kt3d_point", ""),
    ("kt3dn against kt3d_block", "kt3dn_block", "kt3d_block", 1.2),
    ("varcalc against gamv", "varcalc", "gamv", 1.2),
    ("`gs.sgsim` against the program", "python_sgsim", "sgsim", 1.4),
    ("usgsim against sgsim", "usgsim", "sgsim", 1.2),
    ("a 100-block kt3d run against `import numpy`", "kt3d_small", "numpy", 2),
]


def words(name: str) -> list[str]:
    if name == "numpy":
        return [sys.executable, "-c", "import numpy"]
    if name == "kt3d_workers":
        return [*words("kt3d_point"), "--workers", "2"]
    if (script := Path(JOB[1]).with_name(f"{name}.py")).exists():
        return [sys.executable, str(script), "job"]
    return [*PROGRAM, name.split("_")[0], f"{name}.par", "--quiet"] if Path(f"{name}.par").exists() else [*JOB, name]


def once(name: str) -> tuple[float, float]:
    """The seconds and peak megabytes of a workload."""
    return timed(words(name))


def timed(command: list[str]) -> tuple[float, float]:
    """The seconds and peak megabytes of a command."""
    began = time.perf_counter()
    with Path("log").open("w") as log:
        process = subprocess.Popen(command, env=ENVIRONMENT, stdout=log, stderr=log)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command} failed:\n{Path('log').read_text()}")
    return time.perf_counter() - began, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def measure(name: str) -> tuple[float, float]:
    """The median time and the highest peak, over several runs if they are short."""
    runs = [once(name)]
    runs += [once(name) for _ in range(repeats_for(runs[0][0]) - 1)]
    return statistics.median(seconds for seconds, _ in runs), max(peak for _, peak in runs)


def repeats_for(seconds: float) -> int:
    """The runs of a job that takes so long. A shared machine's speed changes from moment to moment."""
    if seconds < 0.5:
        return 11
    return 3 if seconds < 7.5 else 1


def seconds_to_stop() -> float:
    process = subprocess.Popen(
        words("kt3d_endless"),
        env=ENVIRONMENT,
        stderr=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    time.sleep(3)
    began = time.perf_counter()
    process.send_signal(signal.SIGINT)
    process.wait()
    return time.perf_counter() - began


def time_of_calls(name: str) -> tuple[float, float]:
    """The median seconds that a job of beside_boitata.py says its calls took, and its highest peak."""
    times = []
    peaks = []
    while not times or len(times) < repeats_for(times[0]):
        peaks.append(timed([*BESIDE_BOITATA, name])[1])
        times.append(float(Path("log").read_text().split()[-1]))
    return statistics.median(times), max(peaks)


def report_leads() -> None:
    print("\n| job | seconds | boitata | lead | budget | aim | peak MB | boitata |\n" + "|---" * 8 + "|")
    for job, (must, aim) in LEADS.items():
        seconds, peak = time_of_calls(f"our_{job}")
        their_seconds, their_peak = time_of_calls(f"their_{job}")
        times = f"{seconds:.2f} | {their_seconds:.1f} | {their_seconds / seconds:.1f}"
        print(f"| {job} | {times} | {must} | {aim} | {peak:.0f} | {their_peak:.0f} |", flush=True)
    subprocess.run([*BESIDE_BOITATA, "agreement"], check=True)


def report(chosen: list[str]) -> None:
    subprocess.run([*JOB, "inputs"], check=True)
    subprocess.run([*PROGRAM, "--version"], check=True, env=ENVIRONMENT)
    if chosen == ["boitata"]:
        report_leads()
        return
    yardstick, peak = once("krigekit_point")
    print("\n| workload | seconds | ratio | budget | aim | peak MB |\n|---|---|---|---|---|---|")
    print(f"| krigekit 0.3.1 on kt3d_point | {yardstick:.1f} | Y | | | {peak:.0f} |")
    found = {}
    for name in chosen or BUDGETS:
        seconds, peak = found[name] = measure(name)
        must, aim = BUDGETS.get(name, ("", ""))
        print(f"| {name} | {seconds:.2f} | Y/{yardstick / seconds:.1f} | Y/{must} | Y/{aim} | {peak:.0f} |")
    if chosen:
        return
    report_leads()
    print("\n| job | seconds | ratio | budget | peak MB | budget |\n|---|---|---|---|---|---|")
    for label, name, most, memory in LONG_JOBS:
        seconds, peak = once(name)
        print(f"| {label} | {seconds:.1f} | {seconds / yardstick:.2f} Y | {most} | {peak:.0f} | {memory} |", flush=True)
    print("\n| comparison | seconds | ratio | budget | peak MB |\n|---|---|---|---|---|")
    for label, name, base, most in RATIOS:
        (seconds, peak), (other, other_peak) = (found.get(n) or found.setdefault(n, measure(n)) for n in (name, base))
        times = f"{seconds:.2f} against {other:.2f} | {seconds / other:.2f}"
        print(f"| {label} | {times} | {most} | {peak:.0f} against {other_peak:.0f} |")
    difference = subprocess.run([*JOB, "agreement"], check=True, capture_output=True, text=True).stdout.strip()
    print(f"\nkt3d_point and krigekit differ by at most {difference}.")
    print(f"A long run stopped {seconds_to_stop():.2f} s after Ctrl-C.", flush=True)
    subprocess.run([*JOB, "on_a_cluster"], check=True, env=ENVIRONMENT)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        report(sys.argv[1:])
