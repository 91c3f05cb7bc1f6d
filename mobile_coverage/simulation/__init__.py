"""Patrols without ROS."""
