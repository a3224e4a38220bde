"""Finding and decoding input files, and writing outputs without ever losing one."""

from __future__ import annotations

import codecs
import errno
import os
import re
import stat
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeAlias

from pygslib_lite.base import dry_run
from pygslib_lite.base.drafts import draft_of
from pygslib_lite.errors import GslibError, warn
from pygslib_lite.io import code_pages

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
_DESCRIPTOR = re.compile(r"/(?:dev|proc/(\d+)(?:/task/\d+)?)/fd/(\d+)")
_MOST_LINKS = 8
_SHARING_VIOLATION = 32  # The number of this error on Windows.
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


def as_utf8(path: Path, raw: bytes, encoding: str | None = None, *, quietly: bool = False) -> bytes:
    """Text in UTF-8 with every line ended by one newline, whatever it was saved as.

    The `encoding` is for text that is not Unicode. Without it, a doubtful guess gets a warning, unless `quietly`.
    """
    if _marked_encoding(raw) or not raw.isascii():
        raw = plain_characters(_decode(path, raw, encoding, quietly)).encode()
    end = raw.find(_DOS_END_OF_FILE)
    if end >= 0 and not raw[end:].strip(_DOS_END_OF_FILE + b"\x00 \t\r\n"):
        raw = raw[:end]
    _refuse_binary(path, raw)
    if b"\r" in raw:
        raw = raw.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return raw if raw.endswith(b"\n") else raw + b"\n"


def plain_characters(text: str) -> str:
    """Text without the characters of word processors that would keep a number from being read."""
    text = text.replace("\u00a0", " ")  # A no-break space.
    text = text.replace("\u2212", "-")  # A typographic minus sign.
    text = text.replace("\u200b", "")  # A zero-width space.
    return text.replace("\ufeff", "")  # A byte-order mark, where files were joined.


def _decode(path: Path, raw: bytes, encoding: str | None, quietly: bool) -> str:
    """Decode a whole file: as it is marked, or as UTF-8, or else in a code page."""
    marked = _marked_encoding(raw)
    try:
        return raw.decode(marked or "utf-8")
    except UnicodeDecodeError:
        if marked and marked != "utf-8-sig":
            raise GslibError(f"{path} is binary, or damaged {marked.upper()} text") from None
    raw = raw.removeprefix(codecs.BOM_UTF8)
    if encoding:
        return code_pages.decode_as(path, raw, encoding)
    return code_pages.decode_as_western(path, raw, quietly=quietly)


def read_lines(path: Path, encoding: str | None = None) -> list[str]:
    """The lines of a text file, without their ends. Garbled comments do no harm, so they get no warning."""
    text = as_utf8(path, read_bytes(path), encoding, quietly=True).decode()
    return text.removesuffix("\n").split("\n")


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is complete."""
    dry_run.stop()
    try:
        descriptor = descriptor_named(Path(path))
        if descriptor is not None:
            writing = _continuing(descriptor)
        elif Path(path).exists() and not Path(path).is_file():  # A pipe or a device cannot be replaced.
            writing = Path(path).open("wb")  # noqa: SIM115
        else:
            refuse_read_only(Path(path))
            writing = _through_a_draft(Path(path).resolve())
        with writing as file:
            yield file
    except OSError as error:
        raise GslibError(f"cannot write {path}: {error.strerror or error}") from None


def descriptor_named(path: Path) -> int | None:
    """The open file of this process that a name such as /dev/stdout stands for, or None for any other name."""
    for _ in range(_MOST_LINKS):
        path = Path(os.path.realpath(path.parent)) / path.name
        match = _DESCRIPTOR.fullmatch(path.as_posix())
        if match and match[1] in (None, str(os.getpid())):
            return int(match[2])
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None


def _continuing(descriptor: int) -> AbstractContextManager[BinaryIO]:
    """An open file, to write on from where it stands. Opening it by name would empty the log that it may be."""
    for stream in (sys.stdout, sys.stderr):
        if stream is not None:
            stream.flush()
    return os.fdopen(descriptor, "wb", closefd=False)


def refuse_read_only(path: Path) -> None:
    """Refuse to replace a protected file. A rename would ask only for the permission of its folder."""
    if not path.is_file():
        return
    is_writable_by_anyone = path.stat().st_mode & (stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH)
    if not is_writable_by_anyone or not os.access(path, os.W_OK):
        raise GslibError(f"cannot write {path}: it is read-only; change its permissions, or choose another name")


def refuse_held_open(path: Path) -> None:
    """Refuse a file that a program such as Excel holds open. Only Windows cannot replace one."""
    if sys.platform != "win32" or not path.is_file():
        return
    real_path = path.resolve()
    try:
        real_path.rename(real_path)  # This changes nothing, but needs the same access as replacing the file.
    except OSError as error:
        if getattr(error, "winerror", None) == _SHARING_VIOLATION:
            raise GslibError(f"cannot write {path}: another program has it open; close it there") from None


@contextmanager
def _through_a_draft(target: Path) -> Iterator[BinaryIO]:
    """A hidden file that gets the target's name once it is on the disk, so that a power cut leaves one whole."""
    with draft_of(target) as draft:
        with draft.open("xb") as file:
            if target.exists():
                _copy_permissions(target, draft)
            yield file
            file.flush()
            try:
                os.fsync(file.fileno())
            except OSError as error:
                if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # Some network disks cannot be asked.
                    raise
        try:
            draft.replace(target)
        except PermissionError:
            refuse_held_open(target)  # For this, Windows says only that access is denied.
            raise


def _copy_permissions(earlier: Path, draft: Path) -> None:
    """Give a new file the group and mode of the one that it replaces, and its owner if we may."""
    status = earlier.stat()
    if sys.platform != "win32":
        with suppress(OSError):
            os.chown(draft, -1, status.st_gid)
            os.chown(draft, status.st_uid, -1)
        if draft.stat().st_gid != status.st_gid:
            warn(f"{earlier} cannot keep its group, {status.st_gid}, since you are not a member of it")
    draft.chmod(stat.S_IMODE(status.st_mode))
