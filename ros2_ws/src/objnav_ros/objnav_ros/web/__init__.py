"""The page on which the robot is told what to do, and watched."""
