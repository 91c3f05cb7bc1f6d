"""What all our nodes share: parameters, the site, diagnostics and steady timers."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.parameter import Parameter
from std_srvs.srv import Trigger

from mobile_coverage.errors import InputError
from mobile_coverage.metrics.alarms import Alarm
from mobile_coverage.parameters import DECLARATIONS, Parameters
from mobile_coverage.parameters.sources import is_ros_builtin
from mobile_coverage.patrol.store import Store
from mobile_coverage.ros.diagnostics import Diagnostics
from mobile_coverage.site.reader import load_site


class PatrolNode(Node):
    """A node with checked parameters and a site. ``role`` is one of the four node names."""

    def __init__(self, role: str) -> None:
        super().__init__(role)
        self.role = role
        self.companions: list[Node] = []  # further nodes for the same executor
        logging.getLogger("mobile_coverage").handlers = [_ToRosLog(self)]
        self.parameters = self._declare()
        if self.parameters.site is None:
            raise InputError(f"the {role} needs the parameter 'site', the path of a site file")
        self.site = load_site(Path(self.parameters.site).expanduser())
        self.get_logger().info(f"{len(self.site.pois)} PoIs in {self.site.source}")
        self._steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._diagnostics = Diagnostics(self)
        self._stores: list[Store] = []
        self.add_on_set_parameters_callback(self._on_set_parameters)
        self.every(1.0, self.diagnose)

    def alarms(self) -> Iterable[Alarm]:
        """Return the node's present condition."""
        return ()

    def reconfigure(self, parameters: Parameters, changed: set[str]) -> None:
        """Take changed live parameters, or refuse them by raising ``InputError``."""

    def close(self) -> None:
        """Begin to shut down. The node is still spun until it is ``closed``."""

    def closed(self) -> bool:
        """Whether the process may end."""
        return True

    def diagnose(self) -> None:
        """Publish the alarms now."""
        of_stores = (alarm for store in self._stores for alarm in store.alarms())
        self._diagnostics.publish([*self.alarms(), *of_stores])

    def every(self, period: float, callback: Callable[[], None]) -> Any:
        """Return a timer on wall time, which runs while simulated time stands still."""
        return self.create_timer(period, callback, clock=self._steady)

    def serve(self, name: str, action: Callable[[], tuple[bool, str]]) -> None:
        """Offer ``patrol/<name>`` as a Trigger service."""

        def answer(_: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
            response.success, response.message = action()
            return response

        self.create_service(Trigger, f"patrol/{name}", answer)

    def store(self, name: str) -> Store | None:
        """Return this node's saved state of that name, if state is kept."""
        if self.parameters.state_dir is None:
            return None
        folder = Path(self.parameters.state_dir).expanduser() / self.get_namespace().lstrip("/")
        self._stores.append(Store(folder, name, self.site))
        return self._stores[-1]

    def _declare(self) -> Parameters:
        # rclpy would pass over a misspelt override in silence; it has no public list of them.
        overrides = self._parameter_overrides
        parameters = Parameters().updated(
            {name: given.value for name, given in overrides.items() if not is_ros_builtin(name)}
        )
        for name, value in parameters.of_node(self.role).items():
            declaration = DECLARATIONS[name]
            descriptor = ParameterDescriptor(
                description=declaration.description,
                additional_constraints=f"{declaration.constraint} {declaration.unit}".strip(),
                read_only=not declaration.live,
                dynamic_typing=True,  # so that 1 serves for 1.0, and a value may be unset
            )
            plain = list(value) or None if isinstance(value, tuple) else value
            self.declare_parameter(name, plain, descriptor, ignore_override=True)
        return parameters

    def _on_set_parameters(self, given: list[Parameter]) -> SetParametersResult:
        values = {item.name: item.value for item in given if not is_ros_builtin(item.name)}
        try:
            parameters = self.parameters.updated(values)
            changed = {n for n in values if getattr(parameters, n) != getattr(self.parameters, n)}
            if changed:
                self.reconfigure(parameters, changed)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        self.parameters = parameters
        return SetParametersResult(successful=True)


class _ToRosLog(logging.Handler):
    def __init__(self, node: Node) -> None:
        super().__init__(logging.WARNING)
        self._logger = node.get_logger()

    def emit(self, record: logging.LogRecord) -> None:
        self._logger.warning(record.getMessage())
