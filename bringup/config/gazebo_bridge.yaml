# For ros_gz_bridge: the topics of the robot that `objnav export --to gazebo` writes.
# The stack uses those under simulator/. simulator/odom comes first, as it tells every stack that the rest is simulated.
- ros_topic_name: simulator/odom
  gz_topic_name: /model/robot/odometry
  ros_type_name: nav_msgs/msg/Odometry
  gz_type_name: ignition.msgs.Odometry
  direction: GZ_TO_ROS
- ros_topic_name: simulator/cmd_vel
  gz_topic_name: /model/robot/cmd_vel
  ros_type_name: geometry_msgs/msg/Twist
  gz_type_name: ignition.msgs.Twist
  direction: ROS_TO_GZ
- ros_topic_name: simulator/tf
  gz_topic_name: /model/robot/tf
  ros_type_name: tf2_msgs/msg/TFMessage
  gz_type_name: ignition.msgs.Pose_V
  direction: GZ_TO_ROS
- ros_topic_name: simulator/tf
  gz_topic_name: /model/robot/pose
  ros_type_name: tf2_msgs/msg/TFMessage
  gz_type_name: ignition.msgs.Pose_V
  direction: GZ_TO_ROS
- ros_topic_name: simulator/camera/color/image_raw
  gz_topic_name: /robot/camera/image
  ros_type_name: sensor_msgs/msg/Image
  gz_type_name: ignition.msgs.Image
  direction: GZ_TO_ROS
- ros_topic_name: simulator/camera/color/camera_info
  gz_topic_name: /robot/camera/camera_info
  ros_type_name: sensor_msgs/msg/CameraInfo
  gz_type_name: ignition.msgs.CameraInfo
  direction: GZ_TO_ROS
- ros_topic_name: simulator/camera/depth/image_raw
  gz_topic_name: /robot/camera/depth_image
  ros_type_name: sensor_msgs/msg/Image
  gz_type_name: ignition.msgs.Image
  direction: GZ_TO_ROS
# The same under their usual names, for RViz, Nav2 and a joystick.
- ros_topic_name: /clock
  gz_topic_name: /clock
  ros_type_name: rosgraph_msgs/msg/Clock
  gz_type_name: ignition.msgs.Clock
  direction: GZ_TO_ROS
- ros_topic_name: cmd_vel
  gz_topic_name: /model/robot/cmd_vel
  ros_type_name: geometry_msgs/msg/Twist
  gz_type_name: ignition.msgs.Twist
  direction: ROS_TO_GZ
- ros_topic_name: odom
  gz_topic_name: /model/robot/odometry
  ros_type_name: nav_msgs/msg/Odometry
  gz_type_name: ignition.msgs.Odometry
  direction: GZ_TO_ROS
- ros_topic_name: tf
  gz_topic_name: /model/robot/tf
  ros_type_name: tf2_msgs/msg/TFMessage
  gz_type_name: ignition.msgs.Pose_V
  direction: GZ_TO_ROS
- ros_topic_name: tf
  gz_topic_name: /model/robot/pose
  ros_type_name: tf2_msgs/msg/TFMessage
  gz_type_name: ignition.msgs.Pose_V
  direction: GZ_TO_ROS
- ros_topic_name: camera/color/image_raw
  gz_topic_name: /robot/camera/image
  ros_type_name: sensor_msgs/msg/Image
  gz_type_name: ignition.msgs.Image
  direction: GZ_TO_ROS
- ros_topic_name: camera/color/camera_info
  gz_topic_name: /robot/camera/camera_info
  ros_type_name: sensor_msgs/msg/CameraInfo
  gz_type_name: ignition.msgs.CameraInfo
  direction: GZ_TO_ROS
- ros_topic_name: camera/depth/image_raw
  gz_topic_name: /robot/camera/depth_image
  ros_type_name: sensor_msgs/msg/Image
  gz_type_name: ignition.msgs.Image
  direction: GZ_TO_ROS
# The stack reads neither of these. They tell a test where the robot really is, and what it has touched.
- ros_topic_name: simulator/ground_truth
  gz_topic_name: /robot/ground_truth
  ros_type_name: nav_msgs/msg/Odometry
  gz_type_name: ignition.msgs.Odometry
  direction: GZ_TO_ROS
- ros_topic_name: simulator/contacts
  gz_topic_name: /robot/bumper
  ros_type_name: ros_gz_interfaces/msg/Contacts
  gz_type_name: ignition.msgs.Contacts
  direction: GZ_TO_ROS
