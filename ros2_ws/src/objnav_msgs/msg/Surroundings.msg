# The mapped obstacles near the robot, after the depth image with this stamp.
std_msgs/Header header
float64[] obstacles  # x and y of each, relative to the base
bool is_blind        # that image had almost no valid depth
float64[] people     # x and y of points on people and pets, relative to the base
float64 still_for    # seconds for which depth has shown the base in one place; 0 if it cannot tell
float64[] unseen_floor  # x and y of each cell beside the robot in which no view has shown the floor
