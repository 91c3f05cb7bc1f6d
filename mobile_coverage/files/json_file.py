"""JSON with repeated keys refused and errors that name the line."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from mobile_coverage.errors import InputError
from mobile_coverage.files.fields import Field
from mobile_coverage.files.text import read_text

MAX_JSON_BYTES = 128 * 2**20


def read_json(path: Path) -> Field:
    """Parse a JSON file."""
    return parse_json(read_text(path, MAX_JSON_BYTES), str(path))


def parse_json(text: str, source: str) -> Field:
    """Parse JSON text, naming ``source`` in errors."""
    try:
        return Field(json.loads(text, object_pairs_hook=_unique), source)
    except json.JSONDecodeError as error:
        if not text.strip():
            raise InputError(f"{source}: the file is empty") from error
        rest = text[error.pos : error.pos + 30]
        cause = f"not valid JSON: {error.msg}, found {repr(rest) if rest else 'the end'}"
        raise InputError(f"{source}, line {error.lineno}: {cause}") from error
    except RecursionError as error:
        raise InputError(f"{source}: the JSON is nested too deeply") from error
    except ValueError as error:
        raise InputError(f"{source}: {error}") from error


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in pairs:
        if key in mapping:
            raise ValueError(f"the key {key!r} is repeated")
        mapping[key] = value
    return mapping
