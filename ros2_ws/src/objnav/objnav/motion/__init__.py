"""Discrete moves, closed on odometry."""
