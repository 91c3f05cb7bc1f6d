"""Parameters of the policies and of fleets."""

from __future__ import annotations

from dataclasses import dataclass

from mobile_coverage.parameters.declaration import NODES, Group, declare


@dataclass(frozen=True)
class Policy(Group):
    """Policies and fleets."""

    policy: str = declare(
        "plan", "What picks the next PoI.", nodes=["scheduler"], choices=["plan"], live=True
    )
    robots: int = declare(1, "Size of the fleet.", nodes=NODES, low=1, high=100)
