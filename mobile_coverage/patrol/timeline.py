"""The ledger's time: from 0, never backwards, whatever the clock does."""

from __future__ import annotations

_STEP = 5.0  # s that a wall clock may differ from the steady one before it counts as set


class Timeline:
    """Maps a ROS clock, in seconds, onto patrol time."""

    def __init__(self) -> None:
        self.now = 0.0
        self.clock = 0.0
        self.jumps = 0
        self.started = False
        self._wall: float | None = None

    def resume(self, now: float, clock: float) -> None:
        """Go on from a saved time. If the clock ran on meanwhile, that counts as elapsed."""
        self.now, self.clock = now, clock

    def advance(self, clock: float, wall: float | None) -> None:
        """Take a clock reading; ``wall`` is steady time, or None if the clock is simulated.

        A simulated clock reads 0 until its first message. Time spent in a jump is skipped.
        """
        if clock <= 0:
            return
        step = clock - self.clock if self.clock else 0.0
        if wall is not None and self._wall is not None and abs(step - (wall - self._wall)) > _STEP:
            step = wall - self._wall
            self.jumps += 1
        elif step < 0:
            step = 0.0
            self.jumps += self.started
        self.now += step
        self.clock, self._wall, self.started = clock, wall, True

    def at(self, stamp: float) -> float:
        """Return the patrol time of a stamp from the same clock."""
        return self.now + (stamp - self.clock)
