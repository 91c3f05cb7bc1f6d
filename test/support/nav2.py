"""Nav2's own servers on its loopback simulator, as launch actions."""

import os
from pathlib import Path

from launch_ros.actions import Node

_PARAMETERS = str(Path(__file__).with_name("nav2.yaml"))
SERVERS = {
    "controller_server": "nav2_controller",
    "planner_server": "nav2_planner",
    "behavior_server": "nav2_behaviors",
    "bt_navigator": "nav2_bt_navigator",
}


def robot(map_file):
    """Return the map and a robot that stands still until it is given an initial pose."""
    mounts = [("base_footprint", "base_link"), ("base_link", "base_scan")]
    managed = ["map_server"]
    if os.environ["ROS_DISTRO"] >= "lyrical":  # the simulator has a lifecycle from there on
        managed.append("loopback_simulator")
    return [
        _node("nav2_map_server", "map_server", yaml_filename=str(map_file)),
        _manager("map_manager", managed),
        _node("nav2_loopback_sim", "loopback_simulator"),
        *(
            Node(
                package="tf2_ros",
                executable="static_transform_publisher",
                arguments=["--frame-id", parent, "--child-frame-id", child],
            )
            for parent, child in mounts
        ),
    ]


def navigation():
    """Return the servers behind NavigateToPose, and the manager that activates them."""
    servers = [_node(package, name) for name, package in SERVERS.items()]
    return [*servers, _manager("navigation_manager", list(SERVERS))]


def _node(package, executable, name=None, **values):
    parameters = [_PARAMETERS, values] if values else [_PARAMETERS]
    return Node(
        package=package, executable=executable, name=name, parameters=parameters, output="screen"
    )


def _manager(name, nodes):
    # No bond: on a busy machine a late heartbeat would take all servers down.
    values = {"autostart": True, "node_names": nodes, "bond_timeout": 0.0}
    return _node("nav2_lifecycle_manager", "lifecycle_manager", name, **values)
