"""Our homes and a robot for Gazebo Fortress."""
