"""The waypoint list of Nav2's GPS waypoint follower."""

from __future__ import annotations

from mobile_coverage.site.importers.draft import Draft
from mobile_coverage.site.importers.projection import Projection
from mobile_coverage.site.importers.source import Source
from mobile_coverage.site.model import Poi


def matches(source: Source) -> bool:
    return source.has("waypoints") and isinstance(source["waypoints"].value, list)


def read(source: Source) -> Draft:
    projection = Projection(source.datum)
    points = []
    for index, item in enumerate(source["waypoints"].items()):
        item.only("latitude", "longitude", "yaw", "altitude", "name")
        name, yaw = item.get("name"), item.get("yaw")
        x, y = projection.point(item["latitude"], item["longitude"])
        heading = projection.yaw(yaw.number() if yaw else None)
        points.append(Poi(name.text() if name else f"waypoint{index}", x, y, heading))
    return Draft(tuple(points), datum=projection.datum)
