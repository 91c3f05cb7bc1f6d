"""Parameters of the Markov planner."""

from __future__ import annotations

from dataclasses import dataclass

from mobile_coverage.parameters.declaration import Group
from mobile_coverage.parameters.planning import planner_parameter


@dataclass(frozen=True)
class Markov(Group):
    """Markov plans."""

    coverage_weight: float = planner_parameter(1.0, "Weight of matching the shares (α).", low=0)
    exposure_weight: float = planner_parameter(0.0, "Weight of the mean gaps (β).", low=0)
    entropy_weight: float = planner_parameter(0.0, "Reward for unpredictability (η).", low=0)
    energy_weight: float = planner_parameter(0.0, "Weight of the distance driven (ρ).", low=0)
    idleness_weight: float = planner_parameter(1.0, "Weight of idleness.", low=0)
    min_entropy: float = planner_parameter(
        0.0, "Least entropy of the chain.", unit="nats/move", low=0
    )
