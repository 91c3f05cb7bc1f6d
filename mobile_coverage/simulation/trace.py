"""Writing a trace: ``time,robot,x,y``."""

from __future__ import annotations

import csv
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from mobile_coverage.files.atomic import open_atomic
from mobile_coverage.simulation.robot import PoseSink


@contextmanager
def trace_writer(path: Path, robots: Sequence[str]) -> Iterator[PoseSink]:
    """Stream poses to a CSV file in full precision; it appears only when complete."""
    with open_atomic(path) as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(["time", "robot", "x", "y"])

        def write(time: float, robot: int, x: float, y: float) -> None:
            writer.writerow([float(time), robots[robot], x, y])

        yield write
