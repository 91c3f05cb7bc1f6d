"""Choosing which of a bag's topics say where the robots were."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import islice

from mobile_coverage.errors import InputError, suggestion
from mobile_coverage.metrics.recordings.bag_file import Bag
from mobile_coverage.metrics.recordings.bag_poses import (
    TF_TYPE,
    BagPoses,
    Fix,
    is_static,
    tf_topics,
)
from mobile_coverage.metrics.recordings.frames import frame_name
from mobile_coverage.parameters import Parameters

# The value of the parameter pose_source for each message type.
_SOURCES = {
    TF_TYPE: "tf",
    "nav_msgs/msg/Odometry": "odometry",
    "geometry_msgs/msg/PoseStamped": "pose",
    "geometry_msgs/msg/PoseWithCovarianceStamped": "pose_with_covariance",
}
# Topics that say where a robot should be, not where it is.
_WISHES = ("goal", "initial", "target", "setpoint", "waypoint", "dock", "lookahead", "cmd")
_USUAL = ("odom", "pose", "filtered")


def usable_topics(bag: Bag) -> list[str]:
    """Return the topics that hold poses."""
    return sorted(t for t, kind in bag.types.items() if kind in _SOURCES and not is_static(t))


def attempts(
    bag: Bag,
    frame: str,
    parameters: Parameters,
    chosen: Sequence[str],
    progress: Callable[[float], None] | None,
) -> Iterator[Iterator[Fix]]:
    """Yield ways to read the positions, the best first; some may find none.

    Positions in the site's ``frame`` are better than those in any other, and TF than topics.
    """
    topics = _checked(bag, chosen) if chosen else _candidates(bag, parameters.pose_source)
    from_tf = [topic for topic in topics if bag.types[topic] == TF_TYPE]
    others = [topic for topic in topics if topic not in from_tf]
    if chosen and from_tf and others:
        raise InputError("--topic: choose TF topics or others, not both")
    frames = {
        topic: frame_name(first.body.header.frame_id)
        for topic in others
        for first in islice(bag.messages([topic]), 1)
    }
    groups = [list(frames)] if chosen and frames else _fleets(frames, frame)
    bases = [parameters.base_frame] + ["base_footprint"] * (parameters.base_frame == "base_link")
    placed = BagPoses(bag, frame, parameters.max_pose_gap, progress)
    linked = bag.mentions(tf_topics(bag), frame)
    if linked and from_tf:
        yield from (placed.from_tf(from_tf, base) for base in bases)
    for group in groups:
        if all(frames[topic] in ("", frame) for topic in group):
            yield placed.from_topics(group, ())
        elif linked:
            yield placed.from_topics(group, [t for t in tf_topics(bag) if not is_static(t)])
    unplaced = BagPoses(bag, None, parameters.max_pose_gap, progress)
    yield from (unplaced.from_topics(group, ()) for group in groups)
    if from_tf:
        yield from (unplaced.from_tf(from_tf, base) for base in bases)


def passed_over(bag: Bag, read: Collection[str]) -> list[str]:
    """Return the unread topics that are like those read, and so may be other robots'."""
    kinds = {bag.types[topic] for topic in read}
    return [t for t in _candidates(bag, None) if bag.types[t] in kinds and t not in read]


def _checked(bag: Bag, chosen: Sequence[str]) -> list[str]:
    usable = usable_topics(bag)
    topics = [topic if topic in bag.types else f"/{topic.strip('/')}" for topic in chosen]
    for topic in topics:
        if topic not in usable:
            fault = f"holds {bag.types[topic]}" if topic in bag.types else "has no messages here"
            hint = suggestion(topic, usable) if usable else "no topic holds poses"
            raise InputError(f"{bag.path}: the topic {topic} {fault}; {hint}")
    return list(dict.fromkeys(topics))


def _candidates(bag: Bag, pose_source: str | None) -> list[str]:
    return [
        topic
        for topic in usable_topics(bag)
        if pose_source in (None, _SOURCES[bag.types[topic]])
        and not any(word in topic.rpartition("/")[2].lower() for word in _WISHES)
    ]


def _fleets(frames: dict[str, str], site_frame: str) -> list[list[str]]:
    """Group the topics that differ only in their namespace, and rank the groups.

    AMCL's poses come last, as it is silent while the robot stands.
    """
    groups = defaultdict(list)
    for topic in frames:
        groups[topic.rpartition("/")[2], topic.count("/")].append(topic)

    def rank(key: tuple[str, int]) -> tuple[bool, bool, bool, int]:
        name, depth = key
        elsewhere = any(frames[topic] != site_frame for topic in groups[key])
        return elsewhere, name == "amcl_pose", name not in _USUAL, depth

    return [groups[key] for key in sorted(groups, key=rank)]
