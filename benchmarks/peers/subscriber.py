"""An rclpy node that only subscribes to odometry."""

import contextlib

import rclpy
from nav_msgs.msg import Odometry
from rclpy.executors import ExternalShutdownException
from rclpy.qos import qos_profile_sensor_data

if __name__ == "__main__":
    rclpy.init()
    node = rclpy.create_node("subscriber")
    node.create_subscription(Odometry, "odom", lambda _: None, qos_profile_sensor_data)
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)
