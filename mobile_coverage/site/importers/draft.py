"""What an importer found in a file."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from mobile_coverage.files.fields import Field
from mobile_coverage.site.model import Datum, Poi
from mobile_coverage.site.reader import MAX_METRES

MAX_POINTS = 100_000  # before merging; a loop may pass one spot many times


class Arc(NamedTuple):
    """A directed edge between two named points; with no length it is as long as it is drawn."""

    start: str
    end: str
    length: float | None = None


@dataclass(frozen=True)
class Draft:
    """Points in file order, not yet merged. ``arcs`` is None unless the file is a graph."""

    points: tuple[Poi, ...]
    arcs: tuple[Arc, ...] | None = None
    datum: Datum | None = None
    speed: float | None = None
    frame: str = "map"
    notes: tuple[str, ...] = ()


def coordinate(field: Field) -> float:
    """Return an x or a y that a site can hold."""
    return field.number(-MAX_METRES, MAX_METRES)
