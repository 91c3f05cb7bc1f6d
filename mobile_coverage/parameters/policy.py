"""Parameters of the policies and of fleets."""

from __future__ import annotations

import re
from dataclasses import dataclass

from mobile_coverage.parameters.declaration import NODES, Group, declare

# Each policy's name, and what in patrol.policies makes it from a Briefing.
POLICIES = {
    "plan": "planned:follow_plan",
}


@dataclass(frozen=True)
class Policy(Group):
    """Policies and fleets."""

    policy: str = declare(
        "plan", "What picks the next PoI.", nodes=["scheduler"], choices=POLICIES, live=True
    )
    robots: int = declare(1, "Size of the fleet.", nodes=NODES, low=1, high=100)
    robot_names: tuple[str, ...] = declare(
        (), "The robots' namespaces in a fleet. Unset: robot1, robot2 and so on.", nodes=NODES
    )

    @property
    def fleet(self) -> tuple[str, ...]:
        """The robots' names."""
        return self.robot_names or tuple(f"robot{i + 1}" for i in range(self.robots))

    @property
    def robot_prefixes(self) -> list[str]:
        """What stands before each robot's topic names, seen from the fleet's namespace."""
        in_fleet = self.robots > 1 or self.robot_names
        return [f"{name}/" for name in self.fleet] if in_fleet else [""]

    def contradiction(self) -> str | None:
        if len(set(self.fleet)) != self.robots or len(self.fleet) != self.robots:
            return f"robots is {self.robots}, so robot_names needs that many different names"
        for name in self.robot_names:
            if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name):
                return f"the robot name {name!r} is no ROS name: use letters, digits and _"
        return None
