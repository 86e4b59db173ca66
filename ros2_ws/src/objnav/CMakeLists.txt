cmake_minimum_required(VERSION 3.16)
project(objnav NONE)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)

# Dependencies and entry points are declared once, in the root pyproject.toml. The venv of `make setup` holds those
# dependencies, so the `objnav` command runs on its Python wherever there is one.
get_filename_component(here "${CMAKE_CURRENT_SOURCE_DIR}" REALPATH)
get_filename_component(root "${here}/../../.." ABSOLUTE)
if(EXISTS "${root}/.venv/bin/python")
  set(python "${root}/.venv/bin/python")
else()
  find_package(Python3 REQUIRED COMPONENTS Interpreter)
  set(python "${Python3_EXECUTABLE}")
endif()

set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${root}/pyproject.toml")
execute_process(
  COMMAND "${python}" "${here}/cmake/entry_points.py" "${root}/pyproject.toml"
  OUTPUT_FILE "${CMAKE_CURRENT_BINARY_DIR}/setup.cfg"
  RESULT_VARIABLE failed)
if(failed)
  message(FATAL_ERROR "could not read the entry points of ${root}/pyproject.toml with ${python}")
endif()
ament_python_install_package(${PROJECT_NAME} SETUP_CFG "${CMAKE_CURRENT_BINARY_DIR}/setup.cfg")

configure_file(cmake/objnav.in bin/objnav @ONLY)
install(PROGRAMS "${CMAKE_CURRENT_BINARY_DIR}/bin/objnav" DESTINATION bin)
install(PROGRAMS "${CMAKE_CURRENT_BINARY_DIR}/bin/objnav" DESTINATION lib/${PROJECT_NAME})

ament_package()
