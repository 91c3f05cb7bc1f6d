"""gazebo.launch.py: our model in a generated world, driven and scored by the real nodes."""

import unittest

import numpy as np

from support.maps import drawn, save_map
from support.stack import (
    GAZEBO,
    Probing,
    after_shutdown,
    exit_codes,
    home,
    include,
    launch_test,
    places,
    under_test,
    write,
)

# Cells of 0.5 m, far from the frame's origin. A wall stands between the first two PoIs.
ROOMS = """
    ##############
    #............#
    #............#
    #............#
    #.....#......#
    #.....#......#
    #.....#......#
    ##############
"""
SITE = """
speed: 0.8
sensing_range: 0.6
pause: 2.0
robot_radius: 0.3
map: map.yaml
dock: {x: 101.2, y: -47.2, yaw: 1.0}
pois:
  - {name: "<%= west %> & ${co}", x: 101.5, y: -48.7, weight: 2}
  - {name: "east::1", x: 104.7, y: -48.7, yaw: 3.0}
  - {name: "north", x: 105.7, y: -47.2}
"""


@launch_test(*GAZEBO)
def generate_test_description():
    greys = np.kron(drawn(ROOMS), np.ones((10, 10), dtype=np.uint8))
    save_map(home(), greys, resolution=0.05, origin=[100, -50, 0])
    arguments = {"navigator": "direct", "headless": "true", "time_scale": 2, "seed": 1}
    return under_test(include("gazebo", site=write("site.yaml", SITE), **arguments))


class TestPatrol(Probing):
    @classmethod
    def setUpClass(cls):
        from nav_msgs.msg import Odometry

        super().setUpClass()
        cls.events = cls.ros.listen_json("patrol/events")
        cls.figures = cls.ros.listen_json("patrol/figures")
        cls.poses = cls.ros.listen(Odometry, "odom")

    def arrivals(self):
        return places(self.events, "arrival")

    def test_1_the_model_is_driven_round_every_poi(self):
        self.ros.until(
            lambda: len(set(self.arrivals())) == 3 and len(self.arrivals()) > 3, "a round", 400
        )
        self.assertEqual(places(self.events, "failure"), [])

    def test_2_poses_are_in_the_sites_frame_and_go_round_the_wall(self):
        self.assertEqual({pose.header.frame_id for pose in self.poses}, {"map"})
        x, y = np.array([(m.pose.pose.position.x, m.pose.pose.position.y) for m in self.poses]).T
        at_the_wall = (x > 103.0) & (x < 103.5)
        self.assertTrue(at_the_wall.any())
        self.assertGreater(y[at_the_wall].min(), -48.0 + 0.1)

    def test_3_the_monitor_credits_what_was_driven(self):
        heard = len(self.figures)
        self.ros.until(lambda: len(self.figures) > heard, "the figures")
        figures = self.figures[-1]
        for poi in figures["pois"].values():
            self.assertGreater(poi["covered"], 2.0)
        self.assertGreater(figures["distance"], 10)
        self.assertEqual(figures["pose_jumps"], 0)


@after_shutdown
class TestEnd(unittest.TestCase):
    def test_gazebo_and_the_nodes_end_with_0(self, proc_info):
        codes = exit_codes(proc_info)
        names = ("gazebo", "planner", "scheduler", "monitor")
        self.assertEqual([codes[name] for name in names], [0, 0, 0, 0])
