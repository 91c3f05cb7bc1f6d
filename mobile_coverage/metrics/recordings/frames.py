"""A tree of TF frames that holds each link's latest transform."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

Vector = tuple[float, float, float]

_DEEPEST = 100  # links; a deeper chain is a loop


@dataclass(frozen=True)
class Link:
    """A frame in its parent. ``stamp`` is in nanoseconds, and None for a static link."""

    parent: str
    translation: Vector
    rotation: tuple[float, float, float, float]  # x, y, z, w
    stamp: int | None
    repeated: bool

    def up(self, point: Vector) -> Vector:
        """Return a point of this frame in the parent frame."""
        x, y, z = _rotated(point, *self.rotation)
        return x + self.translation[0], y + self.translation[1], z + self.translation[2]

    def down(self, point: Vector) -> Vector:
        """Return a point of the parent frame in this frame."""
        x, y, z = (a - b for a, b in zip(point, self.translation, strict=True))
        return _rotated((x, y, z), *self.rotation[:3], -self.rotation[3])


@dataclass(frozen=True)
class Chain:
    """The links from one frame up to a common ancestor, and from there down to another."""

    rising: list[Link]
    falling: list[Link]

    @property
    def moving(self) -> list[Link]:
        """The links that are not static, the nearest to the first frame first."""
        return [link for link in (*self.rising, *self.falling) if link.stamp is not None]

    def carry(self, point: Vector) -> Vector:
        """Return a point of the first frame in the second."""
        for link in self.rising:
            point = link.up(point)
        for link in self.falling:
            point = link.down(point)
        return point

    def is_stale(self, stamp: int, seconds: float) -> bool:
        """Whether a link that used to be repeated has been silent for more than ``seconds``."""
        return any(
            link.repeated and link.stamp is not None and stamp - link.stamp > seconds * 1e9
            for link in self.moving
        )


class Frames:
    """``links`` holds each frame's link to its parent."""

    def __init__(self) -> None:
        self.links: dict[str, Link] = {}

    def update(self, transform: Any, stamp: int | None) -> None:
        """Take a ``TransformStamped``."""
        child = frame_name(transform.child_frame_id)
        shift, turn = transform.transform.translation, transform.transform.rotation
        self.links[child] = Link(
            frame_name(transform.header.frame_id),
            (shift.x, shift.y, shift.z),
            (turn.x, turn.y, turn.z, turn.w),
            stamp,
            repeated=child in self.links,
        )

    def ancestry(self, frame: str) -> list[str]:
        """Return a frame, its parent, and so on up to the root."""
        names = [frame]
        while names[-1] in self.links and len(names) < _DEEPEST:
            names.append(self.links[names[-1]].parent)
        return names

    def chain(self, origin: str, target: str) -> Chain | None:
        """Return the chain from ``origin`` to ``target``, or None while they are not joined."""
        rising, falling = self.ancestry(origin), self.ancestry(target)
        for height, name in enumerate(rising):
            if name in falling:
                return Chain(
                    [self.links[frame] for frame in rising[:height]],
                    [self.links[frame] for frame in reversed(falling[: falling.index(name)])],
                )
        return None


def frame_name(text: str) -> str:
    """Drop the leading slash that frames had in ROS 1."""
    return text.lstrip("/")


def _rotated(point: Vector, x: float, y: float, z: float, w: float) -> Vector:
    """Rotate by a quaternion of any length; one that was left all zero does not rotate."""
    a, b, c = point
    scale = 2 / ((x * x + y * y + z * z + w * w) or 1.0)
    p, q, r = scale * (y * c - z * b), scale * (z * a - x * c), scale * (x * b - y * a)
    return a + w * p + y * r - z * q, b + w * q + z * p - x * r, c + w * r + x * q - y * p
