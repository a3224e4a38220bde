"""Decodes text that is not Unicode. Nothing in such a file says which code page it was saved in."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

from pygslib_lite.errors import GslibError, warn

#: What the letters of other code pages turn into in Windows-1252, and Western European text does not have.
_GARBLED = re.compile(
    r"""
    [^\x00-\x7f\xa0—…]{3}                                 # Three accented letters or symbols in a row.
    | (?<![A-Za-z]) [^\x00-\x7f\xa0]{2} (?![A-Za-z])      # Two, as a word of their own.
    | (?<![A-Za-z]) [À-ÃÆ-ÕÙ-Þ] -? \d                     # One, as the prefix of a hole.
    | [A-Za-z] [¡¢£¤¥¦¨¬¯³\xb8¹¼½¾¿] [a-z]                # A symbol within a word.
    | [\x80-\x9f\u0192\u02c6\u02dc\u2021\u2039\u203a]     # The first bytes of Japanese letters.
    """,
    flags=re.VERBOSE,
)
#: Windows-1252 as changes to Latin-1. Its five unused bytes stay distinct, so that no two labels become one.
_WINDOWS_1252 = {byte: bytes([byte]).decode("cp1252", errors="ignore") or chr(byte) for byte in range(0x80, 0xA0)}
#: An accented letter in UTF-8, within a word.
_UTF8_LETTER = re.compile(rb"(?<=[A-Za-z])\xc3[\x80-\xbf]|\xc3[\x80-\xbf](?=[A-Za-z])")
_HOW_TO_NAME = "--encoding (in Python, encoding=), such as cp1251, cp1250, gbk, big5, cp932 or cp949"


def check_encoding(encoding: object) -> None:
    """Refuse what is not the name of a text encoding."""
    try:
        "a".encode(codecs.lookup(encoding).name)  # type: ignore[arg-type]
    except (LookupError, TypeError, ValueError):
        raise GslibError(f"encoding must name a code page, such as cp1251, gbk or cp932, not {encoding!r}") from None


def decode_as(path: Path, raw: bytes, encoding: str) -> str:
    """The text of a file in the code page that the user named."""
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = len(raw[: error.start + 1].splitlines())
        raise GslibError(f"{path}, line {line}: this is not {encoding} text; name another encoding") from None


def decode_as_western(path: Path, raw: bytes, *, quietly: bool) -> str:
    """The text of a file as Windows-1252, with a warning if it then looks garbled.

    Files that were pasted together can have lines or words in UTF-8 too.
    """
    lines = []
    for number, line in enumerate(raw.splitlines(keepends=True), start=1):
        try:
            text = line.decode()
        except UnicodeDecodeError:
            text = _UTF8_LETTER.sub(_as_latin_1, line).decode("latin-1").translate(_WINDOWS_1252)
            if not quietly and _GARBLED.search(text):
                quietly = True
                warn(
                    f"{path}, line {number}: read as Windows-1252, {text.strip()[:60]!r} looks garbled; "
                    f"name the file's code page with {_HOW_TO_NAME}"
                )
        lines.append(text)
    return "".join(lines)


def _as_latin_1(letter: re.Match[bytes]) -> bytes:
    """The one byte of a letter that was found in UTF-8."""
    return letter[0].decode().encode("latin-1")
