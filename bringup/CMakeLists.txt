cmake_minimum_required(VERSION 3.16)
project(bringup NONE)

find_package(ament_cmake REQUIRED)

install(DIRECTORY config launch profiles rviz DESTINATION share/${PROJECT_NAME})

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  # The tests need the dependencies in the venv of `make setup`.
  get_filename_component(here "${CMAKE_CURRENT_SOURCE_DIR}" REALPATH)
  get_filename_component(root "${here}/.." ABSOLUTE)
  if(EXISTS "${root}/.venv/bin/python")
    set(python PYTHON_EXECUTABLE "${root}/.venv/bin/python")
  endif()
  ament_add_pytest_test(bringup_tests test TIMEOUT 1200 ${python})
endif()

ament_package()
