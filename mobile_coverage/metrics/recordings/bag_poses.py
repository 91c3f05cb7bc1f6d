"""The robots' positions in a bag's TF, odometry or pose messages."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

from mobile_coverage.metrics.recordings.bag_file import Bag, Message
from mobile_coverage.metrics.recordings.frames import Frames, frame_name

TF_TYPE = "tf2_msgs/msg/TFMessage"

_PROBED = 200  # messages that tell whether a topic's stamps are set
_EPOCH = 10**17  # ns; later stamps are dates, not simulated time


class Fix(NamedTuple):
    """A robot's position in ``frame``, with its stamp in nanoseconds.

    ``robot`` says where it was read: a topic, or a TF topic and a frame.
    """

    robot: str
    stamp: int
    frame: str
    x: float
    y: float


def tf_topics(bag: Bag) -> list[str]:
    """Return the topics of transforms, static ones too."""
    return [topic for topic, kind in bag.types.items() if kind == TF_TYPE]


def is_static(topic: str) -> bool:
    return topic.endswith("tf_static")


def namespace(topic: str) -> str:
    return topic.rpartition("/")[0]


@dataclass(frozen=True)
class BagPoses:
    """Reads positions in ``frame``, or, where that is None, in the frames that they have.

    A transform that has not been repeated for ``max_age`` seconds is not used.
    """

    bag: Bag
    frame: str | None
    max_age: float
    progress: Callable[[float], None] | None = None

    def from_tf(self, topics: Collection[str], base_frame: str) -> Iterator[Fix]:
        """Yield a position whenever the moving link nearest to a robot's base has a new stamp."""
        trees = self._static_trees()
        stamps = _Stamps(self.bag, topics)
        bases: dict[str, list[str]] = {}
        sizes: dict[str, int] = {}
        # A position is held back, as other links may yet come with the same stamp.
        held: dict[str, tuple[int, Fix | None]] = {}
        for message in self.bag.messages(topics, self.progress):
            tree = trees[namespace(message.topic)]
            if (earliest := _update(tree, message, stamps)) is None:
                continue
            if sizes.get(message.topic) != len(tree.links):
                sizes[message.topic] = len(tree.links)
                bases[message.topic] = [f for f in tree.links if f"/{f}".endswith(f"/{base_frame}")]
            for base in bases[message.topic]:
                robot = f"{message.topic} {base}"
                if (found := self._locate(tree, robot, base)) is None:
                    continue
                stamp, fix = held.get(robot, found)
                if found[0] != stamp and fix:
                    yield fix
                if found[0] != stamp or earliest <= stamp or robot not in held:
                    held[robot] = found
        yield from (fix for _, fix in held.values() if fix)

    def from_topics(self, topics: Collection[str], transforms: Collection[str]) -> Iterator[Fix]:
        """Yield each message's position, carried into ``frame`` by the topics ``transforms``."""
        trees = self._static_trees() if self.frame else {}
        stamps = _Stamps(self.bag, [*topics, *transforms])
        for message in self.bag.messages([*topics, *transforms], self.progress):
            if message.topic in transforms:
                _update(trees[namespace(message.topic)], message, stamps)
                continue
            header, pose = message.body.header, message.body.pose
            position = getattr(pose, "pose", pose).position
            if (stamp := stamps.of(message, header)) is None:
                continue
            own = frame_name(header.frame_id)
            if self.frame is None or own in ("", self.frame):
                yield Fix(message.topic, stamp, own, position.x, position.y)
                continue
            around = [name for name in trees if message.topic.startswith(f"{name}/")]
            chains = (trees[name].chain(own, self.frame) for name in sorted(around, reverse=True))
            if (chain := next(filter(None, chains), None)) and not chain.is_stale(
                stamp, self.max_age
            ):
                x, y, _ = chain.carry((position.x, position.y, position.z))
                yield Fix(message.topic, stamp, self.frame, x, y)

    def _locate(self, tree: Frames, robot: str, base: str) -> tuple[int, Fix | None] | None:
        """Return the stamp of a robot's chain, and its position unless a link is stale."""
        frame = self.frame or tree.ancestry(base)[-1]
        chain = tree.chain(base, frame)
        if chain is None or not (moving := chain.moving):
            return None
        stamp = moving[0].stamp or 0
        if chain.is_stale(stamp, self.max_age):
            return stamp, None
        return stamp, Fix(robot, stamp, frame, *chain.carry((0.0, 0.0, 0.0))[:2])

    def _static_trees(self) -> dict[str, Frames]:
        """Return a tree for each namespace. Static transforms hold from the start, and those
        on ``/tf_static`` for every robot."""
        topics = tf_topics(self.bag)
        trees = defaultdict(Frames, {namespace(topic): Frames() for topic in topics})
        for topic in sorted(filter(is_static, topics), key=len):
            for message in self.bag.messages([topic]):
                for tree in [trees[namespace(topic)]] if namespace(topic) else trees.values():
                    for transform in message.body.transforms:
                        tree.update(transform, None)
        return trees


class _Stamps:
    """Header stamps, or the time of recording on topics that leave theirs at zero."""

    def __init__(self, bag: Bag, topics: Collection[str]) -> None:
        self._latest = {
            topic: max(
                (
                    _nanoseconds(part.header)
                    for message in islice(bag.messages([topic]), _PROBED)
                    for part in getattr(message.body, "transforms", [message.body])
                ),
                default=0,
            )
            for topic in topics
        }

    def of(self, message: Message, header: Any) -> int | None:
        """Return None for a zero among dates: its node had no clock yet."""
        if stamp := _nanoseconds(header):
            return stamp
        if latest := self._latest[message.topic]:
            return None if latest > _EPOCH else 0
        return message.recorded


def _nanoseconds(header: Any) -> int:
    return int(header.stamp.sec) * 10**9 + int(header.stamp.nanosec)


def _update(tree: Frames, message: Message, stamps: _Stamps) -> int | None:
    """Take a message of transforms, and return its earliest stamp."""
    taken = []
    for transform in message.body.transforms:
        if (stamp := stamps.of(message, transform.header)) is not None:
            tree.update(transform, stamp)
            taken.append(stamp)
    return min(taken, default=None)
