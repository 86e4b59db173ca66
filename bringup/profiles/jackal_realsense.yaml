# A Clearpath Jackal with a RealSense as its first camera. Launch with the robot's namespace.
/**:
  ros__parameters:
    robot: {radius: 0.34, height: 0.45}
    topics:
      color: sensors/camera_0/color/image
      depth: sensors/camera_0/depth/image
      odom: platform/odom/filtered
      scan: sensors/lidar2d_0/scan
      emergency_stop: platform/emergency_stop
    sensors: {base_height: 0.0635, median_frames: 5}
    # It steers by skidding, and its heading comes from a filter.
    motion: {min_angular_speed: 0.1, linear_tolerance: 0.01, angular_tolerance: 0.01}
