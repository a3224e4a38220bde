#!/bin/sh
# Cross-compile the Windows wheel into dist/. `make wheels` runs this from the top of the checkout.
set -eu
staging=build/windows/wheel
rm -rf $staging

python -m pip wheel --quiet --no-deps --no-build-isolation --wheel-dir $staging \
  -Cbuild-dir=build/windows/meson \
  -Csetup-args="--cross-file=$PWD/scripts/windows/cross.ini" .

# meson-python tags a wheel for the Python that ran it, and not for the one in the cross file.
python -m wheel tags --remove --python-tag cp311 --abi-tag cp311 --platform-tag win_amd64 $staging/*.whl

# The runtimes are linked into the engine, so their licences go with it.
python -m wheel unpack --dest $staging/unpacked $staging/*.whl
licences=$(echo $staging/unpacked/*/*.dist-info/licenses)
cp /usr/share/doc/mingw-w64-common/copyright "$licences/MinGW-w64"
cp /usr/share/doc/gcc-mingw-w64-base/copyright "$licences/GCC"
cp /usr/share/common-licenses/GPL-3 /usr/share/common-licenses/LGPL-2.1 "$licences"

# Nothing links against the engine, so its import libraries are of no use.
rm $staging/unpacked/*/pygslib_lite/engine/*.dll.a

mkdir -p dist
rm -f dist/*-win_amd64.whl
python -m wheel pack --dest-dir dist $staging/unpacked/*
