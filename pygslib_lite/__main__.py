from pygslib_lite.cli import process

process()
