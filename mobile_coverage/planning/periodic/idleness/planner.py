"""The planner for the least weighted idleness."""

from __future__ import annotations

import numpy as np

from mobile_coverage.parameters import Parameters
from mobile_coverage.planning.budget import Budget
from mobile_coverage.planning.periodic.timetable import spaced
from mobile_coverage.planning.periodic.tour import shortest_tour
from mobile_coverage.planning.plan import Cycle, Plan, Visit
from mobile_coverage.site.trips import Trips


def plan(trips: Trips, parameters: Parameters, rng: np.random.Generator, budget: Budget) -> Plan:
    """Space the robots on a shortest tour."""
    site = trips.site
    wanted = [i for i, poi in enumerate(site.pois) if poi.weight > 0 or poi.max_gap]
    tour = shortest_tour(trips, wanted, rng, budget)
    cycle = Cycle(tuple(Visit(poi, float(site.pauses[poi])) for poi in tour))
    return Plan("periodic", site.names, tuple(spaced(trips, cycle, parameters.robots)))
