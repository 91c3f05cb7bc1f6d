"""The default solver: several starts race, and the best of them goes on."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from mobile_coverage.planning.budget import Budget
from mobile_coverage.planning.markov.cost import Cost, Point, value_at
from mobile_coverage.planning.markov.entropy_floor import EntropyFloor, Penalised
from mobile_coverage.planning.markov.flow import Flow
from mobile_coverage.planning.markov.roots import descend

_PRICINGS = 3  # updates of the floor's multiplier in each heat
_STIFFNESS = 3.0


class Heat(NamedTuple):
    """The best ``runners`` chains so far each get this many evaluations of the cost."""

    cost: Cost
    runners: int
    evaluations: int


class _Runner(NamedTuple):
    value: float
    point: Point
    price: float = 0.0


class Race:
    """Runs the heats of one search, and reports its progress."""

    def __init__(self, heats: Sequence[Heat], floor: EntropyFloor, budget: Budget) -> None:
        self._heats, self._floor, self._budget = heats, floor, budget
        self._work = sum(heat.runners * heat.evaluations for heat in heats)
        self._done = 0

    def winner(self, starts: Sequence[Point]) -> Point:
        """Return the best chain found, which may lack a trace of the floor's entropy."""
        runners = [_Runner(0.0, start) for start in starts]
        for heat in self._heats:
            finished: list[_Runner] = []
            for runner in runners[: heat.runners]:
                if finished and self._budget.expired():
                    break
                end = self._done + heat.evaluations
                finished.append(self._run(heat, runner))
                self._done = end
            runners = sorted(finished, key=lambda runner: runner.value)
        return runners[0].point

    def _run(self, heat: Heat, runner: _Runner) -> _Runner:
        if self._budget.expired():
            return runner
        if not self._floor.least:
            return _Runner(*descend(heat.cost, runner.point, heat.evaluations, self._proceed))
        value, point, price = runner
        stiffness = _STIFFNESS * self._cost_of_freedom(heat.cost, point)
        for _ in range(_PRICINGS):
            cost = Penalised(heat.cost, self._floor, price, stiffness)
            value, point = descend(cost, point, heat.evaluations // _PRICINGS, self._proceed)
            price = cost.price(Flow(cost.moves, point.chance).entropy)
        return _Runner(value, point, price)

    def _cost_of_freedom(self, cost: Cost, point: Point) -> float:
        """Return a scale for the penalty, in the cost's own unit."""
        value = value_at(cost, point)
        freest = value_at(cost, point._replace(chance=self._floor.freest))
        return max(abs(freest - value), 0.1 * abs(value)) or 1.0

    def _proceed(self, _value: float) -> bool:
        self._done += 1
        self._budget.report(self._done / self._work)
        return not self._budget.expired()
