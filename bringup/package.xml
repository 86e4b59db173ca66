<?xml version="1.0"?>
<package format="3">
  <name>bringup</name>
  <version>0.2.0</version>
  <description>Launch files, robot profiles and the RViz config of objnav.</description>
  <maintainer email="maintainers@objnav.example">objnav maintainers</maintainer>
  <license>Apache-2.0</license>

  <buildtool_depend>ament_cmake</buildtool_depend>
  <exec_depend>ament_index_python</exec_depend>
  <exec_depend>launch</exec_depend>
  <exec_depend>launch_ros</exec_depend>
  <exec_depend>objnav</exec_depend>
  <exec_depend>objnav_models</exec_depend>
  <exec_depend>objnav_ros</exec_depend>
  <exec_depend>objnav_sim</exec_depend>
  <exec_depend>ros2launch</exec_depend>
  <exec_depend>rviz2</exec_depend>
  <test_depend>ament_cmake_pytest</test_depend>
  <test_depend>launch_testing</test_depend>

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
