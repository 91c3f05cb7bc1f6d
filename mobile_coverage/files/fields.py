"""Typed access to a parsed document, with errors that name the place."""

from __future__ import annotations

import difflib
import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from mobile_coverage.errors import InputError, suggestion
from mobile_coverage.files.numbers import describe, parse_number

_FLAGS = {
    **dict.fromkeys(("true", "yes", "on", "y", "1", "1.0"), True),
    **dict.fromkeys(("false", "no", "off", "n", "0", "0.0"), False),
}


@dataclass(frozen=True)
class Field:
    """A value from a YAML or JSON document, and where it stands."""

    value: Any
    source: str
    path: str = ""

    def error(self, cause: str) -> InputError:
        """Return the error to raise about this value."""
        line = getattr(self.value, "line", None)
        place = self.source if line is None else f"{self.source}, line {line}"
        return InputError(": ".join(part for part in (place, self.path, cause) if part))

    @property
    def is_null(self) -> bool:
        """Whether the value was left empty."""
        plain = getattr(self.value, "plain", False)
        return self.value is None or (plain and self.value in ("", "~", "null", "Null", "NULL"))

    def entries(self) -> dict[str, Field]:
        """Return a mapping's entries in file order."""
        return {str(key): self._child(key) for key in self._mapping()}

    def only(self, *keys: str) -> Field:
        """Refuse a mapping with any key but ``keys``."""
        for key in self._mapping():
            if key not in keys:
                hint = suggestion(key, keys)
                if re.fullmatch(r"\d+", key):
                    hint = "is it a decimal comma? Inside { } write a decimal point"
                elif ":" in key:
                    hint = "put a space after the colon"
                place = key if hasattr(key, "line") else self.value
                raise Field(place, self.source, self.path).error(f"unknown key {key!r}; {hint}")
        return self

    def require(self, *keys: str) -> Field:
        """Refuse a mapping that lacks one of ``keys``, naming a misspelling of it if it has one."""
        mapping = self._mapping()
        others = {key.lower(): key for key in mapping if key not in keys}
        for key in keys:
            if key not in mapping:
                close = difflib.get_close_matches(key, others, n=1, cutoff=0.75)
                hint = f"; is {others[close[0]]!r} a misspelling of it?" if close else ""
                raise self.error(f"the key {key!r} is missing{hint}")
        return self

    def get(self, key: str) -> Field | None:
        """Return a mapping's entry, or None where it is absent or empty."""
        if key not in self._mapping():
            return None
        child = self._child(key)
        return None if child.is_null else child

    def __getitem__(self, key: str) -> Field:
        if key not in self._mapping():
            raise self.error(f"the key {key!r} is missing")
        return self._child(key)

    def items(self, length: int | None = None) -> list[Field]:
        """Return a list's items, exactly ``length`` of them if given."""
        return [self._item(index) for index in range(len(self._list(length)))]

    def text(self) -> str:
        """Return non-empty text, exactly as typed."""
        if not isinstance(self.value, str) or not self.value.strip():
            raise self.error(f"expected text, got {describe(self.value)}")
        if re.search("[\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]", self.value):
            raise self.error(f"{describe(self.value)} holds a control character")
        return str(self.value)

    def choice(self, choices: Collection[str]) -> str:
        """Return one of ``choices``, typed in any case."""
        word = self.text().strip().lower()
        if word not in choices:
            raise self.error(f"unknown value {self.text()!r}; {suggestion(word, choices)}")
        return word

    def flag(self) -> bool:
        """Return a truth value."""
        if isinstance(self.value, (str, int, float)) and str(self.value).lower() in _FLAGS:
            return _FLAGS[str(self.value).lower()]
        raise self.error(f"expected true or false, got {describe(self.value)}")

    def number(
        self, low: float | None = None, high: float | None = None, *, above: float | None = None
    ) -> float:
        """Return a finite number in ``[low, high]`` and greater than ``above``."""
        try:
            number = parse_number(self.value)
        except ValueError as error:
            raise self.error(str(error)) from None
        if low is not None and number < low:
            rule = "not be negative" if low == 0 else f"be at least {low:g}"
            raise self.error(f"must {rule}, got {number:g}")
        if high is not None and number > high:
            raise self.error(f"must be at most {high:g}, got {number:g}")
        if above is not None and number <= above:
            raise self.error(f"must be greater than {above:g}, got {number:g}")
        return number

    def integer(self, low: float | None = None, high: float | None = None) -> int:
        """Return a whole number in ``[low, high]``."""
        number = self.number(low, high)
        if not number.is_integer():
            raise self.error(f"expected a whole number, got {number:g}")
        return int(number)

    def numbers(self, length: int | None = None, low: float | None = None) -> list[float]:
        """Return a list of finite numbers, none under ``low``."""
        try:
            values = [parse_number(item) for item in self._list(length)]
            if low is None or min(values, default=low) >= low:
                return values
        except ValueError:
            pass  # Go through the items again, slowly, to name the one at fault.
        return [item.number(low) for item in self.items(length)]

    def _mapping(self) -> dict[str, Any]:
        if not isinstance(self.value, dict):
            raise self.error(f"expected a mapping of keys to values, got {describe(self.value)}")
        return self.value

    def _list(self, length: int | None) -> list[Any]:
        if not isinstance(self.value, list):
            raise self.error(f"expected a list, got {describe(self.value)}")
        if length is not None and len(self.value) != length:
            raise self.error(f"expected {length} items, got {len(self.value)}")
        return self.value

    def _child(self, key: str) -> Field:
        return Field(self.value[key], self.source, f"{self.path}.{key}" if self.path else str(key))

    def _item(self, index: int) -> Field:
        return Field(self.value[index], self.source, f"{self.path}[{index}]")
