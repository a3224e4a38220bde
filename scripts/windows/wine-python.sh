#!/bin/sh
# Run the Windows Python of `make test-windows` with these arguments, and then stop whatever it left running.
set -eu
. "$(dirname "$0")/wine-settings.sh"
trap 'wineserver --kill' INT TERM

# Under Wine, Python starts only if its input is /dev/null and its output a pipe. A pipe hides the status.
status=$(mktemp)
{
  code=0
  timeout "${WINE_SECONDS:-1800}" wine "$WINDOWS_PYTHON/python.exe" "$@" </dev/null 2>&1 || code=$?
  echo $code >"$status"
  wineserver --kill || true
} | cat
code=$(cat "$status")
rm "$status"
exit "$code"
