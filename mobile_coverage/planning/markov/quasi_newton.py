"""L-BFGS from one start, on the square roots of the chances and of the pauses."""

from __future__ import annotations

import contextlib
from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from mobile_coverage.planning.markov.cost import Cost, Point, gradient_at
from mobile_coverage.site.model import Floats

_LEAST_ODDS = 1e-10  # keeps the chain irreducible, and its equations well conditioned


class _StopError(Exception):
    """Leaves SciPy's loop."""


class Roots:
    """Unconstrained coordinates for the chains of a cost.

    Unlike logits, roots reach a chance of zero in a finite step and can leave it again,
    and most chances of a good chain are zero.
    """

    def __init__(self, cost: Cost, pause_unit: float) -> None:
        self._cost, self._unit = cost, pause_unit
        self._room = cost.most_pauses - cost.least_pauses
        self._split = len(cost.moves)

    def of(self, point: Point) -> Floats:
        """Return the coordinates of a chain."""
        extra = point.pauses - self._cost.least_pauses
        return np.sqrt(np.concatenate([point.chance, extra / self._unit]))

    def point(self, roots: Floats) -> Point:
        """Return the chain at these coordinates."""
        squares = roots * roots
        extra = np.minimum(self._unit * squares[self._split :], self._room)
        chance = self._cost.moves.normalised(squares[: self._split] + _LEAST_ODDS)
        return Point(chance, self._cost.least_pauses + extra)

    def gradient(self, roots: Floats) -> tuple[float, Floats]:
        """Return the cost at these coordinates, and its gradient by them."""
        moves, point = self._cost.moves, self.point(roots)
        value, by = gradient_at(self._cost, point)
        odds, extra = roots[: self._split], roots[self._split :]
        centred = by.chance - moves.by_origin(by.chance * point.chance)[moves.origin]
        by_odds = centred * point.chance / (odds * odds + _LEAST_ODDS)
        by_extra = self._unit * by.pauses * (self._unit * extra * extra < self._room)
        return value, 2 * roots * np.concatenate([by_odds, by_extra])


def descend(
    cost: Cost, start: Point, evaluations: int, proceed: Callable[[float], bool]
) -> tuple[float, Point]:
    """Return the best cost and chain met. ``proceed`` is told each cost, and may say stop."""
    roots = Roots(cost, _pause_unit(cost, start))
    lowest, best, left, scale = np.inf, roots.of(start), evaluations, 0.0

    def objective(x: Floats) -> tuple[float, Floats]:
        nonlocal lowest, best, left, scale
        value, gradient = roots.gradient(x)
        if not np.isfinite(value + gradient.sum()):
            raise _StopError
        if value < lowest:
            lowest, best = value, x.copy()
        left -= 1
        if not proceed(value) or left <= 0:
            raise _StopError
        scale = scale or 1e6 / (abs(value) or 1.0)  # SciPy's tolerance is absolute below 1
        return scale * value, scale * gradient

    options = {"maxiter": evaluations, "maxfun": evaluations, "ftol": 1e-9, "gtol": 0}
    with contextlib.suppress(_StopError, np.linalg.LinAlgError), np.errstate(all="ignore"):
        minimize(objective, best, jac=True, method="L-BFGS-B", options=options)
    return lowest, roots.point(best)


def _pause_unit(cost: Cost, start: Point) -> float:
    """Return the covered time of a typical visit, so that pauses and chances are alike in scale."""
    moves = cost.moves
    covered = moves.per_move(moves.covered(start.pauses))
    return float(start.chance @ covered) / moves.count or 1.0
