"""The PoIs and their figures for RViz."""

from __future__ import annotations

from collections.abc import Collection

from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from mobile_coverage.metrics.figures import Figures
from mobile_coverage.site.model import Place, Site

_SHORT = 0.8  # of its target, below which a PoI is shown as undercovered
_FINE = ColorRGBA(r=0.0, g=0.45, b=0.7, a=0.45)
_UNDERCOVERED = ColorRGBA(r=0.9, g=0.6, b=0.0, a=0.55)
_STARVED = ColorRGBA(r=0.85, g=0.1, b=0.1, a=0.7)
_INK = ColorRGBA(r=0.15, g=0.15, b=0.15, a=1.0)


def poi_markers(site: Site, figures: Figures, starved: Collection[int]) -> MarkerArray:
    """Return each PoI's sensing disc, coloured by its condition, and a label."""
    markers = []
    for i, poi in enumerate(site.pois):
        share, target = figures.pois["share"][i], figures.pois["target"][i]
        disc = _marker(site, poi, "range", i, Marker.CYLINDER, 0.0)
        disc.scale.x = disc.scale.y = 2.0 * site.sensing_range
        disc.scale.z = 0.02
        disc.color = (
            _STARVED if i in starved else _UNDERCOVERED if share < _SHORT * target else _FINE
        )
        size = max(0.3, 0.3 * site.sensing_range)
        label = _marker(site, poi, "label", i, Marker.TEXT_VIEW_FACING, size)
        label.scale.z, label.color = size, _INK
        label.text = f"{poi.name}\n{share:.1%}/{target:.1%}"
        markers += [disc, label]
    return MarkerArray(markers=markers)


def _marker(site: Site, place: Place, group: str, number: int, kind: int, height: float) -> Marker:
    marker = Marker(ns=group, id=number, type=kind)
    marker.header.frame_id = site.frame
    marker.pose.position = Point(x=float(place.x), y=float(place.y), z=height)
    return marker
