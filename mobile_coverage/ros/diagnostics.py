"""Alarms on ``/diagnostics``, and each change of them in the log."""

from __future__ import annotations

from collections.abc import Iterable

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.node import Node

from mobile_coverage.metrics.alarms import Alarm, Level
from mobile_coverage.ros import topics


class Diagnostics:
    """Publishes a node's alarms, and an OK for each that has ended."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._publisher = node.create_publisher(DiagnosticArray, topics.DIAGNOSTICS, 10)
        self._raised: dict[str, Level] = {}

    def publish(self, alarms: Iterable[Alarm]) -> None:
        """Publish the whole present condition."""
        current = {subject: Alarm(subject, Level.OK, "cleared") for subject in self._raised}
        current |= {alarm.subject: alarm for alarm in alarms}
        for alarm in current.values():
            if alarm.level != self._raised.get(alarm.subject, Level.OK):
                self._log(alarm)
        self._raised = {subject: alarm.level for subject, alarm in current.items() if alarm.level}
        name = self._node.get_fully_qualified_name()
        message = DiagnosticArray()
        message.header.stamp = self._node.get_clock().now().to_msg()
        message.status = [
            DiagnosticStatus(
                level=bytes([alarm.level]),
                name=f"{name}: {alarm.subject}",
                message=alarm.message,
                hardware_id=self._node.get_namespace(),
            )
            for alarm in current.values()
        ]
        self._publisher.publish(message)

    def _log(self, alarm: Alarm) -> None:
        # rclpy ties a severity to each calling line.
        logger, text = self._node.get_logger(), f"{alarm.subject}: {alarm.message}"
        if alarm.level is Level.ERROR:
            logger.error(text)
        elif alarm.level is Level.WARN:
            logger.warning(text)
        else:
            logger.info(text)
