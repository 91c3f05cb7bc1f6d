"""Phrases that notes and errors share."""

from __future__ import annotations

from collections.abc import Iterable


def listed(items: Iterable[str], most: int = 10) -> str:
    """Join the first ``most`` items, and say how many more there are."""
    texts = list(items)
    rest = len(texts) - most
    return ", ".join(texts[:most]) + (f" and {rest} more" if rest > 0 else "")
