"""Working out a table's delimiter, header and decimal sign from its first lines."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import islice

from mobile_coverage.errors import InputError
from mobile_coverage.files.csv_cells import GROUPED, heading, numbers_in, ungrouped
from mobile_coverage.files.csv_lines import DELIMITERS, declared_delimiter, split_lines

_HEAD = 200  # lines that decide the layout
_MOST_BLANK = 10_000

_Cells = list[tuple[int, list[str]]]


def take_head(lines: Iterator[str]) -> list[str]:
    """Take lines until enough of them are not blank."""
    head, filled = [], 0
    for line in islice(lines, _MOST_BLANK):
        head.append(line)
        filled += bool(line.strip('\n\t ,;|"'))
        if filled == _HEAD:
            break
    return head


def find_delimiter(head: list[str], names: Mapping[str, str], one_column: bool, source: str) -> str:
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
        counts = [numbers_in(cells) for _, cells in sample]
        headings = max((_headings_in(cells, names) for _, cells in sample), default=0)
        top = find_header(sample, names)[0]
        single = (
            one_column if top is None else len(sample[top][1]) == 1 and bool(one_column or headings)
        )
        return (
            headings,
            sum(map(bool, counts)),
            0 if single and delimiter == "," else _whole(sample),
        )

    return max(DELIMITERS, key=fit)


def find_header(sample: _Cells, names: Mapping[str, str]) -> tuple[int | None, int]:
    """Return the positions of the header, if there is one, and of the first row of values."""
    headings = [_headings_in(cells, names) for _, cells in sample]
    if any(headings):
        top = headings.index(max(headings))
        return top, top + 1
    counts = [numbers_in(cells) for _, cells in sample]
    usual = sorted(filter(None, counts)) or [1]
    for index, (_, cells) in enumerate(sample):
        if 2 * counts[index] > min(usual[len(usual) // 2], 2 * sum(map(bool, cells)) - 1):
            named = index > 0 and len(sample[index - 1][1]) >= len(cells)
            return (index - 1 if named else None), index
    return (0, 1) if sample else (None, 0)


def decimal_sign(sample: _Cells, delimiter: str) -> str:
    """Return the decimal sign of these rows, or nothing where they do not show it."""
    plain = "".join(
        ungrouped(cell)
        for _, cells in sample
        for cell in cells[:50]
        if numbers_in([cell]) and not GROUPED.fullmatch(cell)
    )
    if "," in plain or "." in plain:
        return "," if "," in plain else "."
    # Spreadsheets save semicolons where the comma is the decimal sign.
    commas = any("," in cell and numbers_in([cell]) for _, cells in sample for cell in cells[:50])
    return "," if delimiter == ";" and commas else ""


def _headings_in(cells: list[str], names: Mapping[str, str]) -> int:
    if not names or numbers_in(cells):
        return 0
    return len({names.get(heading(cell)[0]) for cell in cells[:200]} - {None})


def _whole(sample: _Cells) -> int:
    """Count the numbers, less the cells that still hold another delimiter."""
    uncut = sum(";" in cell or "\t" in cell for _, cells in sample for cell in cells[:50])
    return sum(numbers_in(cells) for _, cells in sample) - 2 * uncut
