"""The scheduler node: tosses the coin, drives and pauses."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator

from sensor_msgs.msg import BatteryState
from std_msgs.msg import String

from mobile_coverage.errors import InputError, suggestion
from mobile_coverage.files.fields import Field
from mobile_coverage.metrics.alarms import Alarm
from mobile_coverage.parameters import Parameters
from mobile_coverage.parameters.policy import Policy as PolicyParameters
from mobile_coverage.patrol.driver import Moment
from mobile_coverage.patrol.health import patrol_alarms
from mobile_coverage.patrol.machine import Event, Patrol, State
from mobile_coverage.patrol.navigator import Pose
from mobile_coverage.patrol.policies import make_policy
from mobile_coverage.patrol.policies.base import Briefing, robot_rng
from mobile_coverage.planning.plan import Plan
from mobile_coverage.ros import topics
from mobile_coverage.ros.account import Account
from mobile_coverage.ros.direct import DirectNavigator
from mobile_coverage.ros.nav2 import Nav2Navigator
from mobile_coverage.ros.node import PatrolNode
from mobile_coverage.ros.plan_feed import PlanFeed
from mobile_coverage.ros.visit_service import VisitService
from mobile_coverage.site.trips import Trips

_WATCH_PERIOD = 0.25  # s between ticks while no poses come
_LAST_WORDS = 0.2  # s for the stop command to leave the process
_POLICY_PARAMETERS = {"seed", *PolicyParameters.__dataclass_fields__}


class Scheduler(PatrolNode):
    """Ticks the patrol state machine with each pose."""

    def __init__(self) -> None:
        super().__init__("scheduler")
        parameters = self.parameters
        self._robot, fleet_prefix = self._place_in_fleet()
        self._trips = Trips(self.site)
        self._direct = (
            DirectNavigator(self, self._trips) if parameters.navigator == "direct" else None
        )
        navigator = self._direct or Nav2Navigator(self)
        task = VisitService(self, parameters.visit_service) if parameters.visit_service else None
        self._patrol = Patrol(self._trips, parameters, navigator, self._on_event, task)
        self._account = Account(self, [""], self._on_pose)
        self._events = self.create_publisher(String, topics.EVENTS, topics.RELIABLE)
        self._states = self.create_publisher(String, topics.STATE, topics.LATCHED)
        self._rng = robot_rng(parameters.seed, self._robot)
        self._plan: Plan | None = None
        self._published: tuple[State, str] | None = None
        self._closing_since: float | None = None
        self._store = self.store("scheduler")
        if self._store:
            self._store.restore(self._restore)
            self.every(parameters.save_period, self._save)
        self._plans = PlanFeed(self, fleet_prefix + topics.PLAN, self._on_plan)
        self._follow(parameters, self._plan)
        self.create_subscription(BatteryState, "battery_state", self._on_battery, topics.SENSOR)
        self.create_subscription(String, topics.GO_TO, self._on_go_to, topics.RELIABLE)
        self.serve("pause", lambda: self._set_paused(True))
        self.serve("resume", lambda: self._set_paused(False))
        self.serve("skip", self._skip)
        self._watch = self.every(_WATCH_PERIOD, self._tick)

    def alarms(self) -> Iterator[Alarm]:
        yield from patrol_alarms(self._patrol, self._account.clock.now)
        yield from self._account.alarms()
        yield from self._plans.alarms()

    def reconfigure(self, parameters: Parameters, changed: set[str]) -> None:
        if "seed" in changed:
            self._rng = robot_rng(parameters.seed, self._robot)
        if changed & _POLICY_PARAMETERS:
            self._follow(parameters, self._plan)
        self._patrol.parameters = parameters
        self._account.tune(parameters)

    def close(self) -> None:
        self._patrol.driver.stop()  # first, since saving may be slow
        self._save()
        self._closing_since = time.monotonic()
        self._patrol.paused = True

    def closed(self) -> bool:
        self._tick()
        waited = time.monotonic() - (self._closing_since or 0.0)
        return self._patrol.driver.settled and waited > _LAST_WORDS

    def _place_in_fleet(self) -> tuple[int, str]:
        """Return this robot's index, and the prefix of the topics that the fleet shares."""
        if self.parameters.robot_prefixes == [""]:
            return 0, ""
        fleet = self.parameters.fleet
        parent, _, name = self.get_namespace().rpartition("/")
        if name not in fleet:
            raise InputError(
                f"in a fleet the scheduler's namespace must end in one of robot_names "
                f"({', '.join(fleet)}), but it is {self.get_namespace()}"
            )
        return fleet.index(name), f"{parent}/"

    def _follow(self, parameters: Parameters, plan: Plan | None) -> None:
        briefing = Briefing(
            self._trips, parameters, plan, self._account.ledger, self._rng, self._robot
        )
        waiting = parameters.policy == "plan" and plan is None
        self._patrol.follow(None if waiting else make_policy(briefing))

    def _on_plan(self, plan: Plan) -> None:
        if self.parameters.policy == "plan":
            self._follow(self.parameters, plan)
        self._plan = plan

    def _on_pose(self, pose: Pose, at: float, jumped: bool) -> None:
        if jumped:
            self._patrol.reroute()
        if self._direct:
            self._direct.observe(pose, at)
        self._tick()
        if self._direct:
            self._direct.command(engaged=not self._patrol.paused)
        self._watch.reset()

    def _tick(self) -> None:
        patrol = self._patrol
        now = self._account.clock.read()
        patrol.pose = self._account.feeds[0].fresh()
        was_paused = patrol.paused
        patrol.tick(Moment(now, time.monotonic()))
        if patrol.paused != was_paused:
            self._save()
        if (patrol.state, patrol.reason) != self._published:
            self._published = (patrol.state, patrol.reason)
            state = {"state": patrol.state.value, "reason": patrol.reason}
            self._states.publish(topics.json_message(state))

    def _on_event(self, event: Event) -> None:
        content = {
            "event": event.kind,
            "place": self.site.places[event.place].name,
            "time": self._account.clock.clock,
            "pause": event.pause,
            "detail": event.detail,
        }
        self._events.publish(topics.json_message(content))

    def _on_battery(self, message: BatteryState) -> None:
        level = message.percentage
        if math.isnan(level) and message.capacity > 0:
            level = message.charge / message.capacity
        if 1.5 < level <= 100:  # some drivers send percent, against the message's definition
            level /= 100
        if 0 <= level <= 1.5:
            self._patrol.battery.read(min(level, 1.0), self._account.clock.read())

    def _on_go_to(self, message: String) -> None:
        names = [place.name for place in self.site.places]
        if message.data in names:
            self._patrol.go_to(names.index(message.data))
            return
        cause = f"unknown place {message.data[:100]!r}; {suggestion(message.data[:100], names)}"
        self.get_logger().warning(f"{topics.GO_TO}: {cause}")
        refusal = {"event": "refusal", "place": message.data, "time": self._account.clock.clock}
        self._events.publish(topics.json_message(refusal | {"pause": None, "detail": cause}))

    def _set_paused(self, paused: bool) -> tuple[bool, str]:
        if self._closing_since is not None:
            return False, "shutting down"
        self._patrol.paused = paused
        self._tick()
        self._save()
        return True, "paused" if paused else "resumed"

    def _skip(self) -> tuple[bool, str]:
        place = self._patrol.reason
        if self._patrol.skip():
            return True, f"skipped {place}"
        return False, f"nothing to skip while {self._patrol.state.value}"

    def _save(self) -> None:
        if self._store and self._closing_since is None:
            flags = {"paused": self._patrol.paused, "needs_charge": self._patrol.needs_charge}
            self._store.save(self._account.to_json() | flags)

    def _restore(self, saved: Field) -> None:
        paused, needs_charge = saved["paused"].flag(), saved["needs_charge"].flag()
        self._account.restore(saved)
        self._patrol.paused = paused
        self._patrol.needs_charge = needs_charge and self.site.dock is not None
