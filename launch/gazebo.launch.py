"""Patrol a site in Gazebo: Nav2's TurtleBot, or our own model with navigator:=direct."""

from functools import partial
from pathlib import Path

from launch import LaunchDescription

from mobile_coverage.ros.launching.arguments import describe
from mobile_coverage.ros.launching.gazebo import start_in_gazebo
from mobile_coverage.simulation.demo_settings import DEMO_SITE

_RVIZ_CONFIG = Path(__file__).parents[1] / "config" / "patrol.rviz"


def generate_launch_description() -> LaunchDescription:
    arguments = "site params_file plan navigator headless time_scale use_rviz"
    build = partial(start_in_gazebo, rviz_config=_RVIZ_CONFIG)
    return describe(build, arguments.split(), DEMO_SITE)
