"""The ledger against a count of whole seconds."""

import json
from itertools import groupby

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mobile_coverage.files.fields import Field
from mobile_coverage.metrics.ledger import Ledger

END = 60
TARGETS = np.array([0.7, 0.3, 0.0])

seeded = settings(max_examples=150, deadline=None, derandomize=True, database=None)
stretches = st.lists(
    st.tuples(st.integers(0, END - 1), st.integers(1, 20), st.integers(0, 2)), max_size=12
).map(lambda items: sorted((start, min(start + span, END), poi) for start, span, poi in items))


def credited(items, scale=1.0, ledger=None):
    ledger = ledger or Ledger(TARGETS)
    for start, end, poi in items:
        ledger.cover(poi, start * scale, end * scale)
    return ledger


def robots_present(items):
    counts = np.zeros((len(TARGETS), END), dtype=int)
    for start, end, poi in items:
        counts[poi, start:end] += 1
    return counts


@seeded
@given(stretches, st.sampled_from([1e-3, 0.1, 1.0, 1e6]))
def test_figures_agree_with_counting_seconds(items, scale):
    ledger = credited(items, scale)
    figures, counts = ledger.figures(END * scale).pois, robots_present(items)
    for poi, seen in enumerate(counts > 0):
        gaps = [len(list(run)) for covered, run in groupby(seen) if not covered]
        closed = gaps if seen[-1] else gaps[:-1]
        expected = {
            "covered": seen.sum(),
            "max_gap": max(gaps, default=0),
            "idleness": sum(gap**2 for gap in gaps) / (2 * END),
            "exposure": np.mean(closed or gaps or [0]),
        }
        assert {key: figures[key][poi] / scale for key in expected} == pytest.approx(expected)
    assert ledger.redundant / scale == pytest.approx(np.maximum(counts - 1, 0).sum())


@seeded
@given(stretches)
def test_shares_and_undercoverage_balance(items):
    figures = credited(items).figures(END)
    assert figures.pois["share"].sum() == pytest.approx(1 if items else 0)
    assert figures.pois["undercoverage"].sum() == pytest.approx(0, abs=1e-9)
    assert 0 <= figures.overall["deviation"] <= 100 + 1e-9


@seeded
@given(stretches, st.floats(0.01, 0.99))
def test_cutting_stretches_in_two_changes_nothing(items, fraction):
    cuts = [start + fraction * (end - start) for start, end, _ in items]
    halves = [
        half
        for (start, end, poi), cut in zip(items, cuts, strict=True)
        for half in ((start, cut, poi), (cut, end, poi))
    ]
    whole, halved = credited(items).figures(END).pois, credited(sorted(halves)).figures(END).pois
    for key, values in whole.items():
        assert halved[key] == pytest.approx(values, abs=1e-4), key


@seeded
@given(stretches, st.integers(0, 12))
def test_saving_and_restoring_at_any_moment_changes_nothing(items, moment):
    resumed = Ledger(TARGETS)
    resumed.restore(Field(json.loads(json.dumps(credited(items[:moment]).to_json())), "saved"))
    assert credited(items[moment:], ledger=resumed).to_json() == credited(items).to_json()


@seeded
@given(stretches)
def test_observers_get_each_covered_second_once(items):
    class Collector(list):
        def cover(self, poi, start, end):
            self.append((int(start), int(end), poi))

    heard = Collector()
    credited(items, ledger=Ledger(TARGETS, [heard]))
    assert (robots_present(heard) == (robots_present(items) > 0)).all()
