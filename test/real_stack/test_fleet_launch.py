"""fleet.launch.py, started in two parts as on two hosts."""

import unittest

from support.sites import SQUARE
from support.stack import (
    Probing,
    after_shutdown,
    exit_codes,
    include,
    launch_test,
    places,
    under_test,
    write,
)

ROBOTS = ("y", "bert")  # unquoted, ROS would take the first for a truth value


@launch_test()
def generate_test_description():
    site = write("""it's a "site" #1: $(x) {é}.yaml""", SQUARE)
    fleet = {"site": site, "namespace": "yard", "robot_names": ",".join(ROBOTS), "vehicle": True}
    return under_test(
        include("fleet", **fleet, only="planner,monitor,vehicle,y"),
        include("fleet", **fleet, only="bert"),
    )


class TestFleet(Probing):
    def test_every_robot_patrols_and_one_monitor_scores_them(self):
        figures = self.ros.listen_json("yard/patrol/figures")
        events = [self.ros.listen_json(f"yard/{robot}/patrol/events") for robot in ROBOTS]
        self.ros.until(
            lambda: all(len(set(places(heard, "arrival"))) >= 2 for heard in events),
            "both robots to visit two PoIs",
            300,
        )
        self.ros.until(
            lambda: figures and all(poi["covered"] > 0 for poi in figures[-1]["pois"].values()),
            "coverage of every PoI",
        )


@after_shutdown
class TestEnd(unittest.TestCase):
    def test_each_node_was_started_once_and_exits_with_0(self, proc_info):
        names = ("planner", "monitor", "vehicle", "y.scheduler", "bert.scheduler")
        self.assertEqual(exit_codes(proc_info), dict.fromkeys(names, 0))
        self.assertEqual(len(proc_info.processes()), len(names))
