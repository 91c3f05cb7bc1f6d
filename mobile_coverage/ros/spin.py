"""A node's life, from start to an exit that leaves the robot standing."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from mobile_coverage.errors import InputError
from mobile_coverage.ros.node import PatrolNode

_WIND_DOWN = 2.5  # s; launch escalates after five


def spin(make_node: Callable[[], PatrolNode], stop: threading.Event) -> int:
    """Run a node until ``stop`` is set, and return the exit code."""
    try:
        # rclpy's own handlers would shut the context down before a goal could be cancelled.
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        print(f"error: ROS refuses the arguments or a parameter file: {error}", file=sys.stderr)
        return 2
    try:
        _serve(make_node(), stop)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    finally:
        rclpy.try_shutdown()
    return 0


def _serve(node: PatrolNode, stop: threading.Event) -> None:
    executor = SingleThreadedExecutor()
    members = [node, *node.companions]
    for member in members:
        executor.add_node(member)
    try:
        while not stop.is_set():
            executor.spin_once(timeout_sec=0.2)
    finally:
        node.close()
        deadline = time.monotonic() + _WIND_DOWN
        while not node.closed() and time.monotonic() < deadline:
            executor.spin_once(timeout_sec=0.02)
        executor.shutdown()
        for member in members:
            member.destroy_node()
