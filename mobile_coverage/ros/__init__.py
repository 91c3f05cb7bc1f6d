"""Thin ROS 2 nodes around the core. Only this package imports ROS."""
