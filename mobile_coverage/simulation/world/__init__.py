"""A site as a Gazebo world and a matching Nav2 map."""
