# A Kobuki (TurtleBot 2) with kobuki_node and astra_camera.
/**:
  ros__parameters:
    robot: {height: 0.42}
    topics: {cmd_vel: commands/velocity}
    sensors: {median_frames: 5}
