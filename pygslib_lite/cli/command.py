"""The command line: it parses the arguments, runs a command, and turns any failure into one line and a status.

The commands are "run" (the default), "check" (check.py), "verify" (verify/), "link" (launchers.py), "samples"
(sample_runs.py), and "launch", which is a run that a launcher started.
To add a flag, declare it in `_parser`, and use it in `_execute` or the command's own function.
Imports of NumPy and the engine wait until they are needed, so that `--help` is instant.
"""

from __future__ import annotations

import argparse
import gc
import os
import signal
import sys
import time
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NoReturn

from pygslib_lite.base import progress
from pygslib_lite.base.drafts import hangup_as_interrupt
from pygslib_lite.errors import GslibError, warn
from pygslib_lite.programs import registry

_FAILED = 1
_BAD_USAGE = 2
_INTERRUPTED = 130  # The status that shells give for Ctrl-C.

_SECONDS_BEFORE_BAR = 1


class _Parser(argparse.ArgumentParser):
    """A parser whose errors are one line, without the usage."""

    def error(self, message: str) -> NoReturn:
        self.exit(_BAD_USAGE, f"{self.prog}: {message}; see {self.prog} --help\n")


def _program_list() -> str:
    """The programs and what each does, family by family."""
    paragraphs = []
    for family, heading in registry.FAMILIES.items():
        members = {name: program for name, program in registry.PROGRAMS.items() if program.family == family}
        lines = [f"  {name:<13}{program.summary}" for name, program in members.items()]
        paragraphs.append("\n".join([f"{heading}:", *lines]))
    return "\n\n".join(paragraphs)


def _parser() -> argparse.ArgumentParser:
    """Declare the flags and the text of `--help`."""
    parser = _Parser(
        prog="pygslib-lite",
        usage="%(prog)s PROGRAM FILE.par [options]\n"
        "       %(prog)s check PROGRAM FILE.par [options]\n"
        "       %(prog)s verify PROGRAM FILE.par [OLD_OUTPUT] [options]\n"
        "       %(prog)s verify FOLDER [options]\n"
        "       %(prog)s link FOLDER [--exe]\n"
        "       %(prog)s samples FOLDER",
        description="Run GSLIB parameter files.\n\n"
        "  check        explain a parameter file and test its inputs; nothing is written\n"
        "  verify       compare a run with GSLIB's old output; nothing is written. The status is\n"
        "               0 for the same, 3 for the same as legacy, and 4 for different\n"
        "  link         write launchers named kt3d, sgsim and so on, for scripts that call GSLIB\n"
        "  samples      copy the sample files into a new folder, and run every one there",
        epilog=_program_list(),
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
    parser.add_argument("--encoding", metavar="NAME", help="the code page of files that are not Unicode, as cp1251")
    parser.add_argument(
        "--as-legacy",
        action="store_true",
        default=None,
        help=f"restore the faults of GSLIB that change its numbers (or set {registry.AS_LEGACY}=1)",
    )
    parser.add_argument("--version", action="store_true", help="print the version and the engine's CPU variant")
    return parser


def _arguments(argv: Sequence[str] | None, launcher: str | None) -> argparse.Namespace:
    """The flags, with the other words sorted into `command`, and either `folder` or `program` and `par`."""
    parser = _parser()
    arguments = parser.parse_intermixed_args(argv)
    words = arguments.words
    if launcher:
        arguments.command = "launch"
        words = [launcher, *words]
    elif words and words[0] in ("check", "verify", "link", "samples"):
        arguments.command = words.pop(0)
    else:
        arguments.command = "run"

    if arguments.command in ("link", "samples"):
        if len(words) != 1 or not words[0]:
            parser.error(f"{arguments.command} takes one folder")
        arguments.folder = words[0]
        return arguments
    if arguments.exe:
        parser.error("--exe is an option of link")
    if arguments.command == "verify":
        _sort_verify_words(parser, arguments, words)
        return arguments
    if words[2:]:
        parser.error(f"unrecognized arguments: {' '.join(words[2:])}")
    if not words and not arguments.version:
        parser.error("name a program and its parameter file")
    arguments.program = words[0] if words else None
    arguments.par = words[1] if len(words) > 1 else None
    return arguments


def _sort_verify_words(parser: argparse.ArgumentParser, arguments: argparse.Namespace, words: list[str]) -> None:
    """Set `folder`, or else `program`, `par` and `old_output`."""
    if arguments.as_legacy or arguments.workers is not None or arguments.scheduler is not None or arguments.template:
        parser.error("verify runs on this machine, both with and without --as-legacy, and takes no flag for either")
    is_folder = len(words) == 1 and Path(words[0]).is_dir()
    if not is_folder and len(words) not in (2, 3):
        parser.error("verify takes a program, its parameter file and the old output, or one folder")
    arguments.folder = Path(words[0]) if is_folder else None
    arguments.program = words[0]
    arguments.par = None if is_folder else Path(words[1])
    arguments.old_output = Path(words[2]) if len(words) == 3 else None


class _Bar:
    """A progress bar that appears once a run has taken a second."""

    def __init__(self) -> None:
        self.began = time.monotonic()
        self.bar: Any = None

    def __call__(self, done: int, total: int) -> None:
        if total == progress.UNKNOWN_TOTAL:
            return
        elapsed = time.monotonic() - self.began
        if self.bar is None and done < total and elapsed > _SECONDS_BEFORE_BAR:
            from tqdm import tqdm

            layout = "{percentage:3.0f}% |{bar}| {remaining} left"
            self.bar = tqdm(total=total, initial=done, leave=False, bar_format=layout)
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
    """Print a text, with a question mark for each character that the stream cannot encode."""
    encoding = stream.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding), file=stream)


def _speaker(arguments: argparse.Namespace) -> Callable[[str], None]:
    """What prints a command's text as it comes, so that it is ahead of any error. With --quiet it prints nothing."""

    def say(text: str) -> None:
        if not arguments.quiet:
            _say(text, sys.stdout)
            sys.stdout.flush()

    return say


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    """Print a warning without Python's file name and line of source."""
    _say(f"warning: {message}", sys.stderr)


def _link(arguments: argparse.Namespace) -> str:
    """Write the launchers, and return a summary."""
    from pygslib_lite.cli.launchers import link

    summary, notices = link(Path(arguments.folder), exe=arguments.exe)
    for notice in notices:
        warn(notice)
    return summary


def _table_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The flags that say how to read tables, as keywords of `Options` and of `registry.run`."""
    return {"below_detection": arguments.below_detection, "decimal": arguments.decimal, "encoding": arguments.encoding}


def _check(arguments: argparse.Namespace) -> str:
    """Explain the par file, make a dry run, and return the verdict."""
    from pygslib_lite.cli.check import check
    from pygslib_lite.io.table import Options

    options = Options(**_table_options(arguments)).checked()
    as_legacy = registry.restores_faults(arguments.as_legacy)
    check(arguments.program, Path(arguments.par), options, _speaker(arguments), as_legacy=as_legacy)
    return f"{arguments.par}: no fault found, and nothing written"


def _verify(arguments: argparse.Namespace) -> int:
    """Compare one run, or a folder of them, with the old outputs. Print the verdicts, and return the exit status."""
    _set_threads(arguments.threads)
    from pygslib_lite.cli.verify.folders import verify_folder
    from pygslib_lite.cli.verify.verdicts import verify
    from pygslib_lite.io.table import Options

    say = _speaker(arguments)
    options = Options(**_table_options(arguments)).checked()
    if arguments.folder is not None:
        return verify_folder(arguments.folder, options, say)
    status, text = verify(arguments.program, arguments.par, arguments.old_output, options)
    say(text)
    return int(status)


def _run(arguments: argparse.Namespace) -> str:
    """Run the program, on a cluster if one is asked for and it can use one, and return its summary."""
    options = _table_options(arguments) | {"as_legacy": arguments.as_legacy}
    wants_cluster = arguments.scheduler is not None or arguments.workers is not None
    if wants_cluster and registry.shares_work(arguments.program):
        from pygslib_lite.parallel import cluster

        with cluster.connected(arguments.scheduler, arguments.workers, arguments.threads) as client:
            return registry.run(arguments.program, arguments.par, client=client, **options)
    return registry.run(arguments.program, arguments.par, **options)


def _set_threads(threads: int | None) -> None:
    """Set the threads of BLAS and of the engine. OpenBLAS reads its variables when NumPy is first imported."""
    if threads is not None and threads > 0:
        os.environ["OPENBLAS_NUM_THREADS"] = str(threads)
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "12")  # Idle BLAS threads would spin on the engine's cores.
    from pygslib_lite.engine.threads import set_threads

    set_threads(threads)


def _version() -> str:
    """The text of `--version`."""
    from pygslib_lite.engine import loader
    from pygslib_lite.engine.threads import thread_count

    version = sys.modules["pygslib_lite"].__version__
    return f"pygslib-lite {version} (engine variant {loader.variant}, {thread_count()} threads)"


def _execute(arguments: argparse.Namespace) -> str:
    """Carry out the command, and return the text to print, if any."""
    if arguments.command == "link":
        summary = _link(arguments)
        return "" if arguments.quiet else summary

    _set_threads(arguments.threads)
    if arguments.version:
        return _version()
    if arguments.command == "samples":
        from pygslib_lite.cli.sample_runs import run_samples

        run_samples(Path(arguments.folder), _speaker(arguments))
        return ""
    module = registry.load(arguments.program)
    if arguments.template:
        return module.SCHEMA.template().rstrip()

    if arguments.command == "launch":
        from pygslib_lite.cli.launchers import par_file

        arguments.par = par_file(arguments.program, arguments.par)
    if arguments.par is None:
        raise GslibError(f"name a parameter file; `pygslib-lite {arguments.program} --template` prints one")
    summary = _check(arguments) if arguments.command == "check" else _run(arguments)
    return "" if arguments.quiet else summary


def process(launcher: str | None = None) -> NoReturn:
    """Run the command as a process of its own, and exit. A launcher gives the name of its program."""
    # Garbage collections find nothing to free among the imports, and would cost a tenth of a short run.
    gc.set_threshold(200_000)
    status = main(launcher=launcher)
    gc.freeze()
    sys.exit(status)


def main(argv: Sequence[str] | None = None, launcher: str | None = None) -> int:
    """Run the command with these arguments, by default the process's own, and return its exit status."""
    arguments = _arguments(argv, launcher)
    bar = _Bar()
    if sys.stderr.isatty() and not arguments.quiet:
        progress.watcher.set(bar)
    # SIGTERM acts as Ctrl-C does, so that no part-written file is left.
    previous_handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with warnings.catch_warnings(), hangup_as_interrupt():
            warnings.filterwarnings("default", category=UserWarning)
            warnings.showwarning = _show_warning
            if arguments.command == "verify":
                return _verify(arguments)
            text = _execute(arguments)
            if text:
                _say(text, sys.stdout)
    except KeyboardInterrupt:
        problem = "interrupted"
        status = _INTERRUPTED
    except MemoryError:
        problem = "out of memory; use a smaller grid or fewer neighbours"
        status = _FAILED
    except (GslibError, OSError) as error:
        problem = str(error)
        status = _FAILED
    else:
        return 0
    finally:
        bar.close()
        signal.signal(signal.SIGTERM, previous_handler)
    _say(f"error: {problem}", sys.stderr)
    return status
