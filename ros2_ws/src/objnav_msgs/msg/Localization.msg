# Where the robot is on its map. The header names the frame of its poses, which is usually the odometry's.
std_msgs/Header header
string state       # tracking, locating, foreign or off
float64[3] origin  # x, y and yaw of the map's own coordinates in that frame
