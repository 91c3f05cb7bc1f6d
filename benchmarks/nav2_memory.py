"""The nodes' memory over 10,000 goals through the Nav2 navigator, a third of which go wrong."""

from __future__ import annotations

import importlib.util
import os
import random
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from benchmarks.harness import Row, UnavailableError, isolated, memory_mb
from mobile_coverage.ros.processes import NodeProcess, private_domain, stop_all

_GOALS, _WARM_UP = 10_000, 1000
_FLAT = 1.0  # MB, or about 100 bytes a goal
_STALL = 180.0  # s without a goal
_POSE_PERIOD = 0.005  # s; the scheduler acts on each pose

# Every PoI is in range of the origin, so the robot need not move.
_SITE = """
speed: 1
sensing_range: 10
pois: [{name: a, x: 1, y: 0}, {name: b, x: 0, y: 1}, {name: c, x: -1, y: 0}]
"""
_PLAN = """{"format": 1, "method": "markov", "pois": ["a", "b", "c"], "pauses": [0, 0, 0],
"transition": [[0, 0.5, 0.5], [0.5, 0, 0.5], [0.5, 0.5, 0]]}"""
_IMPATIENT = {
    "pose_source": "odometry",
    "navigator_timeout": 0.1,
    "yield_time": 0,
    **dict.fromkeys(("retry_delay", "backoff", "max_backoff"), 0.001),
}

_Memory = dict[str, float]


def run() -> Iterator[Row]:
    for module in ("rclpy", "nav2_msgs", "nav2_simple_commander"):
        if importlib.util.find_spec(module) is None:
            raise UnavailableError(f"needs {module}; source a ROS 2 distro that has Nav2")
    (early, late, fates, unfinished), _, _ = isolated(_measure)
    for node in early:
        yield Row(
            f"Memory of the {node} after {_GOALS:,} Nav2 goals",
            f"{late[node]:.1f} MB",
            f"{early[node]:.1f} MB after {_WARM_UP:,}",
            f"under {_FLAT:g} MB of growth",
            late[node] - early[node] < _FLAT,
        )
    yield Row(
        "Goals left running at the end",
        str(unfinished),
        ", ".join(f"{count:,} {fate}" for fate, count in fates),
        "only the current one and one being cancelled",
        unfinished <= 2,
    )


def _measure() -> tuple[_Memory, _Memory, list[tuple[str, int]], int]:
    import rclpy
    from nav_msgs.msg import Odometry

    from benchmarks.peers.fickle_nav2 import FickleServer

    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        os.environ.update(stack.enter_context(private_domain()), ROS_LOG_DIR=str(folder))
        nodes = _start_nodes(folder)
        stack.callback(stop_all, nodes)
        rclpy.init(args=[])
        stack.callback(rclpy.try_shutdown)
        node = rclpy.create_node("fickle_nav2")
        server = FickleServer(node, random.Random(1))
        poses = node.create_publisher(Odometry, "odom", 1)
        node.create_timer(_POSE_PERIOD, lambda: poses.publish(Odometry()))
        executor = rclpy.get_global_executor()
        executor.add_node(node)

        def memory_after(goals: int) -> _Memory:
            while (seen := server.fates.total()) < goals:
                deadline = time.monotonic() + _STALL
                while server.fates.total() == seen:
                    executor.spin_once(timeout_sec=0.1)
                    if time.monotonic() > deadline:
                        raise ChildProcessError(f"the goals stopped:\n{nodes[0].output()[-2000:]}")
            return {n.name: memory_mb(n.process.pid) for n in nodes}

        early, late = memory_after(_WARM_UP), memory_after(_GOALS)
        return early, late, server.fates.most_common(), server.unfinished


def _start_nodes(folder: Path) -> list[NodeProcess]:
    site, plan = folder / "site.yaml", folder / "plan.json"
    site.write_text(_SITE)
    plan.write_text(_PLAN)
    values = {"site": str(site), "plan": str(plan), "state_dir": str(folder), **_IMPATIENT}
    return [NodeProcess(role, values, folder) for role in ("scheduler", "monitor")]
