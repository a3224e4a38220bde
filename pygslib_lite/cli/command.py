"""The command line."""

from __future__ import annotations

import argparse
import gc
import os
import signal
import sys
import time
import warnings
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any, NoReturn

from pygslib_lite.base import progress
from pygslib_lite.errors import GslibError, warn
from pygslib_lite.programs import registry


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}; see {self.prog} --help\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="pygslib-lite",
        usage="%(prog)s PROGRAM FILE.par [options]\n"
        "       %(prog)s check PROGRAM FILE.par [options]\n"
        "       %(prog)s link FOLDER [--exe]",
        description="Run GSLIB parameter files.\n\n"
        "  check        explain a parameter file and test its inputs; nothing is written\n"
        "  link         write launchers named kt3d, sgsim and so on, for scripts that call GSLIB",
        epilog="programs:\n" + "\n".join(f"  {name:<13}{entry.summary}" for name, entry in registry.PROGRAMS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("words", nargs="*", metavar="PROGRAM FILE.par", help="a program below, and its parameter file")
    parser.add_argument("--exe", action="store_true", help="with link: name the launchers kt3d.exe and so on")
    parser.add_argument("--template", action="store_true", help="print a commented parameter file for PROGRAM")
    parser.add_argument("--threads", type=int, metavar="N", help="threads to use (default: every core)")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, metavar="N", help="share the work among N Dask processes, here")
    where.add_argument("--scheduler", metavar="ADDRESS", help="share the work on a running Dask cluster")
    parser.add_argument("--quiet", action="store_true", help="show only warnings and errors")
    parser.add_argument(
        "--below-detection",
        default="error",
        metavar="POLICY",
        help="what an assay such as <0.01 becomes: error (default), missing, zero, half or limit",
    )
    parser.add_argument("--decimal", metavar="MARK", help="the decimal mark of ambiguous tables: '.' or ','")
    parser.add_argument("--version", action="store_true", help="print the version and the engine's CPU variant")
    return parser


def _arguments(argv: Sequence[str] | None, launcher: str | None) -> argparse.Namespace:
    """With `command`, `program`, and `par` or `folder`."""
    parser = _parser()
    arguments = parser.parse_intermixed_args(argv)
    words = [launcher, *arguments.words] if launcher else arguments.words
    arguments.command = words.pop(0) if words[:1] in (["check"], ["link"]) else "launch" if launcher else "run"
    if arguments.command == "link":
        if len(words) != 1 or not words[0]:
            parser.error("link takes one folder")
        arguments.folder = words[0]
        return arguments
    if arguments.exe:
        parser.error("--exe is an option of link")
    if words[2:]:
        parser.error(f"unrecognized arguments: {' '.join(words[2:])}")
    if not words and not arguments.version:
        parser.error("name a program and its parameter file")
    arguments.program, arguments.par = [*words, None, None][:2]
    return arguments


class _Bar:
    """A progress bar that appears once a run has taken a second."""

    def __init__(self) -> None:
        self.began = time.monotonic()
        self.bar: Any = None

    def __call__(self, done: int, total: int) -> None:
        if total == progress.UNKNOWN_TOTAL:
            return
        if self.bar is None and done < total and time.monotonic() - self.began > 1:
            from tqdm import tqdm

            form = "{percentage:3.0f}% |{bar}| {remaining} left"
            self.bar = tqdm(total=total, initial=done, leave=False, bar_format=form)
        if self.bar is not None:
            self.bar.total = total
            self.bar.update(done - self.bar.n)
        if done >= total:
            self.close()

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()
            self.bar = None


def _say(text: str, stream: Any) -> None:
    encoding = stream.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding), file=stream)


def _link(arguments: argparse.Namespace) -> str:
    from pygslib_lite.cli.launchers import link

    summary, left = link(Path(arguments.folder), exe=arguments.exe)
    for notice in left:
        warn(notice)
    return "" if arguments.quiet else summary


def _check(arguments: argparse.Namespace, options: dict[str, Any]) -> str:
    from pygslib_lite.cli.check import check
    from pygslib_lite.io.table import Options

    def explain(text: str) -> None:
        if not arguments.quiet:
            _say(text, sys.stdout)
            sys.stdout.flush()  # ahead of any error

    check(arguments.program, Path(arguments.par), Options(**options).checked(), explain)
    return "" if arguments.quiet else f"{arguments.par}: no fault found, and nothing written"


def _execute(arguments: argparse.Namespace) -> str:
    if arguments.command == "link":
        return _link(arguments)
    if arguments.threads is not None and arguments.threads > 0:
        os.environ["OPENBLAS_NUM_THREADS"] = str(arguments.threads)
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "12")  # idle BLAS threads would spin on the engine's cores
    from pygslib_lite.engine import loader
    from pygslib_lite.engine.threads import set_threads, thread_count
    from pygslib_lite.parallel import cluster

    set_threads(arguments.threads)
    if arguments.version:
        version = sys.modules[__name__.partition(".")[0]].__version__
        return f"pygslib-lite {version} (engine variant {loader.variant}, {thread_count()} threads)"
    module = registry.load(arguments.program)
    if arguments.template:
        return module.SCHEMA.template().rstrip()
    if arguments.command == "launch":
        from pygslib_lite.cli.launchers import par_file

        arguments.par = par_file(arguments.program, arguments.par)
    if arguments.par is None:
        raise GslibError(f"name a parameter file; `pygslib-lite {arguments.program} --template` prints one")
    options = {"below_detection": arguments.below_detection, "decimal": arguments.decimal}
    if arguments.command == "check":
        return _check(arguments, options)
    shared = (arguments.scheduler, arguments.workers) != (None, None) and registry.shares_work(arguments.program)
    with (
        cluster.connected(arguments.scheduler, arguments.workers, arguments.threads)
        if shared
        else nullcontext() as client
    ):
        summary = registry.run(arguments.program, arguments.par, client=client, **options)
    return "" if arguments.quiet else summary


def process(launcher: str | None = None) -> NoReturn:
    """The command as a process of its own. A launcher gives the name of its program."""
    gc.set_threshold(200_000)  # collections find nothing to free among the imports, and cost a tenth of a short run
    status = main(launcher=launcher)
    gc.freeze()
    sys.exit(status)


def main(argv: Sequence[str] | None = None, launcher: str | None = None) -> int:
    arguments = _arguments(argv, launcher)
    bar = _Bar()
    if sys.stderr.isatty() and not arguments.quiet:
        progress.watcher.set(bar)
    terminate = signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that no part-written file is left
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("default", category=UserWarning)
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}", sys.stderr)
            if text := _execute(arguments):
                _say(text, sys.stdout)
    except KeyboardInterrupt:
        problem, status = "interrupted", 130
    except MemoryError:
        problem, status = "out of memory; use a smaller grid or fewer neighbours", 1
    except (GslibError, OSError) as error:
        problem, status = str(error), 1
    else:
        return 0
    finally:
        bar.close()
        signal.signal(signal.SIGTERM, terminate)
    _say(f"error: {problem}", sys.stderr)
    return status
