"""The table of formats that ``import`` reads."""

from __future__ import annotations

import difflib
from pathlib import Path

from mobile_coverage.errors import InputError
from mobile_coverage.loading import load
from mobile_coverage.site.importers.draft import Draft
from mobile_coverage.site.importers.source import Source
from mobile_coverage.site.model import Datum

# Each module has matches(source) -> bool and read(source) -> Draft. The first match is taken.
FORMATS = {
    "gps_waypoints": "Nav2 GPS waypoints",
    "rviz_waypoints": "RViz panel waypoints",
    "qgroundcontrol": "a QGroundControl plan",
    "route_graph": "a Nav2 route graph",
    "patrol_graph": "a patrolling_sim graph",
    "points_csv": "a CSV of points",
}
_TOP_KEYS = ("waypoints", "mission", "features")


def read_draft(path: Path, datum: Datum | None = None) -> tuple[str, Draft]:
    """Tell a file's format by its content; return the format's name and what the file holds.

    Latitudes and longitudes are projected around ``datum``, or around one that the file gives.
    """
    source = Source.read(path, datum)
    for module, name in FORMATS.items():
        if load(f"site.importers.{module}:matches")(source):
            draft: Draft = load(f"site.importers.{module}:read")(source)
            return name, draft
    if source.has("pois"):
        raise InputError(f"{path}: is a site file or a plan already, and needs no import")
    if source.has("image"):
        raise InputError(
            f"{path}: is a Nav2 map, which holds no points to watch. Import your waypoints "
            f"with --map {path}, or name it under 'map' in a site file"
        )
    for key in source.keys:
        for close in difflib.get_close_matches(key.lower(), _TOP_KEYS, n=1, cutoff=0.75):
            raise InputError(f"{path}: unknown key {key!r}; did you mean {close!r}?")
    raise InputError(
        f"{path}: has none of the keys {', '.join(_TOP_KEYS)}; "
        f"import reads {', '.join(FORMATS.values())}"
    )
