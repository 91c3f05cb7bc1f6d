"""The patrol's condition, as alarms."""

from __future__ import annotations

from collections.abc import Iterator

from mobile_coverage.metrics.alarms import Alarm, Level
from mobile_coverage.patrol.machine import Patrol
from mobile_coverage.patrol.status import State

_NOT_CHARGING = 900.0  # s at the dock with no rise
_TROUBLED = (State.WAITING, State.BACKING_OFF, State.YIELDING, State.PAUSED)


def patrol_alarms(patrol: Patrol, now: float) -> Iterator[Alarm]:
    """Yield the state, and everything that is wrong."""
    level = Level.WARN if patrol.state in _TROUBLED else Level.OK
    yield Alarm("patrol", level, f"{patrol.state.value}: {patrol.reason}")
    if fault := patrol.driver.navigator.absence() or patrol.navigator_fault:
        yield Alarm("navigator", Level.ERROR, fault)
    if patrol.setbacks.stuck:
        yield Alarm("robot", Level.ERROR, "goal after goal has failed; it may be stuck")
    if patrol.errand.failure:
        yield Alarm("visit service", Level.WARN, patrol.errand.failure)
    for place, setback in patrol.setbacks.places.items():
        subject = "dock" if place == patrol.dock else f"PoI {patrol.trips.site.names[place]}"
        if setback.backoff:
            retry = max(setback.until - now, 0)
            yield Alarm(
                subject, Level.ERROR, f"blocked: {setback.cause}; next try in {retry:.0f} s"
            )
        else:
            yield Alarm(subject, Level.WARN, f"not reached: {setback.cause}")
    if battery := _battery_alarm(patrol, now):
        yield battery


def _battery_alarm(patrol: Patrol, now: float) -> Alarm | None:
    battery = patrol.battery
    charge = battery.level(now, patrol.parameters)
    if charge is None:
        unread = Alarm("battery", Level.ERROR, "waiting for a charge, but nothing is reported")
        return unread if patrol.needs_charge else None
    level, words = Level.OK, ""
    if battery.silent(now):
        level, words = Level.ERROR, ", estimated: the readings have stopped"
    elif patrol.state is State.CHARGING and now - battery.rose_at > _NOT_CHARGING:
        level, words = Level.ERROR, " and not rising at the dock"
    elif patrol.dock is None and charge <= patrol.parameters.battery_reserve:
        level, words = Level.ERROR, ", and the site has no dock"
    elif patrol.paused and charge <= patrol.parameters.battery_reserve:
        level, words = Level.ERROR, ", and a paused robot does not dock"
    return Alarm("battery", level, f"{max(charge, 0):.0%}{words}")
