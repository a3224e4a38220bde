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

#: UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
#: The control characters that no text file has.
_BINARY = bytes([*range(9), *range(14, 26), *range(28, 32)])
_SNIFFED_BYTES = 1 << 16  # So much of a file is looked at to tell whether it is text.
_DOS_END_OF_FILE = b"\x1a"
_ZIP_SIGNATURE = b"PK\x03\x04"
_OLD_OFFICE_SIGNATURE = b"\xd0\xcf\x11\xe0"


def find(name: str, beside: Path, *, quietly: bool = False) -> Path | None:
    """The file that a par file names: from the working directory, or else from the folder `beside`."""
    written = Path(name.replace("\\", "/"))
    with suppress(OSError, ValueError):
        if Path(name).exists():
            return Path(name)
        for folder in (Path(), beside):
            found = _spelled_any_case(folder, written)
            if found is None:
                continue
            if found != folder / name and not quietly:
                warn(f"there is no file spelled {name}; {found} is used")
            return found
    return None


def _spelled_any_case(folder: Path, path: Path) -> Path | None:
    """Follow a path from a folder, ignoring letter case at each step where just one name then fits."""
    for part in path.parts:
        if (folder / part).exists():
            folder = folder / part
            continue
        if not folder.is_dir():
            return None
        alike = [entry for entry in folder.iterdir() if entry.name.casefold() == part.casefold()]
        if len(alike) != 1:
            return None
        folder = alike[0]
    return folder


def destination(name: str) -> Path:
    """The path of an output that a par file names."""
    path = Path(name.replace("\\", "/"))
    with suppress(OSError, ValueError):
        folder = _spelled_any_case(Path(), path.parent) or path.parent
        return folder / path.name
    return path


def is_store(path: Path) -> bool:
    """Whether a name is that of a Zarr store."""
    return path.suffix.lower() == ".zarr"


def read_bytes(path: Path) -> bytes:
    """The contents of a text file or a workbook. Any other file is refused before gigabytes of it are read."""
    try:
        with path.open("rb") as file:
            start = file.read(_SNIFFED_BYTES)
            if not is_workbook(start) and _marked_encoding(start) is None:
                _refuse_binary(path, start)
            return start + file.read()
    except OSError as error:
        raise GslibError(f"cannot read {path}: {error.strerror}") from None


def is_workbook(raw: bytes) -> bool:
    """Whether a file starts as an .xlsx workbook does, which is a zip archive."""
    return raw.startswith(_ZIP_SIGNATURE)


def _marked_encoding(raw: bytes) -> str | None:
    """The encoding that a byte-order mark or the pattern of zero bytes shows, if any."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return encoding
    # In UTF-16 without its mark, every other byte of Latin text is zero.
    even_zeros = _share_of_zeros(raw[0:400:2])
    odd_zeros = _share_of_zeros(raw[1:400:2])
    if even_zeros > 0.7 and odd_zeros < 0.05:
        return "utf-16-be"
    if odd_zeros > 0.7 and even_zeros < 0.05:
        return "utf-16-le"
    return None


def _share_of_zeros(raw: bytes) -> float:
    """The share of the bytes that are zero."""
    return raw.count(0) / max(1, len(raw))


def _refuse_binary(path: Path, raw: bytes) -> None:
    """Raise an error if the start of a file is not text. DOS files may be padded with zeros after their end."""
    if raw.startswith(_OLD_OFFICE_SIGNATURE):
        raise GslibError(f"{path} is a binary Office file, such as .xls; save it as .xlsx or CSV")
    start = raw[:_SNIFFED_BYTES].split(_DOS_END_OF_FILE + b"\x00")[0]
    text_only = start.translate(None, delete=_BINARY)
    if len(text_only) < len(start):
        raise GslibError(f"{path} is a binary file, not text")


def as_utf8(path: Path, raw: bytes) -> bytes:
    """Text in UTF-8 with every line ended by one newline, whatever it was saved as."""
    encoding = _marked_encoding(raw)
    if encoding or not raw.isascii():
        text = _decode(path, raw, encoding)
        text = text.replace("\u00a0", " ")  # A no-break space.
        text = text.replace("\u2212", "-")  # A typographic minus sign.
        text = text.replace("\ufeff", "")  # A byte-order mark, where files were joined.
        raw = text.encode()
    end = raw.find(_DOS_END_OF_FILE)
    if end >= 0 and not raw[end:].strip(_DOS_END_OF_FILE + b"\x00 \t\r\n"):
        raw = raw[:end]
    _refuse_binary(path, raw)
    if b"\r" in raw:
        raw = raw.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return raw if raw.endswith(b"\n") else raw + b"\n"


def _decode(path: Path, raw: bytes, encoding: str | None) -> str:
    """Decode a whole file. What is not valid UTF-8, and not marked as UTF-16 or UTF-32, is decoded line by line."""
    try:
        return raw.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding and encoding != "utf-8-sig":
            raise GslibError(f"{path} is binary, or damaged {encoding.upper()} text") from None
        return "".join(_decode_line(line) for line in raw.splitlines(keepends=True))


def _decode_line(line: bytes) -> str:
    """Files that were pasted together can mix UTF-8 with Windows-1252."""
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("cp1252", errors="replace")


def read_lines(path: Path) -> list[str]:
    """The lines of a text file, without their ends."""
    text = as_utf8(path, read_bytes(path)).decode()
    return text.removesuffix("\n").split("\n")


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is complete."""
    dry_run.stop()
    temporary = None
    try:
        if Path(path).exists() and not Path(path).is_file():  # A pipe or a device cannot be replaced.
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
