"""The command line, the launchers that stand in for GSLIB's executables, and `check`."""

# Launchers in users' folders call `pygslib_lite.cli.process`, so it must stay under that name.
from pygslib_lite.cli.command import main, process

__all__ = ["main", "process"]
