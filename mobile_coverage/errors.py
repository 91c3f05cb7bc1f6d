"""The one exception that stands for a user's mistake."""

from __future__ import annotations

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cause."""


def suggestion(word: str, valid: Iterable[str]) -> str:
    """Return the clause that points from a misspelt word to the nearest valid one."""
    names = list(valid)
    nearest = difflib.get_close_matches(word.lower(), names, n=1, cutoff=0.5)
    if nearest:
        return f"did you mean {nearest[0]!r}?"
    if len(names) <= 20:
        return "expected one of: " + ", ".join(names)
    return f"the nearest is {difflib.get_close_matches(word, names, n=1, cutoff=0.0)[0]!r}"
