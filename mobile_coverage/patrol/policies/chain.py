"""Following a Markov plan: one coin toss a decision."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from mobile_coverage.patrol.coin import Coin, uniforms
from mobile_coverage.patrol.policies.base import Briefing, Policy
from mobile_coverage.planning.plan import Chain
from mobile_coverage.site.model import Point

_TOSSES_PAST_AVOIDED = 200


class ChainPolicy(Policy):
    """Tosses the current PoI's coin."""

    def __init__(self, briefing: Briefing, chain: Chain) -> None:
        super().__init__(briefing)
        self._transition = chain.transition
        self._pauses = chain.pauses.tolist()
        self._coins: list[Coin | None] = [None] * len(self._pauses)
        self._draws = uniforms(briefing.rng)
        entered = np.flatnonzero(chain.transition.any(axis=0)).tolist()
        self._entered = sorted(set(entered) & set(briefing.pois)) or entered
        self._foreign = set(entered) - set(self._entered)
        self._heeds_claims = briefing.team is not None and not (
            briefing.plan and briefing.plan.step
        )

    def origin(self) -> tuple[int, float]:
        return (self.spread(self._entered) if self.briefing.parameters.robots > 1 else 0), 0.0

    def join(self, position: Point, now: float, avoid: Collection[int]) -> int | None:
        return self.nearest(position, self._entered, avoid)

    def next(self, here: int, now: float, avoid: Collection[int]) -> int | None:
        choice = self._toss(here)
        if not (avoid or self._foreign or self._heeds_claims):
            return choice
        closed = self._foreign.union(avoid)
        if self._heeds_claims and (claimed := self.claimed()):
            free = self._toss_past(choice, closed | claimed)
            if free is not None:
                return free
        free = self._toss_past(choice, closed)
        return self.join(self.site.pois[here].point, now, avoid) if free is None else free

    def pause(self, here: int, now: float) -> float:
        return float(self._pauses[here])

    def _toss_past(self, choice: int, closed: set[int]) -> int | None:
        """Toss on from a closed PoI: that keeps the others' proportions, and the site connected."""
        for _ in range(_TOSSES_PAST_AVOIDED):
            if choice not in closed:
                return choice
            choice = self._toss(choice)
        return None

    def _toss(self, here: int) -> int:
        coin = self._coins[here]
        if coin is None:
            coin = self._coins[here] = Coin(self._transition[here])
        return coin.toss(next(self._draws))
