"""The guard against jobs that cannot fit in memory."""

import ctypes
import sys
from types import SimpleNamespace

import pytest

import pygslib_lite as gs
from pygslib_lite.base import memory

SYSTEMS = {
    "docker": ("0::/", {"memory.max": 500_000_000}),
    "slurm": ("0::/job/step", {"job/memory.max": 500_000_000, "job/step/memory.max": "max"}),
    "version 1": ("5:cpu:/other\n4:memory:/docker/abc", {"memory/memory.limit_in_bytes": 500_000_000}),
}


@pytest.mark.parametrize("system", SYSTEMS)
def test_the_limit_of_a_container_counts(system, tmp_path, monkeypatch):
    groups, settings = SYSTEMS[system]
    files = {"proc/self/cgroup": groups} | {f"sys/fs/cgroup/{name}": value for name, value in settings.items()}
    for name, value in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{value}\n")
    limit = memory._container_limit(tmp_path)
    monkeypatch.setattr(memory, "_container_limit", lambda: limit)
    memory.check_memory("the job", 4e8)
    with pytest.raises(gs.GslibError, match=r"take 0\.6 GB of memory; this container or job is limited to 0\.5 GB"):
        memory.check_memory("the job", 6e8)


def test_no_control_groups_is_no_limit(tmp_path):
    assert memory._container_limit(tmp_path) == sys.maxsize


def test_windows_is_asked_for_its_memory(monkeypatch):
    def report(status):
        status[1] = 300_000_000
        return status[0] == 64

    windll = SimpleNamespace(kernel32=SimpleNamespace(GlobalMemoryStatusEx=report))
    monkeypatch.setattr(ctypes, "windll", windll, raising=False)
    monkeypatch.setattr(memory, "sys", SimpleNamespace(platform="win32", maxsize=sys.maxsize))
    with pytest.raises(gs.GslibError, match=r"this machine has 0\.3 GB"):
        memory.check_memory("the job", 4e8)
