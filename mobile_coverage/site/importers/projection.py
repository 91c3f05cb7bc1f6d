"""From latitude and longitude to metres around a datum."""

from __future__ import annotations

import cmath
import math

import pyproj

from mobile_coverage.files.fields import Field
from mobile_coverage.site.model import Datum, Point

MAX_REACH = 500_000.0  # m from the datum; there the projection stretches lengths by 0.1 %

_WGS84 = pyproj.Geod(ellps="WGS84")


def read_fix(latitude: Field, longitude: Field) -> tuple[float, float]:
    """Return a checked latitude and longitude, in degrees."""
    return latitude.number(-90, 90), longitude.number(-180, 180)


class Projection:
    """The azimuthal equidistant projection: true distance and bearing from the datum.

    Without a datum, the first fix becomes it, with x east and y north.
    """

    def __init__(self, datum: Datum | None) -> None:
        self.datum = datum

    def point(self, latitude: Field, longitude: Field) -> Point:
        """Return a fix in the site's frame, to a tenth of a millimetre."""
        north, east = read_fix(latitude, longitude)
        datum = self.datum = self.datum or Datum(north, east)
        bearing, _, distance = _WGS84.inv(datum.longitude, datum.latitude, east, north)
        if distance > MAX_REACH:
            raise latitude.error(
                f"the point lies {distance / 1000:,.0f} km from the datum ({datum.latitude:g}, "
                f"{datum.longitude:g}), over the limit of {MAX_REACH / 1000:g} km; "
                "are latitude and longitude swapped, or zero for want of a fix?"
            )
        spot = cmath.rect(distance, math.radians(90 - bearing) - datum.yaw)
        return round(spot.real, 4) + 0.0, round(spot.imag, 4) + 0.0

    def yaw(self, from_east: float | None) -> float | None:
        """Return a heading, counter-clockwise from east, in the site's frame."""
        if from_east is None or not (self.datum and self.datum.yaw):
            return from_east
        return round(math.remainder(from_east - self.datum.yaw, math.tau), 6)
