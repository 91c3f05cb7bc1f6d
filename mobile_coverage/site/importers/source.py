"""A file to import, parsed as far as its syntax tells."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

from mobile_coverage.errors import InputError
from mobile_coverage.files.fields import Field
from mobile_coverage.files.json_file import parse_json
from mobile_coverage.files.text import read_text
from mobile_coverage.files.yaml_file import parse_yaml
from mobile_coverage.site.model import Datum

_JSON = re.compile(r'\s*(\{\s*["}\u201c]|\[\s*[\[{\]])')
_REMARK = re.compile(r"\s*($|#|//|```)")
_YAML_LINE = re.compile(r"""\s*(-(\s|$)|---|\{|["']?[\w/*. -]{1,80}["']?:(\s|$))""")


@dataclass(frozen=True)
class Source:
    """A file's text and, if it is JSON or YAML, its document. ``datum`` is the user's choice."""

    path: Path
    text: str
    document: Field | None
    datum: Datum | None

    @classmethod
    def read(cls, path: Path, datum: Datum | None) -> Source:
        if path.suffix.lower() in (".xlsx", ".xls", ".ods"):
            raise InputError(f"{path}: is a spreadsheet; save the table as CSV")
        text = read_text(path)
        lines = [line for line in text[:20_000].split("\n") if not _REMARK.match(line)]
        document = None
        if _JSON.match("".join(lines)):
            document = parse_json(text, str(path))
        elif 2 * sum(bool(_YAML_LINE.match(line)) for line in lines) > len(lines):
            document = parse_yaml(text, str(path))
        return cls(path, text, document, datum)

    @property
    def keys(self) -> list[str]:
        """The document's top keys, if it is a mapping."""
        value = self.document and self.document.value
        return list(value) if isinstance(value, dict) else []

    def has(self, key: str) -> bool:
        return key in self.keys

    def __getitem__(self, key: str) -> Field:
        return (self.document or Field({}, str(self.path)))[key]
