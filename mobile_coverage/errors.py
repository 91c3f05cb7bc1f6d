"""The one exception that stands for a user's mistake."""

from __future__ import annotations

import difflib
import unicodedata
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cause."""


def suggestion(word: str, valid: Iterable[str]) -> str:
    """Return the clause that points from a misspelt word to the nearest valid one."""
    names = list(valid)
    for name in names:
        if unicodedata.normalize("NFKC", name) == unicodedata.normalize("NFKC", word):
            return f"it looks like {name!r}, but is spelt {word!a} where that is {name!a}"
    lowered = {name.lower(): name for name in names}
    nearest = difflib.get_close_matches(word.lower(), lowered, n=1, cutoff=0.5)
    if nearest:
        return f"did you mean {lowered[nearest[0]]!r}?"
    if len(names) <= 20:
        return "expected one of: " + ", ".join(names)
    return f"the nearest is {difflib.get_close_matches(word, names, n=1, cutoff=0.0)[0]!r}"
