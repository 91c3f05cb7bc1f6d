"""Two robots in network namespaces of their own, whose one cable is pulled and put back."""

import json
import secrets
import shutil
import subprocess

import numpy as np
import pytest

pytest.importorskip("rclpy")

from mobile_coverage.ros.processes import NodeProcess, stop_all

pytestmark = pytest.mark.ros

ROW = "speed: 2\nsensing_range: 0.5\npause: 0.2\npois:\n" + "".join(
    f"  - {{name: p{i}, x: {1.5 * i}, y: 0}}\n" for i in range(4)
)
# Discovery may leave loopback, as there is only the veth pair. Shared memory would get round it.
OVER_THE_CABLE = (
    "ROS_AUTOMATIC_DISCOVERY_RANGE=SUBNET",
    "ROS_LOCALHOST_ONLY=0",
    "FASTDDS_BUILTIN_TRANSPORTS=UDPv4",
)


def ip(command):
    subprocess.run(["ip", *command.split()], check=True, capture_output=True, text=True)


@pytest.fixture
def hosts():
    """Give two network namespaces, joined by a veth pair whose ends are named ``cable``."""
    if not shutil.which("ip"):
        pytest.skip("needs the ip command of iproute2")
    made = []
    try:
        try:
            for _ in range(2):
                name = f"patrol_{secrets.token_hex(4)}"
                ip(f"netns add {name}")
                made.append(name)
            ip(f"-n {made[0]} link add cable type veth peer name cable netns {made[1]}")
            for number, name in enumerate(made, 1):
                ip(f"-n {name} address add 192.0.2.{number}/24 dev cable")
                ip(f"-n {name} link set lo up")
                ip(f"-n {name} link set cable up")
        except subprocess.CalledProcessError as error:
            pytest.skip(f"network namespaces cannot be made here: {error.stderr.strip()}")
        yield made
    finally:
        for name in made:
            ip(f"netns delete {name}")


def saved(folder, robot):
    """Return what a robot has covered itself, and each robot's coverage as it knows it."""
    own, known = np.zeros(4), np.zeros((2, 4))
    for path in (folder / f"robot{robot + 1}").glob("scheduler-*.json"):
        state = json.loads(path.read_text())
        own += state["ledger"]["covered"]
        for tally in state["tallies"]:
            known[tally["robot"]] += tally["covered"]
    return own, known


def test_a_fleet_patrols_through_a_partition_and_agrees_after_it(hosts, ros):
    folder = ros.folder / "state"
    values = ros.settings(
        ROW, policy="wrw", coordination="divided", silence_timeout=2.0, pause_scale=0.5, seed=1
    )
    values |= {"time_step": 0.05, "time_scale": 1.0, "state_dir": str(folder), "save_period": 0.3}
    vehicles = []
    for number, host in enumerate(hosts, 1):
        name = f"robot{number}"
        own_clock = ["sh", "-c", f'exec "$@" -r /clock:=/{name}/clock', "sh"]
        wrapper = ["ip", "netns", "exec", host, "env", *OVER_THE_CABLE, *own_clock]
        vehicles.append(NodeProcess("vehicle", values, ros.folder, name, wrapper))
        in_fleet = values | {"robots": 2, "use_sim_time": True}
        scheduler = NodeProcess("scheduler", in_fleet, ros.folder, name, wrapper)
        ros.nodes += [vehicles[-1], scheduler]

    def both():
        return saved(folder, 0), saved(folder, 1)

    ros.until(
        lambda: all((known.sum(axis=1) > 2).all() for _, known in both()),
        "each robot to hear of the other's coverage",
    )
    ip(f"-n {hosts[0]} link set cable down")
    at_the_cut = [own for own, _ in both()]
    ros.until(
        lambda: all(
            (own > old + 1).all() for (own, _), old in zip(both(), at_the_cut, strict=True)
        ),
        "each robot to patrol the whole site alone",
    )
    stop_all(vehicles)  # so that coverage comes to rest, and agreement can be exact
    (_, first), (_, second) = both()
    assert first[0].sum() > second[0].sum() + 2
    assert second[1].sum() > first[1].sum() + 2

    ip(f"-n {hosts[0]} link set cable up")
    ros.until(lambda: np.array_equal(*(known for _, known in both())), "the robots to agree")
    (own_first, known), (own_second, _) = both()
    print(f"agreed on {known.sum(axis=0)} s; alone they covered {own_first} and {own_second}")
    assert known[0] == pytest.approx(own_first)
    assert (known[1] <= own_second + 1e-6).all()
    assert (known.sum(axis=0) > np.maximum(own_first, own_second) - 0.5).all()
