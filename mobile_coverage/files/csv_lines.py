"""The lines of a delimited text file, streamed, and the signs that part their cells."""

from __future__ import annotations

import csv
import io
import os
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from mobile_coverage.errors import InputError
from mobile_coverage.files.text import detect_encoding

MAX_LINE = 2**20  # characters
DELIMITERS = ("\t", ";", "|", ",", " ")  # of two that fit equally, the earlier is taken

_SAMPLE = 2**20  # bytes that decide the encoding
_SEPARATOR = re.compile(r'"?sep=(.)"?[\s;,]*', re.IGNORECASE)


def read_lines(path: Path, progress: Callable[[float], None] | None = None) -> Iterator[str]:
    """Yield a text file's lines in constant memory, whatever it was saved as."""
    number = 0
    try:
        with io.BufferedReader(io.FileIO(path), _SAMPLE) as raw:
            sample, size = raw.peek(_SAMPLE), os.fstat(raw.fileno()).st_size
            if sample.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
                raise InputError(f"{path}: is a spreadsheet or an archive; save the table as CSV")
            encoding = detect_encoding(sample + b"\n" * (len(sample) == size), str(path))
            with io.TextIOWrapper(raw, encoding) as stream:
                while line := stream.readline(MAX_LINE):
                    number += 1
                    if "\0" in line:
                        raise InputError(f"{path}: is not a text file")
                    if len(line) == MAX_LINE:
                        raise InputError(f"{path}, line {number}: is over {MAX_LINE:,} characters")
                    if progress and size and number % 4096 == 0:
                        progress(raw.tell() / size)
                    yield line.strip("\ufeff\x1a")
    except UnicodeError as error:
        raise InputError(
            f"{path}, after line {number}: is not valid {encoding} text; save it as UTF-8"
        ) from error
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error


def declared_delimiter(line: str) -> str | None:
    """Return the delimiter that a spreadsheet's ``sep=;`` line names."""
    found = _SEPARATOR.fullmatch(line.rstrip("\n"))
    return found[1] if found and found[1] != '"' else None


def split_lines(
    lines: Iterable[str], delimiter: str, source: str
) -> Iterator[tuple[int, list[str]]]:
    """Yield the line number and trimmed cells of each row that is not blank."""
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source}, line {number}: {error}; is a quote left open?") from error
