"""The default solver: many short descents, of which the best go on."""

from __future__ import annotations

from itertools import islice

import numpy as np

from mobile_coverage.planning.budget import Budget
from mobile_coverage.planning.estimation.problem import Problem
from mobile_coverage.planning.estimation.roots import Run
from mobile_coverage.planning.estimation.starts import stable_start, starts

_DRAWS, _CHAIN = (12, 2e8), (32, 1.5e9)  # the most starts, and the work
_LEAST_APPLICATIONS = 2500  # of the Riccati map, however large the problem
_FIRST_EVALUATIONS = 20
_ONE_START, _ALL_STARTS = 0.1, 0.55  # parts of the work
# For each later round: the runs kept, the evaluations of each, and the work spent by its end.
_ROUNDS = ((4, 40, 0.8), (1, 400, 1.0))


class Search:
    """Does a fixed amount of work, so that a seed repeats it."""

    def __init__(self, problem: Problem, budget: Budget) -> None:
        self._problem, self._budget = problem, budget
        self._starts, work = _DRAWS if problem.steps.independent else _CHAIN
        self._work = max(work, _LEAST_APPLICATIONS * problem.solver.sensors.effort)
        self.runs: list[Run] = []

    def best(self, rng: np.random.Generator) -> Run | None:
        """Return the best run, or None if no stable schedule is found."""
        problem = self._problem
        for start in islice(starts(problem, rng, self._budget), self._starts):
            run, until = Run(problem, start), self._done() + _ONE_START
            self.runs = [*self._leaders(_ROUNDS[0][0]), run]
            run.advance()
            self._advance(run, _FIRST_EVALUATIONS, until)
            if self._spent(_ALL_STARTS):
                break
        if not self._leaders(1):
            if (stable := stable_start(problem, self._budget)) is None:
                return None
            self.runs, self._work = [stable], self._work + problem.solver.work
        for kept, evaluations, part in _ROUNDS:
            for run in self._leaders(kept):
                self._advance(run, evaluations, part)
        return self._leaders(1)[0]

    def _leaders(self, count: int) -> list[Run]:
        stable = [run for run in self.runs if run.cost < np.inf]
        return sorted(stable, key=lambda run: run.cost)[:count]

    def _advance(self, run: Run, evaluations: int, part: float) -> None:
        for _ in range(evaluations):
            if self._spent(part) or run.finished:
                break
            run.advance()

    def _done(self) -> float:
        return self._problem.solver.work / self._work

    def _spent(self, part: float) -> bool:
        self._budget.report(self._done())
        return self._done() >= part or self._budget.expired()
