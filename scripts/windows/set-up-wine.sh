#!/bin/sh
# Make a Wine prefix with the Windows Python, and all that the package and its tests need.
set -eu
. "$(dirname "$0")/wine-settings.sh"

rm -rf "$WINEPREFIX"
timeout 300 wine winecfg -v win10 </dev/null
timeout 300 wineserver --wait
cp -r build/windows/python "$WINDOWS_PYTHON"
packages="$WINDOWS_PYTHON/Lib/site-packages"
rm -r "$packages" "$WINDOWS_PYTHON/Scripts"  # The tests must pass with only what the package asks for.

# pip reads a requirement's conditions for the system that it runs on, so it would leave out colorama and tzdata.
{
  python -c 'import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))["project"]["dependencies"], sep="\n")'
  python scripts/extra.py test-windows
  printf '%s\n' pip colorama tzdata
} | python -m pip install --quiet --target "$packages" \
  --platform win_amd64 --python-version 3.11 --only-binary :all: -r /dev/stdin

# Two ways in which Wine is unlike Windows stop other packages. Each file explains its own.
cp scripts/windows/coarse_clock.py "$packages/sitecustomize.py"
python scripts/windows/patch_for_wine.py "$WINDOWS_PYTHON"
