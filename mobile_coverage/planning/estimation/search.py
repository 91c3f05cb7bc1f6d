"""The default solver: many short descents, of which the best go on."""

from __future__ import annotations

from itertools import islice

import numpy as np

from mobile_coverage.planning.budget import Budget
from mobile_coverage.planning.estimation.problem import Problem
from mobile_coverage.planning.estimation.roots import Run
from mobile_coverage.planning.estimation.starts import stable_start, starts

_WORK = {True: 4e8, False: 2.5e9}  # for independent draws, and for a chain
_LEAST_APPLICATIONS = 2500  # of the Riccati map, however large the problem
_MOST_STARTS = {True: 12, False: 32}
# For each round: the runs kept, the evaluations of each, and the part of the work spent by then.
_FIRST = (20, 0.55)
_LATER = ((4, 40, 0.8), (1, 400, 1.0))


class Search:
    """Does a fixed amount of work, so that a seed repeats it."""

    def __init__(self, problem: Problem, budget: Budget) -> None:
        self._problem, self._budget = problem, budget
        least = _LEAST_APPLICATIONS * problem.solver.sensors.effort
        self._work = max(_WORK[problem.steps.independent], least)

    def best(self, rng: np.random.Generator) -> Run | None:
        """Return the best run, or None if no stable schedule is found."""
        problem, runs = self._problem, []
        most = _MOST_STARTS[problem.steps.independent]
        for start in islice(starts(problem, rng, self._budget), most):
            run = Run(problem, start)
            run.advance()
            self._advance(run, *_FIRST)
            if run.cost < np.inf:
                runs = sorted([*runs, run], key=lambda run: run.cost)[: _LATER[0][0]]
            if self._spent(_FIRST[1]):
                break
        if not runs:
            if (stable := stable_start(problem, self._budget)) is None:
                return None
            runs, self._work = [stable], self._work + problem.solver.work
        for kept, evaluations, part in _LATER:
            for run in sorted(runs, key=lambda run: run.cost)[:kept]:
                self._advance(run, evaluations, part)
        return min(runs, key=lambda run: run.cost)

    def _advance(self, run: Run, evaluations: int, part: float) -> None:
        for _ in range(evaluations):
            if run.finished or self._spent(part):
                break
            run.advance()

    def _spent(self, part: float) -> bool:
        done = self._problem.solver.work / self._work
        self._budget.report(done)
        return done >= part or self._budget.expired()
