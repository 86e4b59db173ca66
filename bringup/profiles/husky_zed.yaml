# A Clearpath Husky A200 with a ZED as its first camera. Launch with the robot's namespace.
/**:
  ros__parameters:
    robot: {radius: 0.6}
    topics:
      color: sensors/camera_0/color/image
      depth: sensors/camera_0/depth/image
      odom: platform/odom/filtered
      scan: sensors/lidar2d_0/scan
      emergency_stop: platform/emergency_stop
    # It steers by skidding, and its heading comes from a filter.
    motion: {min_angular_speed: 0.15, linear_tolerance: 0.01, angular_tolerance: 0.01}
    safety: {guard_distance: 0.8}
