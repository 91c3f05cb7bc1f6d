"""Choosing the policy that follows a plan."""

from __future__ import annotations

from mobile_coverage.errors import InputError
from mobile_coverage.patrol.policies.base import Briefing, Policy
from mobile_coverage.patrol.policies.chain import ChainPolicy
from mobile_coverage.patrol.policies.cycle import CyclePolicy
from mobile_coverage.planning.plan import Chain


def follow_plan(briefing: Briefing) -> Policy:
    """Return the policy for this robot's routine."""
    if briefing.plan is None:
        raise InputError("the policy 'plan' needs a plan")
    routine = briefing.plan.routine(briefing.robot)
    if isinstance(routine, Chain):
        return ChainPolicy(briefing, routine)
    return CyclePolicy(briefing, routine)
