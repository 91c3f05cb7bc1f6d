"""Policies: from a plan, or from the coverage so far, to the next visit."""

from __future__ import annotations

from mobile_coverage.loading import load
from mobile_coverage.parameters.policy import POLICIES
from mobile_coverage.patrol.policies.base import Briefing, Policy


def make_policy(briefing: Briefing) -> Policy:
    """Return the policy that the briefing's parameters name."""
    policy: Policy = load(f"patrol.policies.{POLICIES[briefing.parameters.policy]}")(briefing)
    return policy
