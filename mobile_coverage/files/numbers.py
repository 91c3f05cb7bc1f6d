"""Numbers as people type them."""

from __future__ import annotations

import math
import re

# Far beyond any site or clock, and small enough that squares and sums stay finite.
MAX_MAGNITUDE = 1e15

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}", re.ASCII)


def parse_number(value: object, *, decimal_comma: bool = False) -> float:
    """Return a finite number, or raise ``ValueError`` with the cause.

    A decimal comma is accepted unless it could be a thousands separator;
    ``decimal_comma`` says that the file is known to use decimal commas.
    """
    if isinstance(value, str):
        text = value.strip().replace("\u2212", "-")
        if len(text) > 400 or not _NUMBER.fullmatch(text):
            raise ValueError(f"expected a finite number, got {text[:40]!r}")
        if not decimal_comma and _THOUSANDS.fullmatch(text):
            raise ValueError(
                f"{text!r} is ambiguous: write {text.replace(',', '.')} or {text.replace(',', '')}"
            )
        value = float(text.replace(",", "."))
    if isinstance(value, bool) or not isinstance(value, (int, float)):
        raise ValueError(f"expected a number, got {describe(value)}")
    if abs(value) > MAX_MAGNITUDE or math.isnan(value):
        raise ValueError(f"expected a finite number within ±{MAX_MAGNITUDE:g}")
    return float(value)


def describe(value: object) -> str:
    """Name a value briefly, for an error message."""
    if isinstance(value, dict):
        return "a mapping"
    if isinstance(value, (list, tuple)):
        return "a list"
    return "nothing" if value is None else repr(value)[:40]
