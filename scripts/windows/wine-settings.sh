# The Wine that the tests use, apart from any other of the user's. Scripts source this from the top of the checkout.
export WINEPREFIX="$PWD/build/windows/wine"
export WINEDEBUG=-all
export WINEDLLOVERRIDES="mscoree,mshtml,winemenubuilder.exe="  # No offer to download .NET, and no menu entries.
export LC_ALL=C.UTF-8  # Wine spells file names by the locale.
unset DISPLAY PYTHONPATH PYTHONHOME

# With a blank and an accent in this path, every test has them in the path of Python and of the package.
WINDOWS_PYTHON="$WINEPREFIX/drive_c/Géo tools"
