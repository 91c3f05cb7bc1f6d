"""Dropping the moves that a search has all but ruled out."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from mobile_coverage.planning.markov.arcs import Arcs, Mask
from mobile_coverage.site.model import Floats


def pruned(moves: Arcs, chance: Floats, least: float, watched: Mask) -> Floats:
    """Zero the chances below ``least``, or below less if every run needs them to keep watch."""
    for threshold in least * np.array([1, 1e-1, 1e-2, 1e-3]):
        kept = chance >= threshold
        if _keeps_watch(moves, kept, watched):
            return moves.normalised(chance * kept)
    return chance


def _keeps_watch(moves: Arcs, kept: Mask, watched: Mask) -> bool:
    """Whether there is one closed class, with all the watched PoIs in it."""
    origin, destination = moves.origin[kept], moves.destination[kept]
    graph = csr_matrix((np.ones(len(origin)), (origin, destination)), (moves.count, moves.count))
    _, labels = connected_components(graph, connection="strong")
    closed = np.setdiff1d(labels, labels[origin[labels[origin] != labels[destination]]])
    return len(closed) == 1 and bool((labels[watched] == closed[0]).all())
