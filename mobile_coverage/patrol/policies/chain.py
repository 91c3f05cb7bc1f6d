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
        self._entered = np.flatnonzero(chain.transition.any(axis=0)).tolist()

    def join(self, position: Point, now: float, avoid: Collection[int]) -> int | None:
        return self.nearest(position, self._entered, avoid)

    def next(self, here: int, now: float, avoid: Collection[int]) -> int | None:
        choice = self._toss(here)
        if choice not in avoid:
            return choice
        # Tossing on from an avoided PoI keeps the others' proportions, and the site connected.
        allowed = self.trips.allowed[here]
        for _ in range(_TOSSES_PAST_AVOIDED):
            choice = self._toss(choice)
            if choice not in avoid and allowed[choice]:
                return choice
        reachable = (poi for poi in self._entered if allowed[poi])
        return self.nearest(self.site.pois[here].point, reachable, avoid)

    def pause(self, here: int, now: float) -> float:
        return float(self._pauses[here])

    def _toss(self, here: int) -> int:
        coin = self._coins[here]
        if coin is None:
            coin = self._coins[here] = Coin(self._transition[here])
        return coin.toss(next(self._draws))
