"""Bounded retries and growing back-off for places that cannot be reached."""

from __future__ import annotations

from dataclasses import dataclass

from mobile_coverage.parameters import Parameters


@dataclass
class Setback:
    """A place's failures since it was last reached."""

    cause: str
    failures: int = 0
    backoff: float = 0.0
    until: float = 0.0


class Setbacks:
    """Which places to leave alone for now."""

    def __init__(self) -> None:
        self.places: dict[int, Setback] = {}

    def fail(self, place: int, cause: str, now: float, parameters: Parameters) -> bool:
        """Count a failure, and say whether the place is now blocked."""
        setback = self.places.setdefault(place, Setback(cause))
        setback.cause = cause
        setback.failures += 1
        if setback.failures < parameters.max_attempts:
            return False
        setback.backoff = min(max(parameters.backoff, 2 * setback.backoff), parameters.max_backoff)
        setback.until = now + setback.backoff
        return True

    def clear(self, place: int) -> None:
        """Forget the failures of a place that was reached."""
        self.places.pop(place, None)

    def blocked(self, now: float) -> frozenset[int]:
        """Return the places whose back-off has not run out."""
        return frozenset(place for place, setback in self.places.items() if setback.until > now)
