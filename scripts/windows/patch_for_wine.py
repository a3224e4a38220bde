"""Let NumPy and SciPy run under Wine 8, whose C library lacks `creal` and `cimag`: `patch_for_wine.py PYTHON_FOLDER`.

Each module that imports one of them is pointed at a small DLL, which defines them and forwards all other names to
the C library. Only the test environment is changed, and none of pygslib-lite's own modules.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import pefile

MATH_LIBRARY = b"api-ms-win-crt-math-l1-1-0.dll"
STAND_IN = b"math-for-wine.dll"
MISSING = {"creal", "cimag", "crealf", "cimagf", "creall", "cimagl"}


def math_imports(module: Path) -> set[str]:
    """The names that a module imports from the mathematical part of the C library."""
    with pefile.PE(module, fast_load=True) as binary:
        binary.parse_data_directories([pefile.DIRECTORY_ENTRY["IMAGE_DIRECTORY_ENTRY_IMPORT"]])
        for library in binary.DIRECTORY_ENTRY_IMPORT:
            if library.dll == MATH_LIBRARY:
                return {symbol.name.decode() for symbol in library.imports}
    return set()


def build_stand_in(forwarded: set[str], folder: Path) -> None:
    """Compile the DLL into a folder."""
    lines = ["EXPORTS", *sorted(MISSING)]
    lines += [f"{name} = ucrtbase.{name}" for name in sorted(forwarded)]
    source = Path(__file__).with_name("complex_parts.c")
    with tempfile.TemporaryDirectory() as scratch:
        exports = Path(scratch, "exports.def")
        exports.write_text("\n".join(lines) + "\n")
        compiler = ["x86_64-w64-mingw32-gcc-posix", "-shared", "-O2", "-fno-builtin"]
        subprocess.run([*compiler, source, exports, "-o", folder / STAND_IN.decode()], check=True)


def main(python_folder: Path) -> None:
    packages = python_folder / "Lib" / "site-packages"
    needed: set[str] = set()
    for module in [*packages.glob("numpy/**/*.pyd"), *packages.glob("scipy/**/*.pyd")]:
        names = math_imports(module)
        if names & MISSING:
            needed |= names
            same_length = STAND_IN.ljust(len(MATH_LIBRARY), b"\0")
            module.write_bytes(module.read_bytes().replace(MATH_LIBRARY, same_length))
    build_stand_in(needed - MISSING, python_folder)


main(Path(sys.argv[1]))
