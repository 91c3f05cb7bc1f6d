"""The waypoints that Nav2's RViz panel saves."""

from __future__ import annotations

import math

from mobile_coverage.files.fields import Field
from mobile_coverage.site.importers.draft import Draft, coordinate
from mobile_coverage.site.importers.source import Source
from mobile_coverage.site.model import Poi


def matches(source: Source) -> bool:
    return source.has("waypoints")


def read(source: Source) -> Draft:
    section = source["waypoints"]
    points = []
    for key, item in ({} if section.is_null else section.entries()).items():
        name = Field(key, section.source, section.path).text()
        x, y, height = item.only("pose", "orientation")["pose"].items(3)
        height.number()
        points.append(Poi(name, coordinate(x), coordinate(y), _yaw(item.get("orientation"))))
    return Draft(tuple(points))


def _yaw(orientation: Field | None) -> float | None:
    """The panel writes its quaternions with w first."""
    w, x, y, z = orientation.numbers(4) if orientation else (0, 0, 0, 0)
    if not any((w, x, y, z)):
        return None
    return round(math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z), 6) + 0.0
