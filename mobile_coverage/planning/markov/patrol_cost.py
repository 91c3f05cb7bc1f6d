"""The default objective: the paper's terms in seconds and true shares, and idleness."""

from __future__ import annotations

import numpy as np

from mobile_coverage.planning.markov.cost import Slope
from mobile_coverage.planning.markov.flow import Flow
from mobile_coverage.planning.markov.idleness import GapArea
from mobile_coverage.planning.markov.moves import Moves
from mobile_coverage.planning.markov.passage import ArrivalPassage, ExactPassage
from mobile_coverage.planning.markov.weights import Weights, watched
from mobile_coverage.site.model import Floats, Site

_SHARE_SCALE = 50.0  # with default weights, settles where the shares are about 1% off
_SHARE_KNEE = 0.05  # beyond this error the term grows linearly, so hopeless targets do no harm
_ENERGY_SCALE = (
    4.0  # with an energy weight of 1, settles where the robot drives a third of the time
)
_WORST_PART = 0.35  # how much of the idleness term watches the worst served PoIs
_WORST_POWER = 6
_LONGEST_PAUSE = 100  # rounds
_INSTANT = 1e-3  # rounds; keeps the logarithms finite where nothing is ever out of range


class PatrolCost:
    """Times enter by their logarithms, so that the weights mean the same on every site.

    ``round_time`` is the rough length of one round of the site. Unless ``exact``, idleness
    takes no credit for PoIs that are passed on the way, which overstates it.
    """

    def __init__(
        self, moves: Moves, site: Site, weights: Weights, round_time: float, exact: bool
    ) -> None:
        self.moves = moves
        self.least_pauses = site.pauses
        self.most_pauses = site.pauses + _LONGEST_PAUSE * round_time
        self._targets, self._weights = site.targets, weights
        self._instant = _INSTANT * round_time
        self._passage = ExactPassage if exact else ArrivalPassage
        self._timed_moves = moves if exact else moves.without_passing()
        self._watched = watched(site)
        self._share_weights = weights.coverage * 2 / (site.targets + 1 / moves.count)

    def slope(self, flow: Flow, pauses: Floats) -> Slope:
        moves, seen, rate, weights = self.moves, self.moves.sightings, flow.rate, self._weights
        durations, sighted = moves.durations(pauses), moves.covered(pauses)
        duration = max(float(rate @ durations), 1e-9 * self._instant)
        covered = moves.per_poi(rate, sighted) + 1e-12 * self._instant
        gaps = moves.per_poi(rate, seen.gaps) + 1e-12

        value, by_covered = self._share_term(covered)
        exposure = (duration - covered) / gaps
        term, by_exposure = self._exposure_term(exposure)
        by_covered -= by_exposure / gaps
        by_gaps = -by_exposure * exposure / gaps
        by_duration = float(by_exposure @ (1 / gaps))
        energy = _ENERGY_SCALE * weights.energy / duration
        driving = float(rate @ moves.time)
        value += term + energy * driving - weights.entropy * flow.entropy
        by_duration -= energy * driving / duration

        passage = self._passage(self._timed_moves, flow)
        gap_area = GapArea(self._timed_moves, flow.chance, rate, pauses, passage.solve)
        idleness = np.abs(gap_area.area) / duration
        term, by_idleness = self._idleness_term(idleness)
        by_duration -= float(by_idleness @ idleness) / duration
        by_area = gap_area.pull_back(by_idleness / duration, passage.solve_adjoint)

        by_sighted = by_covered[seen.poi]
        by_rate = moves.per_move(by_sighted * sighted + by_gaps[seen.poi] * seen.gaps)
        by_rate += by_duration * durations + energy * moves.time + by_area.rate
        by_rate -= weights.entropy * flow.surprise
        by_pause = rate * (by_duration + moves.per_move(by_sighted * seen.pausing))
        return Slope(
            value + term, by_rate, by_area.chance, moves.by_destination(by_pause + by_area.duration)
        )

    def _share_term(self, covered: Floats) -> tuple[float, Floats]:
        duty = covered.sum()
        share = covered / duty
        error = share - self._targets
        distance = float(np.sqrt(self._share_weights @ error**2 + _SHARE_KNEE**2))
        by_share = _SHARE_SCALE * self._share_weights * error / distance
        return _SHARE_SCALE * (distance - _SHARE_KNEE), (by_share - by_share @ share) / duty

    def _exposure_term(self, exposure: Floats) -> tuple[float, Floats]:
        weights = self._weights.exposure * self._watched
        if not weights.any():
            return 0.0, np.zeros_like(exposure)
        scale = float(weights.sum() / self._watched.sum())
        value, gradient = _log_mean(exposure + self._instant, weights / weights.sum(), 2)
        return scale * value, scale * gradient

    def _idleness_term(self, idleness: Floats) -> tuple[float, Floats]:
        """Weigh the site's idleness, and that of the PoIs that wait longest."""
        padded = idleness + self._instant
        mean, by_mean = _log_mean(padded, self._targets, 1)
        worst, by_worst = _log_mean(padded, self._watched / self._watched.sum(), _WORST_POWER)
        value = mean + _WORST_PART * (worst - mean)
        gradient = by_mean + _WORST_PART * (by_worst - by_mean)
        return self._weights.idleness * value, self._weights.idleness * gradient


def _log_mean(values: Floats, weights: Floats, power: float) -> tuple[float, Floats]:
    """Return the logarithm of a weighted power mean, and its gradient."""
    values = np.where(weights > 0, np.abs(values), np.abs(values[weights > 0]).max())
    largest = values.max()
    parts = weights * (values / largest) ** power
    return float(np.log(largest) + np.log(parts.sum()) / power), parts / (parts.sum() * values)
