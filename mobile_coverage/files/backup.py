"""Replacing a file that somebody may have edited."""

from __future__ import annotations

from itertools import count
from pathlib import Path

from mobile_coverage.files.atomic import open_atomic, write_atomic
from mobile_coverage.files.text import read_bytes


def write_with_backup(path: Path, text: str) -> Path | None:
    """Write ``text``; if that changes a file, keep the old one beside it and return its path.

    An earlier backup is never replaced by other content.
    """
    old = read_bytes(path) if path.is_file() else b""
    backup = None
    if old and old != text.encode():
        names = (path.with_name(f"{path.name}.bak{n if n > 1 else ''}") for n in count(1))
        backup = next(name for name in names if not name.exists() or _holds(name, old))
        with open_atomic(backup, binary=True) as stream:
            stream.write(old)
    write_atomic(path, text)
    return backup


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and path.stat().st_size == len(content) and read_bytes(path) == content
