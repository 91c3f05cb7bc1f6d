import pytest

from mobile_coverage.patrol.timeline import Timeline


def times(timeline, readings):
    seen = []
    for clock, wall in readings:
        timeline.advance(clock, wall)
        seen.append(timeline.now)
    return seen


def simulated(*clocks):
    return [(clock, None) for clock in clocks]


def test_starts_with_the_first_real_reading_of_a_simulated_clock():
    timeline = Timeline()
    assert times(timeline, simulated(0, 0, 5000, 5001)) == [0, 0, 0, 1]
    assert timeline.jumps == 0
    assert timeline.at(5000.5) == 0.5


def test_goes_on_evenly_when_the_clock_goes_back():
    timeline = Timeline()
    assert times(timeline, simulated(100, 110, 110, 1, 3)) == [0, 10, 10, 10, 12]
    assert timeline.jumps == 1


@pytest.mark.parametrize("step", [1.7e9, -3600])
def test_a_wall_clock_that_is_set_adds_no_gap(step):
    timeline = Timeline()
    readings = [(5000, 0), (5001, 1), (5002 + step, 2), (5003 + step, 3)]
    assert times(timeline, readings) == [0, 1, 2, 3]
    assert timeline.jumps == 1


@pytest.mark.parametrize(("clock", "expected"), [(1030, 230), (2, 200)])
def test_downtime_counts_unless_the_clock_began_anew(clock, expected):
    timeline = Timeline()
    timeline.resume(200, 1000)
    assert times(timeline, simulated(0, clock)) == [200, expected]
