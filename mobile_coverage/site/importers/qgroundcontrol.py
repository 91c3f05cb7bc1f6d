"""QGroundControl's ``.plan``. Commands, frames and vehicle types are MAVLink's numbers."""

from __future__ import annotations

import math
from collections.abc import Iterator

from mobile_coverage.files.fields import Field
from mobile_coverage.site.importers.draft import Draft
from mobile_coverage.site.importers.projection import Projection, read_fix
from mobile_coverage.site.importers.source import Source
from mobile_coverage.site.model import Datum, Poi
from mobile_coverage.site.reader import MAX_METRES, MAX_SECONDS, SMALLEST
from mobile_coverage.wording import listed

_WAYPOINT, _TIMED_LOITER, _SPLINE_WAYPOINT = 16, 19, 82
# Waypoints, loiters, landings and take-offs. A region of interest has a position too,
# but the vehicle does not go there.
_PLACES = (16, 17, 18, 19, 21, 22, 31, 82, 84, 85)
_GLOBAL_FRAMES = (0, 3, 5, 6, 10, 11)
_ROTORCRAFT = (2, 3, 4, 13, 14, 15)


def matches(source: Source) -> bool:
    return source.has("mission")


def read(source: Source) -> Draft:
    mission = source["mission"]
    projection = Projection(source.datum or _home(mission))
    points, skipped = [], []
    for number, item in enumerate(_items(mission["items"]), 1):
        if pattern := item.get("complexItemType"):
            skipped.append(f"{number} ({pattern.text()})")
        elif point := _point(item, f"item{number}", projection):
            points.append(point)
        else:
            skipped.append(f"{number} (command {item['command'].integer()})")
    notes = [f"mission items that are no place are left out: {listed(skipped)}"] if skipped else []
    fence = source["geoFence"] if source.has("geoFence") else None
    if fence and any(part.value for key in ("circles", "polygons") if (part := fence.get(key))):
        notes.append("the geofence is left out: straight routes between the PoIs may cross it")
    return Draft(tuple(points), datum=projection.datum, speed=_speed(mission), notes=tuple(notes))


def _items(items: Field) -> Iterator[Field]:
    """Yield the mission's items, with surveys and corridor scans opened up."""
    for item in items.items():
        transects = item.get("TransectStyleComplexItem")
        inner = transects and transects.get("Items")
        yield from inner.items() if inner else [item]


def _is_fix(latitude: Field, longitude: Field) -> bool:
    return not (latitude.is_null or longitude.is_null) and any(read_fix(latitude, longitude))


def _home(mission: Field) -> Datum | None:
    home = mission.get("plannedHomePosition")
    fix = home.items(3)[:2] if home else None
    return Datum(*read_fix(*fix)) if fix and _is_fix(*fix) else None


def _point(item: Field, name: str, projection: Projection) -> Poi | None:
    command = item["command"].integer()
    if command not in _PLACES:
        return None
    # Older plans hold the position apart from the first four parameters.
    position = item.get("coordinate")
    params = [*item["params"].items(4), *position.items(3)] if position else item["params"].items(7)
    hold, _, _, compass, latitude, longitude, _ = params
    if not _is_fix(latitude, longitude):
        return None
    if (frame := item.get("frame")) and frame.integer() not in _GLOBAL_FRAMES:
        raise frame.error("is no frame of latitude and longitude")
    x, y = projection.point(latitude, longitude)
    holds = command in (_WAYPOINT, _TIMED_LOITER, _SPLINE_WAYPOINT) and not hold.is_null
    yaw = None
    if command == _WAYPOINT and not compass.is_null:
        yaw = round(math.remainder(math.radians(90 - compass.number()), math.tau), 6)
    pause = hold.number(0, MAX_SECONDS) if holds else 0.0
    return Poi(name, x, y, projection.yaw(yaw), pause=pause or None)


def _speed(mission: Field) -> float | None:
    vehicle = mission.get("vehicleType")
    hovers = vehicle is not None and vehicle.integer() in _ROTORCRAFT
    speed = mission.get("hoverSpeed" if hovers else "cruiseSpeed")
    return speed.number(SMALLEST, MAX_METRES) if speed and speed.number(0) else None
