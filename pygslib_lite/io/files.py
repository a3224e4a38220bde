"""Finding and decoding input files, and writing outputs without ever losing one."""

from __future__ import annotations

import codecs
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeAlias

from pygslib_lite.base import dry_run
from pygslib_lite.errors import GslibError, warn

PathLike: TypeAlias = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_BINARY = bytes([*range(9), *range(14, 26), *range(28, 32)])


def find(name: str, beside: Path, *, quietly: bool = False) -> Path | None:
    """The file that a par file names: from the working directory, or else from the folder `beside`."""
    written = Path(name.replace("\\", "/"))
    with suppress(OSError, ValueError):
        if Path(name).exists():
            return Path(name)
        for folder in (Path(), beside):
            if (found := _spelled_any_case(folder, written)) is not None:
                if found != folder / name and not quietly:
                    warn(f"there is no file spelled {name}; {found} is used")
                return found
    return None


def _spelled_any_case(folder: Path, path: Path) -> Path | None:
    for part in path.parts:
        if (folder / part).exists():
            folder = folder / part
            continue
        alike = sorted(p for p in folder.iterdir() if p.name.casefold() == part.casefold()) if folder.is_dir() else []
        if len(alike) != 1:
            return None
        folder = alike[0]
    return folder


def destination(name: str) -> Path:
    """The path of an output that a par file names."""
    path = Path(name.replace("\\", "/"))
    with suppress(OSError, ValueError):
        return (_spelled_any_case(Path(), path.parent) or path.parent) / path.name
    return path


def is_store(path: Path) -> bool:
    return path.suffix.lower() == ".zarr"


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            start = file.read(1 << 16)
            if not is_workbook(start) and _marked_encoding(start) is None:
                _refuse_binary(path, start)  # before reading gigabytes of it
            return start + file.read()
    except OSError as error:
        raise GslibError(f"cannot read {path}: {error.strerror}") from None


def is_workbook(raw: bytes) -> bool:
    return raw.startswith(b"PK\x03\x04")


def _marked_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    even, odd = (raw[first:400:2].count(0) / max(1, len(raw[first:400:2])) for first in (0, 1))
    if max(even, odd) > 0.7 and min(even, odd) < 0.05:  # UTF-16 without its mark
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _refuse_binary(path: Path, raw: bytes) -> None:
    start = raw[: 1 << 16].split(b"\x1a\x00")[0]
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise GslibError(f"{path} is a binary Office file, such as .xls; save it as .xlsx or CSV")
    if len(start.translate(None, _BINARY)) < len(start):
        raise GslibError(f"{path} is a binary file, not text")


def as_utf8(path: Path, raw: bytes) -> bytes:
    """Text in UTF-8 with every line ended by one newline, whatever it was saved as."""
    encoding = _marked_encoding(raw)
    if encoding or not raw.isascii():
        try:
            text = raw.decode(encoding or "utf-8")
        except UnicodeDecodeError:
            if encoding and encoding != "utf-8-sig":
                raise GslibError(f"{path} is binary, or damaged {encoding.upper()} text") from None
            text = "".join(map(_decode_line, raw.splitlines(keepends=True)))
        raw = text.replace("\u00a0", " ").replace("\u2212", "-").replace("\ufeff", "").encode()
    if (end := raw.find(b"\x1a")) >= 0 and not raw[end:].strip(b"\x1a\x00 \t\r\n"):
        raw = raw[:end]
    _refuse_binary(path, raw)
    if b"\r" in raw:
        raw = raw.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return raw if raw.endswith(b"\n") else raw + b"\n"


def _decode_line(line: bytes) -> str:
    """Files that were pasted together can mix UTF-8 with Windows-1252."""
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("cp1252", errors="replace")


def read_lines(path: Path) -> list[str]:
    return as_utf8(path, read_bytes(path)).decode().split("\n")[:-1]


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is complete."""
    dry_run.stop()
    temporary = None
    try:
        if Path(path).exists() and not Path(path).is_file():  # a pipe or device cannot be replaced
            with Path(path).open("wb") as file:
                yield file
            return
        target = Path(path).resolve()
        temporary = target.with_name(f".{target.name[:100]}.{os.urandom(4).hex()}.part")
        with temporary.open("xb") as file:
            yield file
        if target.exists():
            temporary.chmod(stat.S_IMODE(target.stat().st_mode))
        temporary.replace(target)
    except OSError as error:
        raise GslibError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        if temporary is not None:
            with suppress(OSError):
                temporary.unlink()
