"""Outputs never cost the user a file, and an interrupted one leaves nothing behind."""

import errno
import os
import signal
import stat
import subprocess
import sys
from pathlib import Path

import pytest

import pygslib_lite as gs

pytestmark = pytest.mark.usefixtures("work")
posix = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such thing")


def write(path):
    gs.write_geoeas(path, {"cu": [1.5]}, title="New")


@posix
@pytest.mark.parametrize("through_link", [False, True])
def test_an_open_log_is_continued(through_link):
    Path("log").write_text("Earlier\n")
    with Path("log").open("a") as log:
        name = f"/dev/fd/{log.fileno()}"
        if through_link:  # As /dev/stdout is.
            Path("out").symlink_to(name)
            name = "out"
        write(name)
        log.write("Later\n")
    assert Path("log").read_text().split() == ["Earlier", "New", "1", "cu", "1.5", "Later"]


@pytest.mark.parametrize("writer", [write, lambda _: gs.run("kt3d", gs.sample_file("kt3d.par"))])
def test_a_read_only_output_is_refused(writer):
    Path("kt3d.out").write_text("Signed off")
    Path("kt3d.out").chmod(0o444)
    with pytest.raises(gs.GslibError, match=r"kt3d\.out: it is read-only"):
        writer("kt3d.out")
    assert Path("kt3d.out").read_text() == "Signed off"


@posix
def test_an_output_keeps_its_group_and_mode():
    groups = {4242} if os.geteuid() == 0 else set(os.getgroups()) - {os.getegid()}
    if not groups:
        pytest.skip("the user has only one group")
    group = groups.pop()
    Path("out").touch()
    os.chown("out", -1, group)
    Path("out").chmod(0o660)
    write("out")
    status = Path("out").stat()
    assert (status.st_gid, stat.S_IMODE(status.st_mode)) == (group, 0o660)


def test_an_output_reaches_the_disk_before_it_takes_the_name(monkeypatch):
    Path("out").write_text("Earlier")
    seen = []
    monkeypatch.setattr(os, "fsync", lambda file: seen.append((os.fstat(file).st_size, Path("out").read_text())))
    write("out")
    assert seen == [(Path("out").stat().st_size, "Earlier")]


@posix
@pytest.mark.parametrize(("handler", "title"), [("SIG_DFL", "Earlier"), ("SIG_IGN", "New")])
def test_a_hangup_leaves_no_draft_and_nohup_is_respected(handler, title):
    Path("out").write_text("Earlier")
    script = (
        "import os, signal, pygslib_lite as gs\n"
        f"signal.signal(signal.SIGHUP, signal.{handler})\n"
        f"os.fsync = lambda _: signal.raise_signal({signal.SIGHUP.value})\n"
        "gs.write_geoeas('out', {'cu': [1.5]}, title='New')"
    )
    subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=60, check=False)
    assert [path.name for path in Path().iterdir()] == ["out"]
    assert Path("out").read_text().split()[0] == title


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(OSError(errno.ENOSPC, "No space"), gs.GslibError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_store_that_cannot_be_created_leaves_nothing(monkeypatch, failure, raised):
    def fail(*_):
        raise failure

    monkeypatch.setattr(pytest.importorskip("zarr"), "consolidate_metadata", fail)
    with pytest.raises(raised):
        gs.tbsim(None, None, gs.Grid((4, 4)), gs.Model([gs.Spherical(1, 2)]), seed=1, store="a.zarr")
    assert not list(Path().iterdir())
