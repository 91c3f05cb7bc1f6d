"""Following a Markov plan: one coin toss a decision."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from mobile_coverage.patrol.coin import Coin, uniforms
from mobile_coverage.patrol.policies.base import Briefing, Policy
from mobile_coverage.planning.plan import Chain
from mobile_coverage.site.model import Point

_TOSSES_PAST_AVOIDED = 200
# At a PoI that another robot has announced. More would bend the shares that the plan promises.
_TOSSES_AGAIN = 2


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

    def origin(self) -> tuple[int, float]:
        return (self.spread(self._entered) if self.briefing.parameters.robots > 1 else 0), 0.0

    def join(self, position: Point, now: float, avoid: Collection[int]) -> int | None:
        return self.nearest(position, self._entered, avoid)

    def next(self, here: int, now: float, avoid: Collection[int]) -> int | None:
        choice = self._toss(here)
        if self.briefing.team and (claimed := self.claimed()):
            for _ in range(_TOSSES_AGAIN):
                choice = self._toss(here) if choice in claimed else choice
        # Tossing on from a closed PoI keeps the others' proportions, and the site connected.
        tosses = 0
        while choice in avoid or choice in self._foreign:
            if (tosses := tosses + 1) > _TOSSES_PAST_AVOIDED:
                return self.join(self.site.pois[here].point, now, avoid)
            choice = self._toss(choice)
        return choice

    def pause(self, here: int, now: float) -> float:
        return float(self._pauses[here])

    def _toss(self, here: int) -> int:
        coin = self._coins[here]
        if coin is None:
            coin = self._coins[here] = Coin(self._transition[here])
        return coin.toss(next(self._draws))
