"""The Markov planner."""

from __future__ import annotations

import numpy as np

from mobile_coverage.parameters import Parameters
from mobile_coverage.planning.budget import Budget
from mobile_coverage.planning.markov.cost import Cost, Point
from mobile_coverage.planning.markov.moves import Moves
from mobile_coverage.planning.markov.paper_cost import PaperCost
from mobile_coverage.planning.markov.patrol_cost import PatrolCost
from mobile_coverage.planning.markov.quasi_newton import descend
from mobile_coverage.planning.markov.weights import Weights
from mobile_coverage.planning.plan import Chain, Plan
from mobile_coverage.site.trips import Trips


def plan(trips: Trips, parameters: Parameters, rng: np.random.Generator, budget: Budget) -> Plan:
    """Optimise one robot's chain."""
    site, count = trips.site, len(trips.site.pois)
    weights = Weights.of(site, parameters)
    cost: Cost
    if parameters.objective == "paper":
        cost = PaperCost(Moves.of(trips, trips.allowed), site.targets, site.pauses, weights)
    else:
        moves = Moves.of(trips, trips.allowed & ~np.eye(count, dtype=bool) | (count == 1))
        round_time = float(2 * trips.time.max() + site.pauses.sum()) or 1.0
        cost = PatrolCost(moves, site, weights, round_time, exact=count < 20)
    moves, results = cost.moves, []
    for done in range(4):
        start = Point(moves.normalised(rng.random(len(moves))), site.pauses + 1)
        results.append(descend(cost, start, 300, lambda _: not budget.expired()))
        budget.report((done + 1) / 4)
    best = min(results, key=lambda result: result[0])[1]
    return Plan("markov", site.names, (Chain(moves.matrix(best.chance), best.pauses),))
