"""The user's Trigger service, called at each visit."""

from __future__ import annotations

from typing import Any

from rclpy.exceptions import InvalidServiceNameException
from rclpy.node import Node
from std_srvs.srv import Trigger

from mobile_coverage.errors import InputError


class VisitService:
    """A ``Task`` that waits for the service to appear, calls it and waits for the answer."""

    def __init__(self, node: Node, name: str) -> None:
        try:
            self._client = node.create_client(Trigger, name)
        except InvalidServiceNameException as error:
            raise InputError(f"visit_service: {name!r} is no valid service name") from error
        self._call: Any = None

    def start(self) -> None:
        if self._client.service_is_ready():
            self._call = self._client.call_async(Trigger.Request())

    def result(self) -> tuple[bool, str] | None:
        if self._call is None:
            self.start()
        if self._call is None or not self._call.done():
            return None
        return self._call.result().success, self._call.result().message

    def abandon(self) -> None:
        if self._call is not None and not self._call.done():
            self._client.remove_pending_request(self._call)
        self._call = None
