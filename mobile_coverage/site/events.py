"""The ``events`` section of a site file."""

from __future__ import annotations

from dataclasses import dataclass

from mobile_coverage.files.fields import Field


@dataclass(frozen=True)
class Events:
    """The events at one PoI."""

    section: Field


def read_events(shared: Field | None, own: Field | None) -> Events | None:
    """Return a PoI's events: the site's ``shared`` section, overridden by its ``own``."""
    section = own or shared
    return None if section is None else Events(section)
