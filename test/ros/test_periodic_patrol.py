"""A periodic plan through the planner, scheduler, vehicle and monitor, as processes."""

from itertools import pairwise

import pytest

pytest.importorskip("rclpy")

from mobile_coverage.ros import topics

pytestmark = pytest.mark.ros

# The gate is worth several visits a round, and a longer pause than the site asks for.
YARD = """
speed: 1.0
sensing_range: 1.0
pause: 2.0
pois:
  - {name: gate, x: 0, y: 0, weight: 30}
  - {name: tank, x: 9, y: 0, pause: 5}
  - {name: shed, x: -5, y: 8}
  - {name: pump, x: -4, y: -7, pause: 3}
"""
ROUNDS = 6
TIME_SCALE = 15.0  # the vehicle does not wait for the monitor, whose queue of poses must not spill


def test_the_robot_keeps_the_planned_order_and_pauses_and_the_monitor_sees_them(ros):
    settings = ros.settings(YARD, method="periodic", seed=1, time_scale=TIME_SCALE)
    plans = ros.listen_json(topics.PLAN, topics.LATCHED)
    events = ros.listen_json(topics.EVENTS)
    figures = ros.listen_json(topics.FIGURES)
    for role in ("planner", "scheduler", "monitor"):
        ros.start(role, settings)
    ros.until(lambda: plans and figures and ros.probe.count_publishers(topics.EVENTS), "the nodes")
    ros.start("vehicle", settings)
    predicted = plans[-1]["predicted"]
    planned = [(visit["poi"], visit["pause"]) for visit in plans[-1]["visits"]]
    assert sum(poi == "gate" and pause > 3 for poi, pause in planned) > 1
    duration = ROUNDS * predicted["period"]
    ros.until(lambda: figures[-1]["duration"] >= duration, f"{ROUNDS} rounds", patience=300)

    visits = [event for event in events if event["event"] == "arrival"]
    made = [(visit["place"], visit["pause"]) for visit in visits]
    assert len(made) >= (ROUNDS - 2) * len(planned)
    endless = planned * (len(made) + 1)
    assert any(endless[first : first + len(made)] == made for first in range(len(planned)))

    for arrival, departure in pairwise(events):
        if arrival["event"] == "arrival":
            assert departure["event"] == "departure"
            stayed = departure["time"] - arrival["time"]
            assert stayed == pytest.approx(arrival["pause"], abs=2 * settings["time_step"])

    measured = figures[-1]
    assert measured["pose_dropouts"] == 0
    rounds = measured["duration"] / predicted["period"]
    for name, poi in measured["pois"].items():
        calls, expected = [visit for visit in planned if visit[0] == name], predicted["pois"][name]
        assert poi["gaps"] == pytest.approx(rounds * len(calls), abs=len(calls) + 1)
        stay = sum(pause + 2 for _, pause in calls) / len(calls)  # 2 s to cross the range
        assert poi["covered"] / poi["gaps"] == pytest.approx(stay, rel=0.15)
        assert poi["share"] == pytest.approx(expected["share"], abs=0.03)
        assert poi["max_gap"] == pytest.approx(expected["max_gap"], rel=0.1)
    assert measured["idleness"] == pytest.approx(predicted["idleness"], rel=0.1)
