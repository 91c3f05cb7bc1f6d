"""Simulated runs for an audit to reproduce."""

import csv
import json

import pytest

from mobile_coverage.simulation.demo_settings import DEMO_SITE
from support.command import figures_of
from support.sites import SQUARE

_ROADS = """
speed: 1.0
sensing_range: 2.0
pause: 3
pois: [{name: a, x: 0, y: 0}, {name: b, x: 30, y: 10, weight: 2}, {name: c, x: 29, y: 9}]
junctions: [{name: bend, x: 30, y: 0}]
roads:
  - {from: a, to: bend}
  - {from: bend, to: b, length: 2}
  - {from: b, to: c}
  - {from: c, to: a, length: 50, one_way: true}
"""
_HOPS = """
speed: 1.0
sensing_range: 0.4
pause: 1
pois: [{name: a, x: 0, y: 0}, {name: b, x: 1, y: 0}, {name: c, x: 2, y: 0}, {name: d, x: 3, y: 0}]
"""
_EVENTS = """
events:
  staying: {kind: exponential, mean: 20}
  absent: {kind: exponential, mean: 30}
  utility: {kind: exponential, rate: 0.2}
"""
# Each run's site, and its number of robots.
RUNS = {
    "square": (SQUARE + _EVENTS, 1),
    "fleet": (SQUARE, 3),
    "hops": (_HOPS, 1),
    "roads": (_ROADS, 2),
    "map": (
        DEMO_SITE.read_text().replace(
            "building_map.yaml", json.dumps(str(DEMO_SITE.with_name("building_map.yaml")))
        ),
        1,
    ),
}
SEED = ("-p", "seed:=3")


def simulated(capsys, folder, run, duration=600):
    """Return the site file, the trace file and the simulator's figures."""
    text, robots = RUNS[run]
    site, trace = folder / "site.yaml", folder / "trace.csv"
    site.write_text(text)
    flags = ("-p", "policy:=wrw", "-p", f"robots:={robots}", "--duration", duration, *SEED)
    return site, trace, figures_of(capsys, "simulate", site, "--trace", trace, *flags)


def rows_of(trace):
    """Return ``(time, robot, x, y)`` for each row."""
    rows = list(csv.reader(trace.read_text().splitlines()))[1:]
    return [(float(time), robot, float(x), float(y)) for time, robot, x, y in rows]


def assert_same_figures(audited, expected, but=(), tolerance=1e-6):
    """Check the simulator's figures, but for the one that needs to know which robot covered."""

    def known(figures):
        skipped = ("pois", "effective_coverage", *but)
        return {k: v for k, v in figures.items() if v is not None and k not in skipped}

    close = {"rel": tolerance, "abs": tolerance * 10}
    assert {key: audited[key] for key in known(expected)} == pytest.approx(known(expected), **close)
    for name, poi in expected["pois"].items():
        assert known(audited["pois"][name]) == pytest.approx(known(poi), **close), name
