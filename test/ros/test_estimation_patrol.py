"""An estimation plan, made and driven by the real nodes."""

import json

import numpy as np
import pytest

pytest.importorskip("rclpy")

from std_msgs.msg import Float64MultiArray

from mobile_coverage.ros import topics
from mobile_coverage.ros.processes import stop_all
from support.estimation import AVERAGING, document, joining

pytestmark = pytest.mark.ros

STEPS = 40
TIME_SCALE = 20  # slow enough for a monitor on a busy machine to get every pose


def test_the_measured_uncertainty_is_the_planned_one(ros):
    ring = {"roads": joining((1, 2), (2, 3), (3, 4), (4, 1)), "pause": 2}
    corners = [(0, 0), (5, 0), (5, 5), (0, 5)]
    site = json.dumps(document(corners, ring, dynamics=AVERAGING, noise=[1, 0.8, 0.8, 1]))
    settings = ros.settings(
        site, method="estimation", motion="markov", seed=1, time_scale=TIME_SCALE
    )
    plans = ros.listen_json(topics.PLAN, topics.LATCHED)
    figures = ros.listen_json(topics.FIGURES)
    events = ros.listen_json(topics.EVENTS)
    arrays = ros.listen(Float64MultiArray, "patrol/uncertainty")
    nodes = [ros.start(role, settings) for role in ("planner", "scheduler", "monitor")]
    ros.until(lambda: plans and figures and "estimation_error" in figures[-1], "the plan")
    nodes.append(ros.start("vehicle", settings))
    plan = plans[-1]
    ros.until(lambda: figures[-1]["duration"] >= STEPS * plan["step"], "the steps")
    stop_all(nodes[-1:])
    heard = len(figures)
    ros.until(lambda: len(figures) > heard + 5, "the monitor to read the last poses")

    assert plan["predicted"]["estimation_error"] <= 5.597
    assert figures[-1]["estimation_error"] == pytest.approx(5.597, rel=0.03)
    for name, poi in figures[-1]["pois"].items():
        predicted = plan["predicted"]["pois"][name]["uncertainty"]
        assert poi["uncertainty"] == pytest.approx(predicted, rel=0.05)
    departures = [event["time"] for event in events if event["event"] == "departure"]
    assert len(departures) > STEPS / 2
    assert np.diff(departures[2:]) == pytest.approx(plan["step"], abs=0.3)
    assert json.loads(arrays[-1].layout.dim[0].label) == ["p1", "p2", "p3", "p4"]
    assert any(5.4 < sum(array.data) < 5.8 for array in arrays)
    stop_all(nodes[:-1])
    assert [node.process.returncode for node in nodes] == [0] * 4
