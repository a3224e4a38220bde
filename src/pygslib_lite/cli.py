"""The command line."""

import argparse
import gc
import os
import signal
import sys
import time
import warnings
from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any, NoReturn

from . import _progress, programs
from .errors import GslibError


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}; see {self.prog} --help\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="pygslib-lite",
        usage="%(prog)s PROGRAM FILE.par [options]",
        description="Run GSLIB parameter files.",
        epilog="programs:\n" + "\n".join(f"  {name:<13}{summary}" for name, summary in programs.PROGRAMS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("program", nargs="?", metavar="PROGRAM", help="one of the programs below")
    parser.add_argument("par", nargs="?", metavar="FILE.par", help="its parameter file")
    parser.add_argument("--template", action="store_true", help="print a commented parameter file for PROGRAM")
    parser.add_argument("--threads", type=int, metavar="N", help="threads to use (default: every core)")
    cluster = parser.add_mutually_exclusive_group()
    cluster.add_argument("--workers", type=int, metavar="N", help="share the work among N Dask processes, here")
    cluster.add_argument("--scheduler", metavar="ADDRESS", help="share the work on a running Dask cluster")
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


class _Bar:
    """A progress bar that appears once a run has taken a second."""

    def __init__(self) -> None:
        self.began = time.monotonic()
        self.bar: Any = None

    def __call__(self, done: int, total: int) -> None:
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


def _execute(arguments: argparse.Namespace) -> str:
    if arguments.threads is not None and arguments.threads > 0:
        os.environ["OPENBLAS_NUM_THREADS"] = str(arguments.threads)
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "12")  # idle BLAS threads would spin on the engine's cores
    from . import _cluster, _engine

    _engine.set_threads(arguments.threads)
    if arguments.version:
        version = sys.modules[__name__.partition(".")[0]].__version__
        return f"pygslib-lite {version} (engine variant {_engine.variant}, {_engine.threads()} threads)"
    module = programs.load(arguments.program)
    if arguments.template:
        return module.SCHEMA.template().rstrip()
    if arguments.par is None:
        raise GslibError(f"name a parameter file; `pygslib-lite {arguments.program} --template` prints one")
    options = {"below_detection": arguments.below_detection, "decimal": arguments.decimal}
    shared = (arguments.scheduler, arguments.workers) != (None, None) and programs.shares_work(arguments.program)
    with (
        _cluster.connected(arguments.scheduler, arguments.workers, arguments.threads)
        if shared
        else nullcontext() as client
    ):
        summary = programs.run(arguments.program, arguments.par, client=client, **options)
    return "" if arguments.quiet else summary


def process() -> NoReturn:
    """The command as a process of its own."""
    gc.set_threshold(200_000)  # collections find nothing to free among the imports, and cost a tenth of a short run
    status = main()
    gc.freeze()
    sys.exit(status)


def main(argv: Sequence[str] | None = None) -> int:
    parser = _parser()
    arguments = parser.parse_intermixed_args(argv)
    if arguments.program is None and not arguments.version:
        parser.error("name a program and its parameter file")
    bar = _Bar()
    if sys.stderr.isatty() and not arguments.quiet:
        _progress.watcher.set(bar)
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
