"""The default Markov solver beside JAX's gradients with SciPy's L-BFGS-B."""

from __future__ import annotations

from collections.abc import Iterator

from benchmarks.harness import Row
from benchmarks.peers.markov_jax import JaxPeer
from benchmarks.peers.markov_race import Course
from benchmarks.sites import scattered

_EVALUATIONS = 100


def run() -> Iterator[Row]:
    """Time both to the cost that the peer reaches in 100 evaluations."""
    for count in (51, 200):
        course = Course(scattered(count))
        for coordinates in ("logits", "our square roots"):
            peer = JaxPeer(course.moves, course.site, course.weights, coordinates != "logits")
            goal = _goal(course, peer)
            ours, theirs = (course.seconds_to(goal, run) for run in (course.ours, peer.descend))
            yield Row(
                f"Markov, paper's cost, {count} PoIs",
                f"{ours * 1000:.3g} ms, {theirs / ours:.1f} times sooner",
                f"JAX and L-BFGS-B on {coordinates}: {goal:.6g} in {theirs * 1000:.3g} ms",
                "2 times sooner",
                theirs / ours >= 2,
            )


def _goal(course: Course, peer: JaxPeer) -> float:
    costs: list[float] = []

    def record(cost: float) -> bool:
        costs.append(cost)
        return len(costs) < _EVALUATIONS

    peer.descend(course.starts[0], record)
    return min(costs)
