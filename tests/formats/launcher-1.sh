#!/bin/sh
# Written by pygslib-lite link, which may replace this file.
unset PYTHONHOME
export PYTHONPATH=''
exec python -P -c "from pygslib_lite.cli import process; process('kt3d')" "$@"
