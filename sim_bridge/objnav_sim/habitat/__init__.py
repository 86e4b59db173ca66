"""Habitat: as a ROS robot, under its own benchmark, and our homes in its formats."""
