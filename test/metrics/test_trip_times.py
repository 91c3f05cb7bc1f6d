import pytest

from mobile_coverage import InputError, Trips
from mobile_coverage.files.fields import Field
from mobile_coverage.metrics.trip_times import TripTimes
from support.sites import SQUARE, site_from

TRIPS = Trips(site_from(SQUARE))


def drive(times, origin, destination, seconds, interruption=None):
    times.note("r", "arrival", origin, 0.0)
    times.note("r", "departure", destination, 4.0)
    if interruption:
        times.note("r", interruption, destination, 5.0)
    times.note("r", "arrival", destination, 4.0 + seconds)


def test_trips_never_driven_take_the_slowness_of_the_others():
    times = TripTimes(TRIPS)
    drive(times, 0, 1, 15.0)
    assert times.estimate() == pytest.approx(1.5 * TRIPS.time)
    assert times.drift(TRIPS.time) == pytest.approx(0.5)
    assert times.drift(times.estimate()) == 0


def test_one_slow_trip_is_told_from_the_rest():
    times = TripTimes(TRIPS)
    for _ in range(30):
        drive(times, 0, 1, 30.0)
        drive(times, 2, 3, 10.0)
    assert times.estimate()[[0, 2], [1, 3]] == pytest.approx([30, 10], abs=0.5)


@pytest.mark.parametrize("interruption", ["failure", "departure"])
def test_a_broken_trip_teaches_nothing(interruption):
    times = TripTimes(TRIPS)
    drive(times, 0, 1, 500.0, interruption)
    assert times.runs == 0


def test_saved_times_come_back_and_foreign_ones_are_refused():
    times, copy = TripTimes(TRIPS), TripTimes(TRIPS)
    drive(times, 0, 1, 15.0)
    copy.restore(Field(times.to_json(), "saved"))
    with pytest.raises(InputError, match="no trip of this site"):
        copy.restore(Field([{"from": "a", "to": "x", "runs": 1, "seconds": 1}], "saved"))
    assert copy.estimate() == pytest.approx(times.estimate())
