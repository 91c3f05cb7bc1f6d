"""Telling the numbers and the headings among a table's cells."""

from __future__ import annotations

import re

_NUMERIC = re.compile(r"[+\-\u2212]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
GROUPED = re.compile(r"[+\-\u2212]?[1-9]\d{0,2}[.,]\d{3}")  # thousands, or three decimals
# Thousands that cannot be mistaken: 1,234.5 or 1.234,5 or 1'234, or with a no-break space.
_THOUSANDS = re.compile(
    r"[+\-\u2212]?[1-9]\d{0,2}"
    r"(?:(?:(,)\d{3}){1,4}\.\d+|(?:(\.)\d{3}){1,4},\d+|(?:([\xa0\u202f'])\d{3}){1,4}(?:[.,]\d+)?)"
)
_UNIT = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]")


def heading(cell: str) -> tuple[str, str]:
    """Split ``Max gap (s)`` into ``max_gap`` and ``s``."""
    text = cell[:200].lower().lstrip("#% ")
    name, unit = found.groups() if (found := _UNIT.fullmatch(text)) else (text, "")
    return re.sub(r"[\s-]+", "_", name), unit.strip()


def ungrouped(cell: str) -> str:
    """Return a cell without the signs that part thousands, where they cannot be mistaken."""
    found = _THOUSANDS.fullmatch(cell)
    return cell.replace(found[1] or found[2] or found[3], "") if found else cell


def numbers_in(cells: list[str]) -> int:
    """Count the numbers among a row's first cells."""
    return sum(len(cell) < 400 and bool(_NUMERIC.fullmatch(ungrouped(cell))) for cell in cells[:50])
