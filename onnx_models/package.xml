<?xml version="1.0"?>
<package format="3">
  <name>objnav_models</name>
  <version>0.2.0</version>
  <description>Model manifests for objnav, their export to ONNX, and training.</description>
  <maintainer email="maintainers@objnav.example">objnav maintainers</maintainer>
  <license>Apache-2.0</license>

  <buildtool_depend>ament_cmake</buildtool_depend>
  <buildtool_depend>ament_cmake_python</buildtool_depend>
  <exec_depend>objnav</exec_depend>
  <exec_depend>objnav_sim</exec_depend>

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
