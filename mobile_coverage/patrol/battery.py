"""Whether the way back to the dock is still affordable."""

from __future__ import annotations

from mobile_coverage.parameters import Parameters

MARGIN = 1.5  # on the time back: detours, and a motor that draws more than the average
SILENCE = 60.0  # s without a reading before the charge is estimated instead
_MEASURABLE_DROP = 0.02
_MEASURABLE_RISE = 0.01


class Battery:
    """The charge as a fraction of full, and how fast it falls."""

    def __init__(self) -> None:
        self._reading: tuple[float, float] | None = None
        self._mark = (0.0, 0.0)
        self._drain: float | None = None
        self.rose_at = 0.0

    def read(self, level: float, now: float) -> None:
        """Take a reading between 0 and 1."""
        marked_at, marked = self._mark
        if self._reading is None or level >= marked + _MEASURABLE_RISE:
            self._mark, self.rose_at = (now, level), now
        elif marked - level >= _MEASURABLE_DROP and now > marked_at:
            drain = (marked - level) / (now - marked_at)
            self._drain = drain if self._drain is None else (self._drain + drain) / 2
            self._mark = (now, level)
        self._reading = (now, level)

    def rest(self, now: float) -> None:
        """Leave the time up to ``now``, spent at the dock, out of the measured drain."""
        if self._reading:
            self._mark = (now, self._reading[1])

    def silent(self, now: float) -> bool:
        """Whether readings came once and have stopped."""
        return self._reading is not None and now - self._reading[0] > SILENCE

    def level(self, now: float, parameters: Parameters) -> float | None:
        """Return the charge, or None if it was never reported."""
        if self._reading is None:
            return None
        read_at, level = self._reading
        return level - self._rate(parameters) * (now - read_at) if self.silent(now) else level

    def affords(self, seconds: float, now: float, parameters: Parameters) -> bool:
        """Whether ``seconds`` more of driving leave the reserve untouched."""
        level = self.level(now, parameters)
        cost = self._rate(parameters) * seconds * MARGIN
        return level is None or level - cost > parameters.battery_reserve

    def charged(self, now: float, parameters: Parameters) -> bool:
        """Whether the charge is enough to leave the dock."""
        level = self.level(now, parameters)
        return level is not None and level >= parameters.battery_resume

    def _rate(self, parameters: Parameters) -> float:
        return 1 / parameters.battery_runtime if self._drain is None else self._drain
