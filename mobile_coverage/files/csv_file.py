"""Tables as people save them, streamed.

``read_table`` finds the delimiter and the header; ``read_matrix`` takes bare numbers.
"""

from __future__ import annotations

import io
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

from mobile_coverage.errors import InputError, suggestion
from mobile_coverage.files.csv_lines import DELIMITERS, declared_delimiter, read_lines, split_lines
from mobile_coverage.files.fields import Field
from mobile_coverage.files.numbers import parse_number

MAX_MATRIX_VALUES = 5_000_000
# Units that a heading may state, for ``Table.scale``.
METRES = {"m": 1.0, "metres": 1.0, "meters": 1.0, "cm": 0.01, "mm": 0.001, "km": 1e3, "ft": 0.3048}
SECONDS = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 0.001, "min": 60.0, "h": 3600.0}

_HEAD = 200  # lines that decide the layout
_MOST_BLANK = 10_000
_NUMERIC = re.compile(r"[+\-\u2212]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+\-\u2212]?[1-9]\d{0,2}[.,]\d{3}")
# Thousands that cannot be mistaken: 1,234.5 or 1.234,5 or 1'234, or with a no-break space.
_THOUSANDS = re.compile(
    r"[+\-\u2212]?[1-9]\d{0,2}"
    r"(?:(?:(,)\d{3}){1,4}\.\d+|(?:(\.)\d{3}){1,4},\d+|(?:([\xa0\u202f'])\d{3}){1,4}(?:[.,]\d+)?)"
)
_UNIT = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]")

Columns = Mapping[str, Sequence[str]]  # each column's name, and other headings that mean it
_Cells = list[tuple[int, list[str]]]


@dataclass(frozen=True)
class Row:
    """One line's cells. ``decimal`` is the file's decimal sign, or empty where it is unknown."""

    source: str
    line: int
    cells: list[str]
    decimal: str = ""

    def error(self, cause: str) -> InputError:
        """Return the error to raise about this row."""
        return InputError(f"{self.source}, line {self.line}: {cause}")

    def text(self, column: int | None) -> str:
        """Return a cell, which is empty where the row or the table lacks the column."""
        return self.cells[column] if column is not None and column < len(self.cells) else ""

    def number(self, column: int, name: str = "") -> float:
        """Return a cell as a finite number; ``name`` is the column's name in errors."""
        cell = _ungrouped(self.text(column))
        try:
            if self.decimal == "," and "." in cell and _GROUPED.fullmatch(cell):
                raise ValueError(
                    f"{cell!r} is ambiguous beside decimal commas: "
                    f"write {cell.replace('.', ',')} or {cell.replace('.', '')}"
                )
            return parse_number(cell or None, decimal_comma=self.decimal == ",")
        except ValueError as error:
            raise self.error(f"{name or f'column {column + 1}'}: {error}") from None

    def field(self, column: int, name: str, *, numeric: bool = True) -> Field:
        """Return a cell as a ``Field``, to check its bounds."""
        value = self.number(column, name) if numeric else self.text(column)
        return Field(value, f"{self.source}, line {self.line}", name)


@dataclass(frozen=True)
class Table:
    """A header and the rows under it, which can be gone through once.

    ``columns`` maps each heading to its position: by its name in ``read_table``'s ``known``,
    or else in lower case without its unit. A table of bare numbers has none.
    """

    header: Row
    columns: dict[str, int]
    rows: Iterator[Row]

    def scale(self, name: str, units: Mapping[str, float]) -> float:
        """Return the factor for the unit in a heading such as ``x (cm)``; 1 if it has none."""
        unit = _heading(self.header.text(self.columns.get(name)))[1]
        if unit and unit not in units:
            raise self.header.error(f"{name}: unknown unit {unit!r}; {suggestion(unit, units)}")
        return units.get(unit, 1.0)

    def require(self, *names: str) -> None:
        """Refuse a table that lacks one of these columns."""
        for name in names:
            if name not in self.columns:
                found = ", ".join(repr(cell[:30]) for cell in self.header.cells[:12])
                raise self.header.error(
                    f"no column {name!r}; expected a header with {', '.join(names)}, "
                    f"found {found or 'only numbers'}"
                )


def read_table(
    path: Path,
    known: Columns | None = None,
    *,
    one_column: bool = False,
    text: str | None = None,
    progress: Callable[[float], None] | None = None,
) -> Table:
    """Open a table, skipping blank rows and any title above its header.

    The header is the row with the most ``known`` headings, or else the row above the numbers.
    ``one_column`` says that bare lines such as ``1,5`` hold one number, not two.
    ``text`` is the file's content, where the caller has read it already.
    """
    source = str(path)
    lines = read_lines(path, progress) if text is None else io.StringIO(text)
    head = _head(lines)
    names = {word: name for name, others in (known or {}).items() for word in (name, *others)}
    delimiter = _delimiter(head, names, one_column, source)
    sample = list(split_lines(head, delimiter, source))
    if not sample:
        raise InputError(f"{source}: the file is empty")
    top, first = _layout(sample, names)
    header = Row(source, *sample[top]) if top is not None else Row(source, sample[0][0], [])
    decimal = _decimal_sign(sample[first:], delimiter)
    body = islice(split_lines(chain(head, lines), delimiter, source), first, None)
    return Table(header, _columns(header, names), _rows(body, header, decimal))


def read_matrix(path: Path) -> list[list[float]]:
    """Read rows of numbers, all of one length; a title or a header above them is skipped."""
    rows: list[list[float]] = []
    for row in read_table(path).rows:
        if not rows:
            margin = next(i for i, cell in enumerate(row.cells) if cell)
            width = len(row.cells)
        if len(row.cells) != width or any(row.cells[:margin]):
            count = sum(map(bool, row.cells))
            raise row.error(f"expected {width - margin} numbers as in the first row, got {count}")
        if (len(rows) + 1) * width > MAX_MATRIX_VALUES:
            raise row.error(f"over the limit of {MAX_MATRIX_VALUES:,} numbers")
        rows.append([row.number(column) for column in range(margin, width)])
    if not rows:
        raise InputError(f"{path}: holds no numbers")
    return rows


def _head(lines: Iterator[str]) -> list[str]:
    """Take lines until enough of them are not blank."""
    head, filled = [], 0
    for line in islice(lines, _MOST_BLANK):
        head.append(line)
        filled += bool(line.strip('\n\t ,;|"'))
        if filled == _HEAD:
            break
    return head


def _heading(cell: str) -> tuple[str, str]:
    """Split ``Max gap (s)`` into ``max_gap`` and ``s``."""
    text = cell[:200].lower().lstrip("#% ")
    name, unit = found.groups() if (found := _UNIT.fullmatch(text)) else (text, "")
    return re.sub(r"[\s-]+", "_", name), unit.strip()


def _ungrouped(cell: str) -> str:
    found = _THOUSANDS.fullmatch(cell)
    return cell.replace(found[1] or found[2] or found[3], "") if found else cell


def _numbers_in(cells: list[str]) -> int:
    return sum(
        len(cell) < 400 and bool(_NUMERIC.fullmatch(_ungrouped(cell))) for cell in cells[:50]
    )


def _headings_in(cells: list[str], names: Mapping[str, str]) -> int:
    if not names or _numbers_in(cells):
        return 0
    return len({names.get(_heading(cell)[0]) for cell in cells[:200]} - {None})


def _delimiter(head: list[str], names: Mapping[str, str], one_column: bool, source: str) -> str:
    """Return the delimiter that is declared, blanking that line, or else the one that fits."""
    for index, line in enumerate(head[:5]):
        if declared := declared_delimiter(line):
            head[index] = "\n"
            return declared

    def fit(delimiter: str) -> tuple[int, int, int]:
        try:
            sample = list(split_lines(head, delimiter, source))
        except InputError:
            return (-1, 0, 0)
        counts = [_numbers_in(cells) for _, cells in sample]
        headings = max((_headings_in(cells, names) for _, cells in sample), default=0)
        top = _layout(sample, names)[0]
        single = (
            one_column if top is None else len(sample[top][1]) == 1 and bool(one_column or headings)
        )
        return (
            headings,
            sum(map(bool, counts)),
            0 if single and delimiter == "," else _whole(sample),
        )

    return max(DELIMITERS, key=fit)


def _whole(sample: _Cells) -> int:
    """Count the numbers, less the cells that still hold another delimiter."""
    uncut = sum(";" in cell or "\t" in cell for _, cells in sample for cell in cells[:50])
    return sum(_numbers_in(cells) for _, cells in sample) - 2 * uncut


def _layout(sample: _Cells, names: Mapping[str, str]) -> tuple[int | None, int]:
    """Return the positions of the header, if there is one, and of the first row of values."""
    headings = [_headings_in(cells, names) for _, cells in sample]
    if any(headings):
        top = headings.index(max(headings))
        return top, top + 1
    counts = [_numbers_in(cells) for _, cells in sample]
    usual = sorted(filter(None, counts)) or [1]
    for index, (_, cells) in enumerate(sample):
        if 2 * counts[index] > min(usual[len(usual) // 2], 2 * sum(map(bool, cells)) - 1):
            named = index > 0 and len(sample[index - 1][1]) >= len(cells)
            return (index - 1 if named else None), index
    return (0, 1) if sample else (None, 0)


def _columns(header: Row, names: Mapping[str, str]) -> dict[str, int]:
    columns: dict[str, int] = {}
    words = [_heading(cell)[0] for cell in header.cells]
    for index, word in enumerate(words):
        name = names.get(word, word)
        if name != word and (name in columns or name in words):
            name = word  # `id` beside `name` is a column of its own.
        if name in columns and name in names:
            raise header.error(f"the column {header.cells[index]!r} is repeated")
        if name:
            columns.setdefault(name, index)
    return columns


def _decimal_sign(sample: _Cells, delimiter: str) -> str:
    plain = "".join(
        _ungrouped(cell)
        for _, cells in sample
        for cell in cells[:50]
        if _numbers_in([cell]) and not _GROUPED.fullmatch(cell)
    )
    if "," in plain or "." in plain:
        return "," if "," in plain else "."
    # Spreadsheets save semicolons where the comma is the decimal sign.
    commas = any("," in cell and _numbers_in([cell]) for _, cells in sample for cell in cells[:50])
    return "," if delimiter == ";" and commas else ""


def _rows(body: Iterator[tuple[int, list[str]]], header: Row, decimal: str) -> Iterator[Row]:
    width = len(header.cells)
    for line, cells in body:
        remark = cells[0].startswith("#") and not _numbers_in(cells[1:])
        if remark or cells == header.cells:  # Files that were joined repeat their header.
            continue
        row = Row(header.source, line, cells, decimal)
        if width and len(cells) > width:
            raise row.error(
                f"has {len(cells)} cells under {width} headings; "
                "quote any text or decimal comma that holds the delimiter"
            )
        yield row
