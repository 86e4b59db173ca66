# For a simulator on a computer too slow for the default timeouts. Never use it on a real robot.
/**:
  ros__parameters:
    safety:
      odom_timeout: 5.0
      depth_timeout: 5.0
      patience: 30.0  # Gazebo stands still while it compiles a shader
