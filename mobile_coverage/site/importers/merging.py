"""Making one PoI of the points that lie on one spot."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

from mobile_coverage.errors import InputError
from mobile_coverage.site.model import Poi
from mobile_coverage.wording import listed

_DECIMALS = 6  # of a metre: spots that agree to so many are one


@dataclass(frozen=True)
class Merged:
    """The PoIs, and for each point's name the name of the PoI that it became."""

    pois: tuple[Poi, ...]
    names: dict[str, str]
    notes: tuple[str, ...]


def merge_points(points: Sequence[Poi], source: str) -> Merged:
    """Keep each spot's first point. A name may come again only on the same spot."""
    spots: dict[tuple[float, float], list[Poi]] = {}
    named: dict[str, Poi] = {}
    for point in points:
        first = named.setdefault(point.name, point)
        if _spot(first) != _spot(point):
            raise InputError(
                f"{source}: the name {point.name!r} is repeated, at ({first.x:g}, {first.y:g}) "
                f"and at ({point.x:g}, {point.y:g})"
            )
        spots.setdefault(_spot(point), []).append(point)
    weighted = len({point.weight for point in points}) > 1
    notes = []
    for first, *others in (group for group in spots.values() if len(group) > 1):
        notes.append(
            f"{listed(repr(point.name) for point in (first, *others))} lie on one spot and are "
            f"merged into {first.name!r}"
        )
    return Merged(
        tuple(_one_poi(group, weighted) for group in spots.values()),
        {point.name: group[0].name for group in spots.values() for point in group},
        tuple(notes),
    )


def _spot(point: Poi) -> tuple[float, float]:
    return round(point.x, _DECIMALS), round(point.y, _DECIMALS)


def _one_poi(group: list[Poi], weighted: bool) -> Poi:
    """Weights add up, unless all of the file's are equal; the strictest gap holds."""
    weights = {point.name: point.weight for point in reversed(group)}
    return dataclasses.replace(
        group[0],
        weight=sum(weights.values()) if weighted else group[0].weight,
        max_gap=min((point.max_gap for point in group if point.max_gap), default=None),
    )
