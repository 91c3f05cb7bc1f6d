"""Reading a rosbag2 into tracks."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from mobile_coverage.errors import InputError
from mobile_coverage.files.numbers import MAX_MAGNITUDE
from mobile_coverage.metrics.recordings.bag_file import Bag, open_bag
from mobile_coverage.metrics.recordings.bag_poses import Fix
from mobile_coverage.metrics.recordings.bag_sources import attempts, passed_over, usable_topics
from mobile_coverage.metrics.recordings.tracks import Tracks
from mobile_coverage.parameters import Parameters


def read_bag(
    path: Path,
    tracks: Tracks,
    frame: str,
    parameters: Parameters,
    topics: Sequence[str] = (),
    progress: Callable[[float], None] | None = None,
) -> list[str]:
    """Add the positions on ``topics``, or on the best that the bag has; return warnings."""
    with open_bag(path) as bag:
        for fixes in attempts(bag, frame, parameters, topics, progress):
            notes = _keep(fixes, tracks, frame)
            if tracks.robots:
                return notes + _unread(bag, tracks, topics)
        raise InputError(f"{path}: {_why_none(bag, parameters)}")


def _keep(fixes: Iterable[Fix], tracks: Tracks, frame: str) -> list[str]:
    dropped: Counter[str] = Counter()
    foreign: dict[str, str] = {}
    origin = None
    for fix in fixes:
        if not abs(fix.x) + abs(fix.y) < MAX_MAGNITUDE:
            dropped["their numbers are not finite"] += 1
            continue
        origin = fix.stamp if origin is None else origin  # A float cannot hold a date exactly.
        if not tracks.add(fix.robot, (fix.stamp - origin) / 1e9, fix.x, fix.y):
            dropped["their stamps are older than the pose before; was the clock reset?"] += 1
        if fix.frame not in ("", frame):
            foreign[fix.robot] = fix.frame
    notes = [f"poses dropped ({count:,}): {cause}" for cause, count in dropped.items()]
    if foreign:
        notes.append(
            f"the poses are in the frame {', '.join(sorted(set(foreign.values())))}, which no "
            f"transform in the bag joins to {frame}; they are taken as they are"
        )
    return notes


def _unread(bag: Bag, tracks: Tracks, chosen: Sequence[str]) -> list[str]:
    read = [
        topic for topic in bag.types if any(f"{r} ".startswith(f"{topic} ") for r in tracks.robots)
    ]
    if chosen:
        names = {topic.strip("/") for topic in read}
        return [
            f"{t} gave no poses in the site's frame" for t in chosen if t.strip("/") not in names
        ]
    others = ", ".join(passed_over(bag, read)[:20])
    return [f"not read: {others}; name each robot's topic with --topic"] if others else []


def _why_none(bag: Bag, parameters: Parameters) -> str:
    if not (usable := usable_topics(bag)):
        held = ", ".join(sorted(bag.types)[:20]) or "no messages"
        return f"no topic holds TF, odometry or stamped poses; the bag has {held}"
    source = f"pose_source {parameters.pose_source} and " if parameters.pose_source else ""
    return (
        f"no robot's poses were found with {source}base_frame {parameters.base_frame}; "
        f"choose with --topic from {', '.join(usable[:20])}, or set -p base_frame:=NAME"
    )
