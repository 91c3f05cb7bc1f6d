"""Parameters of the estimation planner."""

from __future__ import annotations

from dataclasses import dataclass

from mobile_coverage.parameters.declaration import Group
from mobile_coverage.parameters.planning import planner_parameter


@dataclass(frozen=True)
class Estimation(Group):
    """Estimation plans."""

    motion: str | None = planner_parameter(
        None,
        "Independent draws, or a chain along the roads. Unset: independent draws, unless the "
        "site forbids a move or its process.step is too short for one.",
        choices=["iid", "markov"],
    )
