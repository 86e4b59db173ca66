# TurtleBot 4 with its OAK-D, on Humble. Its camera needs config/turtlebot4_oakd.yaml: see docs/robot.md.
/**:
  ros__parameters:
    robot: {height: 0.35}
    topics: {color: oakd/rgb/image_raw, depth: oakd/stereo/image_raw}
    sensors: {median_frames: 5}
