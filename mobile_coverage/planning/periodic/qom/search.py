"""The default solver: many constructed starts, then annealing from the best of them."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from mobile_coverage.planning.budget import Budget
from mobile_coverage.planning.periodic.qom.edits import Edits
from mobile_coverage.planning.periodic.qom.problem import Problem, Schedule, better
from mobile_coverage.planning.periodic.qom.starts import start_walks
from mobile_coverage.planning.periodic.qom.timing import balanced, zoomed

_EDITS_PER_POI = 2000
_MOST_EDITS = 30_000  # without a time limit
_LARGE = 100  # PoIs; beyond this an edit costs in proportion
_SWEEP = 25  # edits between two turns of the walk
_SWEEPS_PER_BALANCE = 8
_HOT, _WARM, _COLD = 0.2, 0.02, 1e-3  # temperatures, as a part of one stop's QoM
_HEATS = 3  # from the best start, from the best walk doubled, and from the best of both
_SMALL = 25  # PoIs; a larger site gets one milder heat, as a hot one would not settle
_PROMISING = 0.02  # a start whose merit is this close to the best has its pauses balanced


def improvements(
    problem: Problem, linear: Schedule, rng: np.random.Generator, budget: Budget
) -> Iterator[Schedule]:
    """Yield ever better schedules."""
    best = linear
    for start in constructions(problem, linear, budget):
        yield (best := start)
    edits, sweeps = Edits(problem, rng), _sweeps(problem, budget)
    heats = _HEATS if np.count_nonzero(best.walk.visits) <= _SMALL else 1
    hot, begun = _HOT if heats > 1 else _WARM, budget.used()
    for heat in range(heats):
        start = _doubled(problem, best) if heat == 1 else best
        progress = _progress(heat, heats, math.ceil(sweeps / heats), begun, budget)
        temperatures = (hot * (_COLD / hot) ** done for done in progress)
        for found in _annealed(problem, edits, start, temperatures, rng):
            if found.rank > best.rank:
                yield (best := found)
    if not budget.expired():
        yield zoomed(problem, balanced(problem, best, 100), 1.05, 10, budget)


def constructions(problem: Problem, linear: Schedule, budget: Budget) -> Iterator[Schedule]:
    """Yield each constructed schedule that is better than all before it."""
    best = linear
    for walk in start_walks(problem, linear):
        if budget.expired():
            return
        start = problem.schedule(walk, exact=best.exact)
        if start is None:
            continue
        if problem.period is None and linear.duty:
            for rounds in (1.0, float(walk.visits.mean()), float(walk.visits.max())):
                start = better(start, problem.schedule(walk, rounds * linear.duty))
        start = zoomed(problem, start, 1.5, 2, budget)
        if start.exact > best.exact or start.rank[1] > best.rank[1] - _PROMISING:
            start = balanced(problem, start, 12)
        if start.rank > best.rank:
            yield (best := start)


def _progress(heat: int, heats: int, sweeps: int, begun: float, budget: Budget) -> Iterator[float]:
    """Yield the fraction of a heat that is done, by work or by time, before each sweep."""
    for sweep in range(sweeps):
        if budget.expired():
            return
        done = max(sweep / sweeps, (budget.used() - begun) / (1 - begun) * heats - heat)
        if done >= 1:
            return
        budget.report((heat + done) / heats)
        yield done


def _doubled(problem: Problem, schedule: Schedule) -> Schedule:
    """Return two rounds as one, in which a PoI can get half a visit more or less a round."""
    if problem.period is not None:
        return schedule
    walk = problem.legs.walk(2 * schedule.walk.stops.tolist())
    return problem.schedule(walk, 2 * schedule.duty, np.tile(schedule.extra, 2)) or schedule


def _annealed(
    problem: Problem,
    edits: Edits,
    current: Schedule,
    temperatures: Iterator[float],
    rng: np.random.Generator,
) -> Iterator[Schedule]:
    """Yield each schedule that is accepted."""
    for sweep, temperature in enumerate(temperatures):
        current = _turned(current, int(rng.integers(len(current.extra))))
        if sweep % _SWEEPS_PER_BALANCE == 0:
            yield (current := balanced(problem, current, 8))
        for allowance in rng.exponential(temperature / len(current.extra), _SWEEP):
            changed = edits.propose(current)
            if changed and changed.rank > (current.exact, current.rank[1] - allowance):
                yield (current := changed)


def _sweeps(problem: Problem, budget: Budget) -> int:
    count = np.count_nonzero(problem.legs.trips.site.targets)
    edits = float(_EDITS_PER_POI * count)
    if math.isinf(budget.time_limit):
        edits = min(edits, _MOST_EDITS / max(1, count / _LARGE)) / problem.scorer.cost
    return math.ceil(edits / _SWEEP)


def _turned(schedule: Schedule, first: int) -> Schedule:
    walk, extra = schedule.walk.rotated(first), np.roll(schedule.extra, -first)
    return dataclasses.replace(schedule, walk=walk, extra=extra)
