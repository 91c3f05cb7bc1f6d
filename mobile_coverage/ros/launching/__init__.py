"""What the launch files do. Only ``settings`` works without the launch packages."""
