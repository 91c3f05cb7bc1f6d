"""The wall time that a search may take, and the report of its progress."""

from __future__ import annotations

import math
import time
from collections.abc import Callable


class Budget:
    """A search does a fixed amount of work, so that a seed repeats it, unless this runs out."""

    def __init__(
        self,
        time_limit: float | None = None,
        progress: Callable[[float], None] | None = None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.time_limit = math.inf if time_limit is None else time_limit
        self._progress = progress
        self._clock = clock
        self._start = clock()
        self.cancelled = False

    def used(self) -> float:
        """Return the fraction of the time limit that has gone; 0 without a limit."""
        return 1.0 if self.cancelled else (self._clock() - self._start) / self.time_limit

    def expired(self) -> bool:
        """Whether the search must now return the best that it has."""
        return self.used() >= 1

    def report(self, done: float) -> None:
        """Say which fraction of the work is done."""
        if self._progress:
            self._progress(min(1.0, max(done, self.used())))

    def cancel(self) -> None:
        """Make the budget expire; safe from another thread."""
        self.cancelled = True
