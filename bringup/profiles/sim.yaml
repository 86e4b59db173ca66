# Any simulator. Its camera is slow, and rendering holds up its odometry.
/**:
  ros__parameters:
    safety: {odom_timeout: 5.0, depth_timeout: 5.0}
