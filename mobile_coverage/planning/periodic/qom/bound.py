"""A bound on the QoM of every patrol of one robot that gives the PoIs certain shares.

Any patrol divides its time among moves and pauses at some rates. A linear program over those
rates, which ignores their order, finds the most that the PoIs' ceilings can add up to.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog
from scipy.spatial.distance import cdist

from mobile_coverage.metrics.qom.schedule import event_rates
from mobile_coverage.planning.budget import Budget
from mobile_coverage.planning.markov.moves import Moves, OutOfTimeError
from mobile_coverage.planning.periodic.qom.ceiling import Ceiling
from mobile_coverage.site.model import Floats
from mobile_coverage.site.trips import Trips

_MOST_MOVES = 4096
_ROUNDS = 12
_SETTLED = 1e-5


class _Activities(NamedTuple):
    """One column for each thing that a robot can do. Rates make ``balance`` 0."""

    time: Floats
    covered: sparse.spmatrix
    visits: sparse.spmatrix
    balance: sparse.spmatrix


def qom_bound(trips: Trips, shares: Floats, unit: float, budget: Budget) -> float:
    """Return the bound. ``unit`` is a typical visit's seconds, to keep the numbers near 1."""
    site, count = trips.site, len(shares)
    weights = event_rates(site) / event_rates(site).sum()
    ceilings = {events: Ceiling(events) for events in {p.events for p in site.pois} if events}
    own = [poi.events and ceilings[poi.events] for poi in site.pois]
    can = _activities(trips, unit, budget)
    # Variables: the activities' rates, the duty, each PoI's visits, each PoI's QoM.
    columns, identity = len(can.time), sparse.identity(count)
    equal = sparse.bmat(
        [
            [can.covered, -shares[:, None], None, sparse.csr_matrix((count, count))],
            [can.visits, None, -identity, None],
            [can.balance, None, None, None],
        ]
    )
    rows = [sparse.csr_matrix(np.concatenate([can.time, np.zeros(1 + 2 * count)]))]
    limits, bound = [np.ones(1)], 1.0
    duty, visits = 1.0, np.full(count, 1 / count)
    for _ in range(_ROUNDS):
        points = zip(own, shares * duty, visits / unit, strict=True)
        planes = np.array([c.tangent(*point) if c else (0, 0, 0) for c, *point in points])
        constant, by_duty, by_visits = (planes * [1, 1, 1 / unit]).T
        by_duty = by_duty * shares
        if bound - weights @ (constant + by_duty * duty + by_visits * visits) < _SETTLED * bound:
            if len(rows) > 1:
                break
        blocks = [-by_duty[:, None], -sparse.diags(by_visits), identity]
        rows.append(sparse.hstack([sparse.csr_matrix((count, columns)), *blocks]))
        limits.append(constant)
        found = linprog(
            np.concatenate([np.zeros(columns + 1 + count), -weights]),
            A_ub=sparse.vstack(rows),
            b_ub=np.concatenate(limits),
            A_eq=equal,
            b_eq=np.zeros(equal.shape[0]),
            bounds=[(0, None)] * (columns + 1 + count) + [(0, 1)] * count,
            method="highs",
        )
        if not found.success:
            break
        bound = min(bound, -found.fun)
        duty, visits = found.x[columns], np.maximum(found.x[columns + 1 : -count], 0)
        if budget.expired() and count > 100:
            break
    return bound


def _activities(trips: Trips, unit: float, budget: Budget) -> _Activities:
    chosen = trips.allowed & ~np.eye(len(trips.time), dtype=bool)
    if 0 < chosen.sum() <= _MOST_MOVES:
        try:
            return _moves_and_pauses(trips, Moves.of(trips, chosen, budget), unit)
        except OutOfTimeError:
            pass
    return _entries_and_stays(trips, unit)


def _moves_and_pauses(trips: Trips, moves: Moves, unit: float) -> _Activities:
    """Return every allowed move with its least pause, then a longer pause at each PoI."""
    count, pauses, seen = moves.count, trips.site.pauses, moves.sightings
    shape, each = (count, len(moves) + count), np.arange(len(moves))
    stop = np.repeat(np.arange(count), [len(near) for near in trips.in_range])
    staying = (np.ones(len(stop)), (np.concatenate(trips.in_range), len(moves) + stop))
    covered = sparse.csr_matrix((moves.covered(pauses) / unit, (seen.poi, seen.move)), shape)
    arriving, leaving = (
        sparse.csr_matrix((np.ones(len(moves)), (end, each)), shape)
        for end in (moves.destination, moves.origin)
    )
    return _Activities(
        np.concatenate([moves.durations(pauses) / unit, np.ones(count)]),
        covered + sparse.csr_matrix(staying, shape),
        sparse.csr_matrix((seen.gaps, (seen.poi, seen.move)), shape),
        arriving - leaving,
    )


def _entries_and_stays(trips: Trips, unit: float) -> _Activities:
    """Return what holds whatever the moves are, for sites with too many of them.

    A second in a PoI's range is shared with no more PoIs than have ranges that meet it. On
    straight routes, each entry to a range follows a drive from the nearest other range.
    """
    site, count = trips.site, len(trips.time)
    apart = cdist(site.positions, site.positions) - 2 * site.sensing_range
    sharing = (apart < -1e-9 * site.sensing_range).sum(axis=1)
    drive = np.zeros(count)
    if count > 1 and not (site.roads or site.map) and (moving := trips.time > 0).any():
        np.fill_diagonal(apart, np.inf)
        speed = (trips.length[moving] / trips.time[moving]).max()
        drive = np.maximum(apart.min(axis=1), 0) / speed
    return _Activities(
        np.concatenate([drive / unit, 1 / sharing]),
        sparse.eye(count, 2 * count, count),
        sparse.eye(count, 2 * count),
        sparse.csr_matrix((1, 2 * count)),
    )
