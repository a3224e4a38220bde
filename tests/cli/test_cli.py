"""The command line."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from helpers import ROOT, command, copy_case, edit, table

from pygslib_lite import cli
from pygslib_lite.engine import loader
from pygslib_lite.engine.threads import set_threads
from pygslib_lite.programs import registry


@pytest.fixture(autouse=True)
def ordinary(work):
    copy_case("kt3d/ordinary", work)
    yield
    set_threads(None)


def test_a_run_loads_little_and_reports_its_result():
    done = command("kt3d", "kt3d.par", "--threads", 2, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    assert (done.returncode, done.stdout[:38]) == (0, "kt3d.out: estimated 168 of 168 blocks,")
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "numpy" in imported
    assert not imported & {"pandas", "scipy", "matplotlib", "tqdm"}
    assert Path("kt3d.out").read_text().startswith("KT3D ESTIMATES WITH: Synthetic samples\n2 8 7 3\nEstimate\n")


def test_quiet_keeps_warnings(capsys):
    edit("kt3d.par", {1: "DATA.DAT"})
    assert cli.main(["--quiet", "kt3d", "kt3d.par"]) == 0
    assert capsys.readouterr() == ("", "warning: there is no file spelled DATA.DAT; data.dat is used\n")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["ppmt", "x.par"], "no program named ppmt; the nearest here: nscore"),
        (["kt4d", "x.par"], "no program named kt4d; the nearest by name: kt3d"),
        (["sgsim", "kt3d.par"], "This file fits kt3d: `pygslib-lite kt3d kt3d.par`"),
        (["check", "cokb3d", "kt3d.par", "--quiet"], "This file fits kt3d"),
        (["kt3d"], "name a parameter file"),
        (["kt3d", "absent.par"], "cannot read absent.par"),
        (["kt3d", "."], "cannot read ."),
        (["kt3d", "kt3d.par", "--threads", "0"], "threads must be at least 1"),
        (["kt3d", "kt3d.par", "--below-detection", "guess"], "must be one of"),
    ],
)
def test_failures_are_one_line(capsys, arguments, message):
    assert cli.main(arguments) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


@pytest.mark.parametrize(
    "arguments", [[], ["check"], ["link"], ["link", "a", "b"], ["kt3d", "a", "b"], ["kt3d", "kt3d.par", "--exe"]]
)
def test_a_wrong_use_is_one_line(capsys, arguments):
    with pytest.raises(SystemExit, match="2"):
        cli.main(arguments)
    assert capsys.readouterr().err.count("\n") == 1


def test_help_lists_the_programs(capsys):
    with pytest.raises(SystemExit):
        cli.main(["--help"])
    assert set(registry.PROGRAMS) <= set(capsys.readouterr().out.split())


def test_the_variant_is_named_and_can_be_forced():
    assert "variant baseline" in command("--version", env=os.environ | {loader.VARIABLE: "baseline"}).stdout
    refused = command("--version", env=os.environ | {loader.VARIABLE: "v9"})
    assert (refused.returncode, refused.stderr.count("\n")) == (1, 1)


@pytest.mark.parametrize("program", registry.PROGRAMS)
def test_templates_are_the_sample_par_files(capsys, program):
    assert cli.main([program, "--template"]) == 0
    assert capsys.readouterr().out == (ROOT / "parfiles" / registry.load(program).SCHEMA.sample).read_text()


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_long_run_shows_progress_and_ctrl_c_leaves_the_earlier_output(work):
    import termios

    assert cli.main(["kt3d", "kt3d.par"]) == 0
    earlier = table("kt3d.out")
    files = set(work.iterdir())
    edit("kt3d.par", {10: "200 0 1", 11: "200 0 1", 12: "60 0 1", 13: "20 20 20"})
    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    process = subprocess.Popen(
        [sys.executable, "-m", "pygslib_lite", "kt3d", "kt3d.par"],
        stderr=terminal,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    os.close(terminal)
    try:
        shown = b""
        deadline = time.monotonic() + 60
        while b"% |" not in shown and time.monotonic() < deadline:
            shown += os.read(screen, 1000)
        process.send_signal(signal.SIGINT)
        assert process.wait(timeout=60) == 130
    finally:
        process.kill()
        os.close(screen)
    assert b"% |" in shown
    assert (table("kt3d.out") == earlier).all()
    assert set(work.iterdir()) == files


def test_help_lists_each_program_under_its_family():
    paragraphs = command("--help").stdout.split("\n\n")
    for name, program in registry.PROGRAMS.items():
        (paragraph,) = [text for text in paragraphs if f"\n  {name:<13}{program.summary}" in text]
        assert paragraph.startswith(f"{registry.FAMILIES[program.family]}:")


def test_a_fault_in_a_par_file_is_not_put_down_to_another_program(capsys):
    edit("kt3d.par", {14: "12 eight"})
    assert cli.main(["kt3d", "kt3d.par"]) == 1
    assert "fits" not in capsys.readouterr().err
