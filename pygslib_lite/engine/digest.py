"""The digest of the Fortran sources, which tells whether a compiled engine fits a checkout.

The build runs this file as a script, so it imports nothing of the package: `digest.py FOLDER OUTPUT`.
"""

import hashlib
import sys
from pathlib import Path


def digest_of(folder: Path) -> str:
    """SHA-256 of the Fortran files below a folder, whatever their line ends."""
    digest = hashlib.sha256()
    for path in sorted(folder.rglob("*.[fF]90"), key=lambda path: path.name):
        digest.update(path.name.encode())
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


if __name__ == "__main__":
    Path(sys.argv[2]).write_text(digest_of(Path(sys.argv[1])) + "\n")
