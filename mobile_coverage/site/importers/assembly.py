"""From a file of any format to a site, and the order in which the file visits it."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from mobile_coverage.errors import InputError
from mobile_coverage.site.importers import read_draft
from mobile_coverage.site.importers.draft import MAX_POINTS, Draft
from mobile_coverage.site.importers.merging import merge_points
from mobile_coverage.site.importers.road_network import Network, road_network
from mobile_coverage.site.model import Datum, Site
from mobile_coverage.site.reader import MAX_POIS

DEFAULT_SPEED = 0.5  # m/s, the top speed in Nav2's stock parameters
DEFAULT_RANGE = 1.0  # m


@dataclass(frozen=True)
class Settings:
    """What the user adds to a file; None leaves it to the file or to a default."""

    speed: float | None = None
    sensing_range: float | None = None
    pause: float | None = None
    map: Path | None = None
    datum: Datum | None = None


@dataclass(frozen=True)
class Imported:
    """``loop`` holds a PoI's index and the pause there for each stop, in file order.

    ``assumed`` names the site's keys that hold a default for want of a value.
    """

    format: str
    site: Site
    loop: tuple[tuple[int, float], ...]
    assumed: tuple[str, ...]
    notes: tuple[str, ...]


def import_site(path: Path, settings: Settings) -> Imported:
    """Read a file of waypoints, a mission or a graph. Raises ``InputError``."""
    name, draft = read_draft(path, settings.datum)
    if not draft.points:
        raise InputError(f"{path}: is read as {name}, but holds no points")
    if len(draft.points) > MAX_POINTS:
        raise InputError(f"{path}: is over the limit of {MAX_POINTS:,} points")
    merged = merge_points(draft.points, str(path))
    network = Network(merged.pois, (), ())
    if draft.arcs is not None:
        network = road_network(merged, draft.arcs, str(path))
    if len(network.pois) > MAX_POIS:
        raise InputError(f"{path}: {len(network.pois):,} PoIs are over the limit of {MAX_POIS:,}")
    if not any(poi.weight for poi in network.pois):
        raise InputError(f"{path}: every weight is zero; at least one PoI must matter")
    given = {
        "speed": settings.speed or draft.speed,
        "sensing_range": settings.sensing_range,
        "pause": settings.pause,
    }
    site = Site(
        pois=network.pois,
        speed=given["speed"] or DEFAULT_SPEED,
        sensing_range=given["sensing_range"] or DEFAULT_RANGE,
        pause=given["pause"] or 0.0,
        roads=network.roads,
        map=settings.map,
        frame=draft.frame,
        datum=draft.datum or settings.datum,
        source=str(path),
    )
    notes = (*draft.notes, *merged.notes, *network.notes)
    if draft.datum and not settings.datum:
        notes += (
            f"x is east and y north of latitude {draft.datum.latitude}, longitude "
            f"{draft.datum.longitude}; to use the robot's frame, give its origin with --datum",
        )
    assumed = tuple(key for key, value in given.items() if value is None)
    return Imported(name, site, _loop(draft, merged.names, site), assumed, notes)


def _loop(draft: Draft, names: dict[str, str], site: Site) -> tuple[tuple[int, float], ...]:
    """Stops in a row on one spot are one stop, also where the loop closes."""
    stops: list[tuple[int, float]] = []
    for point in draft.points:
        if (poi := site.index.get(names[point.name])) is None:
            continue
        pause = site.pause if point.pause is None else point.pause
        if stops and stops[-1][0] == poi:
            pause = max(pause, stops.pop()[1])
        stops.append((poi, pause))
    if len(stops) > 1 and stops[0][0] == stops[-1][0]:
        stops[0] = max(stops[0], stops.pop())
    return tuple(stops)
