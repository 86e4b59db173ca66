"""Matches depth against the map: it corrects the odometry's drift, and finds the robot on a stored map."""
