"""Simulated annealing over closed walks, from several starts of which the best go on."""

from __future__ import annotations

import math
from bisect import bisect
from itertools import accumulate

from mobile_coverage.planning.periodic.idleness.beat import Walk
from mobile_coverage.planning.periodic.idleness.changes import Changes
from mobile_coverage.planning.periodic.idleness.cost import Cost, WalkCost
from mobile_coverage.planning.periodic.idleness.effort import Effort

_HOT = 0.7  # as a change of idleness, in units of one visit's part in it
_COOLING = 0.06  # from first to last
_LONG = 150  # visits; a longer walk starts cooler, since it could not recover in time,
_AMPLE = 1500  # unless it gets this many steps a visit
_FIELD = 1.6  # visits in all the starts together, over the root of the steps
_REVIEW = 500  # steps after which the kinds of change are weighed again
_MEMORY = 0.9
_LEAST_TURN = 0.2  # of an even share, for a kind of change that has not helped


def race(
    cost: WalkCost, changes: Changes, field: list[tuple[Cost, Walk]], effort: Effort
) -> tuple[Cost, Walk]:
    """Anneal the first walks, keep the better half, and so on; the last gets half the effort."""
    best = min(field)
    room = _FIELD * math.sqrt(effort.steps)
    entered = bisect(list(accumulate(len(walk) for _, walk in field)), room)
    field = field[: max(entered, 1)]
    heats = effort.take(0.5) if len(field) > 1 else effort
    while len(field) > 1:
        heat = heats.take(1 / math.ceil(math.log2(len(field))))
        sizes = [len(walk) for _, walk in field]
        field = sorted(
            anneal(cost, changes, walk, heat.take(sizes[i] / sum(sizes[i:])))
            for i, (_, walk) in enumerate(field)
        )
        field = field[: (len(field) + 1) // 2]
    last = anneal(cost, changes, field[0][1], effort)
    return last if last[0].beats(best[0], len(last[1]) < len(best[1])) else best


def anneal(cost: WalkCost, changes: Changes, walk: Walk, effort: Effort) -> tuple[Cost, Walk]:
    """Return the best walk met while cooling."""
    best = (cost(walk), walk)
    value, chance, turns = best[0].value, changes.chance, _Turns(len(changes.kinds))
    size, longest = len(walk), 2 * len(walk) + 50
    hot = _HOT * min(max(_LONG / size, effort.steps / (_AMPLE * size)), 1.0)
    for done in effort.paces():
        kind, head = turns.draw(chance()), int(chance() * len(walk))
        turned = walk[head:] + walk[:head]
        changed = changes.kinds[kind](turned)
        if changed == turned or len(changed) > longest:
            continue
        price = cost(changed)
        if price.beats(best[0], len(changed) < len(best[1])):
            best = (price, changed)
        temperature = hot * _COOLING**done / size
        if price.value - value <= -temperature * math.log(1 - chance()):
            turns.credit(kind, min(abs(price.value - value) / temperature, 1.0))
            walk, value = changed, price.value
    return best


class _Turns:
    """Draws the kinds of change, each the more often the more it has lately moved the walk."""

    def __init__(self, kinds: int) -> None:
        self._tries = [1.0] * kinds
        self._credits = [1.0] * kinds
        self._drawn = 0

    def draw(self, chance: float) -> int:
        if self._drawn % _REVIEW == 0:
            self._review()
        self._drawn += 1
        kind = bisect(self._thresholds, chance * self._thresholds[-1])
        self._tries[kind] += 1
        return kind

    def credit(self, kind: int, amount: float) -> None:
        self._credits[kind] += amount

    def _review(self) -> None:
        rates = [credit / tries for credit, tries in zip(self._credits, self._tries, strict=True)]
        least = _LEAST_TURN * sum(rates) / len(rates) or 1.0
        self._thresholds = list(accumulate(rate + least for rate in rates))
        self._tries = [_MEMORY * tries + 1 for tries in self._tries]
        self._credits = [_MEMORY * credit for credit in self._credits]
