"""State that outlives its process."""

from __future__ import annotations

import json
import logging
from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import Any

from mobile_coverage.errors import InputError
from mobile_coverage.files.atomic import write_atomic
from mobile_coverage.files.fields import Field
from mobile_coverage.files.json_file import read_json
from mobile_coverage.metrics.alarms import Alarm, Level
from mobile_coverage.site.fingerprint import fingerprint
from mobile_coverage.site.model import Site

FORMAT = 1

_log = logging.getLogger(__name__)


class Store:
    """One versioned JSON file, named for its site. No fault of the disk is raised."""

    def __init__(self, folder: Path, name: str, site: Site) -> None:
        self.path = folder / f"{name}-{fingerprint(site).layout}.json"
        self._damage: str | None = None
        self._failure: str | None = None
        self._writable = True

    def restore(self, take: Callable[[Field], None]) -> None:
        """Hand the saved state to ``take``. What it refuses, or cannot be read, is set aside."""
        try:
            if not self.path.exists():
                return
            document = read_json(self.path)
            if document["format"].integer(1) > FORMAT:
                raise document["format"].error("is from a newer release")
            take(document)
        except (InputError, OSError) as error:
            self._damage = f"{error}; {self._set_aside()}"
            _log.error("%s", self._damage)

    def save(self, state: dict[str, Any]) -> None:
        """Replace the saved state in one step, or leave it as it was."""
        if not self._writable:
            return
        try:
            write_atomic(self.path, json.dumps({"format": FORMAT} | state))
            self._failure = None
        except InputError as error:
            self._failure = str(error)

    def alarms(self) -> list[Alarm]:
        """Return what is wrong with the file."""
        trouble = self._failure or self._damage
        return (
            [Alarm(f"saved {self.path.name.split('-')[0]}", Level.WARN, trouble)] if trouble else []
        )

    def _set_aside(self) -> str:
        try:
            names = (self.path.with_suffix(f".damaged-{number}") for number in count(1))
            aside = next(name for name in names if not name.exists())
            self.path.rename(aside)
        except OSError as error:
            self._writable = False
            return f"it cannot be set aside ({error.strerror}), so nothing will be saved"
        return f"set aside as {aside.name}"
