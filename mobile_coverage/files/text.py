"""Bytes to text: the one place that decides a file's encoding."""

from __future__ import annotations

import codecs
import logging
import re
import stat
from pathlib import Path

from mobile_coverage.errors import InputError

MAX_BYTES = 16 * 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

_UTF8_ACCENT = re.compile(rb"(?<![\x80-\xff])\xc3[\x80-\xbf](?![\x80-\xc2])")
# Western text has its accents one or two at a time. Read as Windows-1252, other scripts
# give longer runs, symbols joined to accents, or bytes that stand for nothing.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\x80-\xbf][\xc0-\xff]|[\x81\x8d\x8f\x90\x9d]")

_log = logging.getLogger(__name__)


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    """Return a file's content, refusing more than ``limit`` bytes."""
    too_large = InputError(f"{path}: is larger than the limit of {limit / 2**20:g} MiB")
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path}: is a folder, not a file")
        if status.st_size > limit:
            raise too_large
        with path.open("rb") as stream:
            data = stream.read(-1 if status.st_size else limit + 1)  # A pipe states no size.
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{str(path)!r}: is no usable file name") from error
    if len(data) > limit:
        raise too_large
    return data


def detect_encoding(data: bytes, source: str) -> str:
    """Name the encoding of ``data``, which may be only the start of a file."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if data[:3] == b"\0\0\0" or data[1:4] == b"\0\0\0":
        return "utf-32-be" if data[0] == 0 else "utf-32-le"
    if b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(data)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        if _UTF8_ACCENT.search(data):
            raise InputError(
                f"{source}, line {line}: the file mixes UTF-8 with another encoding; "
                "retype this line's special characters and save it as UTF-8"
            ) from error
        if _NOT_WESTERN.search(data):
            raise InputError(
                f"{source}, line {line}: the encoding is not UTF-8 and its code page "
                "cannot be told; save the file as UTF-8"
            ) from error
        _log.warning(
            "%s, line %d: the encoding is not UTF-8; read as Windows-1252. "
            "If names look wrong, save the file as UTF-8",
            source,
            line,
        )
        return "cp1252"
    return "utf-8"


def read_text(path: Path, limit: int = MAX_BYTES) -> str:
    """Return a file's text with ``\\n`` line ends, whatever it was saved as."""
    data = read_bytes(path, limit)
    encoding = detect_encoding(data + b"\n", str(path))
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: is not valid {encoding} text; save it as UTF-8") from error
    if "\0" in text:
        raise InputError(f"{path}: is not a text file")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
