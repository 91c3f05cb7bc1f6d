"""Our nodes as child processes on a private loopback domain, where launch is not at hand."""

from __future__ import annotations

import ctypes
import os
import secrets
import signal
import socket
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mobile_coverage.files.atomic import write_atomic
from mobile_coverage.parameters.sources import format_parameter_file

_DOMAINS = range(30, 90)  # clear of the low ids that robots use, and of the ephemeral ports
_EXIT_TIME = 5.0  # s
_PR_SET_PDEATHSIG = 1


@contextmanager
def private_domain() -> Iterator[dict[str, str]]:
    """Yield the environment of a loopback-only ROS domain that nothing on this host uses."""
    for domain in secrets.SystemRandom().sample(_DOMAINS, len(_DOMAINS)):
        base = 7400 + 250 * domain  # the ports of DDS; it leaves base + 9 free to serve as a lock
        with socket.socket(type=socket.SOCK_DGRAM) as lock:
            try:
                lock.bind(("127.0.0.1", base + 9))
                with socket.socket(type=socket.SOCK_DGRAM) as first_participant:
                    first_participant.bind(("127.0.0.1", base + 10))
            except OSError:
                continue
            yield _loopback_environment(domain)
            return
    raise ChildProcessError("every private ROS domain on this host is in use")


def _loopback_environment(domain: int) -> dict[str, str]:
    environment = {
        "ROS_DOMAIN_ID": str(domain),
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "ROS_STATIC_PEERS": "",
        "ROS_DISCOVERY_SERVER": "",
        "GZ_IP": "127.0.0.1",
        "GZ_PARTITION": f"mobile_coverage_{domain}",
    }
    if os.environ.get("ROS_DISTRO") == "humble":  # later distros warn of it
        environment["ROS_LOCALHOST_ONLY"] = "1"
    return environment


class NodeProcess:
    """One node, with its parameter file and its log in ``folder``."""

    def __init__(
        self,
        role: str,
        values: Mapping[str, Any],
        folder: Path,
        namespace: str = "",
        wrapper: Sequence[str] = (),
    ) -> None:
        self.name = f"{namespace}/{role}".lstrip("/")
        stem = folder / f"{self.name.replace('/', '_')}_{secrets.token_hex(3)}"
        parameters, self._log = stem.with_suffix(".yaml"), stem.with_suffix(".log")
        write_atomic(parameters, format_parameter_file(values))
        command = [*wrapper, sys.executable, "-m", "mobile_coverage.ros.programs", role]
        command += ["--ros-args", "--params-file", str(parameters), "-r", f"__ns:=/{namespace}"]
        prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                command,
                env=os.environ | {"ROS_LOG_DIR": str(folder)},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                # Even a parent that is killed outright leaves no node behind.
                preexec_fn=prctl and (lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)),
            )

    def output(self) -> str:
        """Return what the node has printed."""
        return self._log.read_text(errors="replace")


def stop_all(nodes: Sequence[NodeProcess]) -> None:
    """Interrupt the nodes, and kill any that lingers."""
    for node in nodes:
        node.process.send_signal(signal.SIGINT)
    for node in nodes:
        try:
            node.process.wait(_EXIT_TIME)
        except subprocess.TimeoutExpired:
            node.process.kill()
            node.process.wait()
