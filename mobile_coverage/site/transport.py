"""The ready models: diffusion, flow and decay along a site's roads, in continuous time."""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg import expm
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from mobile_coverage.files.fields import Field
from mobile_coverage.site.model import Floats, Site

_SHORT = 1e-3  # of the fastest time constant; Simpson's rule is exact to rounding over this


def read_rates(section: Field, site: Site) -> Floats:
    """Return the matrix ``G`` of ``dx/dt = G x``, for one value at each PoI."""
    if not section.only("diffusion", "flow", "decay").entries():
        raise section.error("name at least one of diffusion, flow and decay")
    decay = section.get("decay")
    rates = -(decay.number() if decay else 0.0) * np.eye(len(site.pois))
    for key, unit_rates in (("diffusion", _diffusion), ("flow", _flow)):
        if field := section.get(key):
            if not site.roads:
                raise field.error(f"{key} follows the roads, and the site has none")
            rates += field.number(0) * unit_rates(site)
    return rates


def sampled(rates: Floats, noise: Floats, step: float) -> tuple[Floats, Floats]:
    """Return the dynamics and the noise of one step of ``dx = G x dt + dw``.

    Doubling a short time stays accurate for stiff rates, where Van Loan's exponential overflows.
    """
    doublings = math.ceil(math.log2(max(np.abs(rates).sum(axis=1).max() * step / _SHORT, 1.0)))
    short = step / 2.0**doublings
    half = expm(rates * short / 2)
    dynamics = half @ half
    added = short / 6 * (noise + 4 * half @ noise @ half.T + dynamics @ noise @ dynamics.T)
    with np.errstate(all="ignore"):
        for _ in range(doublings):
            added = added + dynamics @ added @ dynamics.T
            dynamics = dynamics @ dynamics
    return dynamics, added


def _diffusion(site: Site) -> Floats:
    exchange = _reaches(site, both_ways=True) ** -2.0
    rates: Floats = exchange - np.diag(exchange.sum(axis=1))
    return rates


def _flow(site: Site) -> Floats:
    """A PoI tends to the mean of those upstream; at a source, the value is washed away."""
    reaches = _reaches(site, both_ways=False)
    upstream, downstream = np.isfinite(reaches).sum(axis=0), np.isfinite(reaches).sum(axis=1)
    inflow = (1 / reaches / np.maximum(upstream, 1)).T
    outflow = (1 / reaches).sum(axis=1) / np.maximum(downstream, 1)
    rates: Floats = inflow - np.diag(np.where(upstream > 0, inflow.sum(axis=1), outflow))
    return rates


def _reaches(site: Site, *, both_ways: bool) -> Floats:
    """Return the metres by road from PoI to PoI, through no other PoI."""
    nodes, count = (*site.places, *site.junctions), len(site.pois)
    index = {node.name: i for i, node in enumerate(nodes)}
    lengths: dict[tuple[int, int], float] = {}
    for road in site.roads:
        start, end = index[road.start], index[road.end]
        straight = math.dist(nodes[start].point, nodes[end].point)
        length = straight if road.length is None else road.length
        for tail, head in [(start, end), (end, start)] if both_ways else [(start, end)]:
            # A road into a PoI ends at a copy of it, which no road leaves.
            arc = (tail, head + len(nodes) if head < count else head)
            lengths[arc] = min(lengths.get(arc, math.inf), length)
    size = len(nodes) + count
    graph = csr_matrix((list(lengths.values()), tuple(np.array(list(lengths)).T)), (size, size))
    reaches: Floats = dijkstra(graph, indices=np.arange(count))[:, len(nodes) :]
    np.fill_diagonal(reaches, np.inf)
    return np.maximum(reaches, site.sensing_range)
