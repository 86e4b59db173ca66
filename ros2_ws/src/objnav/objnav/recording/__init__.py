"""From ROS messages, live or in a bag, to observations. Messages are duck-typed, so no ROS is needed."""
