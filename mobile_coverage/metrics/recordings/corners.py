"""Telling a bag that was made from a simulated trace from a robot's stream of poses."""

from __future__ import annotations

import bisect
import math
from collections import Counter
from itertools import pairwise

from mobile_coverage.metrics.recordings.tracks import Tracks
from mobile_coverage.site.model import Site
from mobile_coverage.site.roads import road_arcs

_STEADY = 0.8  # share of the intervals that lie within two neighbouring octaves
_SPEED_TOLERANCE = 1e-4
_STAMP_TOLERANCE = 1e-6  # s


def holds_only_corners(tracks: Tracks, site: Site, max_pose_gap: float) -> bool:
    """Whether the poses are just arrivals, departures and corners, so that gaps hide nothing.

    They are if they come at no steady rate, and between every two a robot either stood exactly
    still or drove at exactly the site's speed. No measured pose does that.
    """
    speeds = _drawn_speeds(site)
    octaves: Counter[int] = Counter()
    steps, drove = 0, False
    for robot in tracks.robots:
        for before, after in pairwise(tracks.of(robot)):
            span, step = after.time - before.time, math.dist(before.point, after.point)
            if span <= _STAMP_TOLERANCE:
                continue
            if step and not _is_ideal(step, span, speeds):
                return False
            steps, drove = steps + 1, drove or step > 0
            if span <= max_pose_gap:
                octaves[math.frexp(span)[1]] += 1
    regular = max((count + octaves[octave + 1] for octave, count in octaves.items()), default=0)
    return drove and regular < _STEADY * steps


def _drawn_speeds(site: Site) -> list[float]:
    """A road with a stated length is drawn straight, so it seems faster or slower."""
    nodes = (*site.places, *site.junctions)
    stretches = {
        math.dist(nodes[start].point, nodes[end].point) / length
        for (start, end), length in (road_arcs(site) if site.roads else {}).items()
        if length
    }
    return sorted(site.speed * stretch for stretch in stretches | {1.0})


def _is_ideal(step: float, span: float, speeds: list[float]) -> bool:
    slowest = step / (span + _STAMP_TOLERANCE) * (1 - _SPEED_TOLERANCE)
    fastest = step / (span - _STAMP_TOLERANCE) * (1 + _SPEED_TOLERANCE)
    return bisect.bisect_left(speeds, slowest) < bisect.bisect_right(speeds, fastest)
