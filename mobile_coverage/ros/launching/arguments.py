"""The launch files' arguments."""

from __future__ import annotations

import difflib
from collections.abc import Callable, Sequence
from pathlib import Path

import launch.logging
from launch.action import Action
from launch.actions import DeclareLaunchArgument, GroupAction, OpaqueFunction
from launch.launch_context import LaunchContext
from launch.launch_description import LaunchDescription

from mobile_coverage.parameters import DECLARATIONS
from mobile_coverage.ros.launching.settings import Settings

_DESCRIPTIONS = {
    "site": "The site file.",
    "params_file": "The patrol's parameter file. Any parameter given as an argument wins over it.",
    "plan": "A plan file to follow; then no planner is started.",
    "namespace": "The namespace of all nodes.",
    "use_sim_time": "Follow /clock.",
    "navigator": "nav2, or direct, which sees no obstacles.",
    "state_dir": "Where state is kept, or none. Unset: $ROS_HOME/mobile_coverage.",
    "robots": "Size of the fleet.",
    "robot_names": "The robots' namespaces, as in anna,bert. Unset: robot1, robot2 and so on.",
    "only": "What this host starts, of robot names, planner, monitor and vehicle. Unset: all.",
    "vehicle": "Drive the built-in vehicle and no real robots.",
    "time_scale": "Most simulated seconds a real second.",
    "headless": "Start no Gazebo window.",
    "use_rviz": "Start RViz.",
}


def describe(
    build: Callable[[Settings], Sequence[Action]],
    arguments: Sequence[str],
    default_site: Path | None = None,
) -> LaunchDescription:
    """Return a launch description with these arguments, each unset by default.

    The group keeps those empty defaults from reaching a file that is included after ours.
    """

    def start(context: LaunchContext) -> list[Action]:
        _warn_of_misspellings(context.argv, [*arguments, *DECLARATIONS])
        given = context.launch_configurations
        return list(build(Settings(given, given.get("ros_namespace", ""), default_site)))

    declarations = [
        DeclareLaunchArgument(name, default_value="", description=_DESCRIPTIONS[name])
        for name in arguments
    ]
    return LaunchDescription([GroupAction([*declarations, OpaqueFunction(function=start)])])


def warn(message: str) -> None:
    """Print a warning among launch's own messages."""
    launch.logging.get_logger("mobile_coverage").warning(message)


def _warn_of_misspellings(words: Sequence[str], known: Sequence[str]) -> None:
    """Launch ignores unknown arguments. They may be an including file's, so they only warn."""
    for name in (word.partition(":=")[0] for word in words):
        if name not in known and (close := difflib.get_close_matches(name, known, 1, 0.8)):
            warn(f"the patrol ignores the argument {name!r}; did you mean {close[0]!r}?")
