# TurtleBot 4 with its OAK-D, on Humble. As shipped, the camera publishes no depth: see docs/robot.md.
/**:
  ros__parameters:
    robot: {height: 0.35}
    topics: {color: oakd/rgb/image_raw, depth: oakd/stereo/image_raw}
    sensors: {median_frames: 5}
