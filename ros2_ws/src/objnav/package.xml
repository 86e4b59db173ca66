<?xml version="1.0"?>
<package format="3">
  <name>objnav</name>
  <version>0.2.0</version>
  <description>Object-goal navigation: perception, mapping, planning, skills and motion, with no ROS.</description>
  <maintainer email="maintainers@objnav.example">objnav maintainers</maintainer>
  <license>Apache-2.0</license>

  <buildtool_depend>ament_cmake</buildtool_depend>
  <buildtool_depend>ament_cmake_python</buildtool_depend>
  <buildtool_depend>python3-toml</buildtool_depend>
  <exec_depend>python3-opencv</exec_depend>

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
