"""A rosbag2's topics and messages, through the optional rosbags library."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from mobile_coverage.errors import InputError

_STORAGES = (".mcap", ".db3")
_SIGNATURES = {b"\x89MCAP": ".mcap", b"SQLite format 3": ".db3"}


class Message(NamedTuple):
    """A message, and the time in nanoseconds at which it was recorded."""

    topic: str
    recorded: int
    body: Any


def is_bag(path: Path) -> bool:
    """Whether ``path`` is meant as a bag. A bag that cannot be read as it is named is refused."""
    try:
        if path.is_dir() or path.suffix in _STORAGES or path.name == "metadata.yaml":
            return True
        if not path.is_file():
            return False
        with path.open("rb") as stream:
            start = stream.read(16)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    if start.startswith(b"#ROSBAG"):
        raise InputError(f"{path}: is a ROS 1 bag; convert it with rosbags-convert")
    if path.suffix == ".zstd":
        raise InputError(f"{path}: is compressed; give the bag's folder instead")
    for signature, suffix in _SIGNATURES.items():
        if start.startswith(signature):
            raise InputError(f"{path}: is a bag; rename it to end in {suffix}")
    return False


class Bag:
    """``types`` holds the message type of each topic that has messages."""

    def __init__(self, path: Path, readers: list[Any], typestore: Any) -> None:
        self.path = path
        self.types: dict[str, str] = {
            connection.topic: connection.msgtype
            for reader in readers
            for connection in reader.connections
            if connection.msgcount
        }
        self._readers = readers
        self._typestore = typestore

    def messages(
        self, topics: Collection[str], progress: Callable[[float], None] | None = None
    ) -> Iterator[Message]:
        """Yield these topics' messages as they were recorded."""
        start = min(reader.start_time for reader in self._readers)
        span = max(reader.end_time for reader in self._readers) - start
        for count, (connection, recorded, data) in enumerate(self._records(topics)):
            if progress and count % 1024 == 0:
                progress((recorded - start) / max(span, 1))
            try:
                body = self._typestore.deserialize_cdr(data, connection.msgtype)
            except Exception as error:
                raise _damaged(self.path, error) from error
            yield Message(connection.topic, recorded, body)

    def mentions(self, topics: Collection[str], frame: str) -> bool:
        """Whether a message may name ``frame``; this is far quicker than reading them."""
        text = frame.encode() + b"\0"
        return any(text in bytes(data) for _, _, data in self._records(topics))

    def _records(self, topics: Collection[str]) -> Iterator[tuple[Any, int, bytes]]:
        try:
            for reader in self._readers:
                if connections := [item for item in reader.connections if item.topic in topics]:
                    yield from reader.messages(connections)
        except Exception as error:
            raise _damaged(self.path, error) from error


@contextmanager
def open_bag(path: Path) -> Iterator[Bag]:
    """Open a bag's folder, its ``metadata.yaml``, or one of its storage files."""
    if not path.exists():
        raise InputError(f"{path}: cannot be read: No such file or directory")
    parts = _parts(path)
    try:
        from rosbags.rosbag2 import Reader
        from rosbags.typesys import Stores, get_typestore
    except ImportError as error:
        raise InputError(f"{path}: reading a bag needs a library: pip install rosbags") from error
    with ExitStack() as stack:
        try:
            readers = [stack.enter_context(Reader(part)) for part in parts]
        except Exception as error:
            raise _damaged(path, error) from error
        # Humble's bags hold no type definitions, and those of poses have not changed since.
        yield Bag(path, readers, get_typestore(Stores.ROS2_HUMBLE))


def _parts(path: Path) -> list[Path]:
    """A recorder that was cut off leaves its storage files, but no ``metadata.yaml``."""
    if path.name == "metadata.yaml":
        return [path.parent]
    if not path.is_dir() or (path / "metadata.yaml").exists():
        return [path]
    parts = [part for suffix in _STORAGES for part in path.glob(f"*{suffix}")]
    if not parts:
        raise InputError(f"{path}: is no bag: it holds no metadata.yaml, .mcap or .db3 file")
    return sorted(parts, key=lambda part: re.sub(r"\d+", lambda n: n[0].zfill(20), part.name))


def _damaged(path: Path, error: Exception) -> InputError:
    """The library lets through the errors of SQLite, its decompressors and its parsers."""
    cause = str(error).partition("\n")[0].rstrip(".") or type(error).__name__
    return InputError(
        f"{path}: cannot be read as a bag: {cause}. If the recorder was cut off, "
        "try ros2 bag reindex or mcap recover"
    )
