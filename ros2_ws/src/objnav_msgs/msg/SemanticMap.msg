# The header has the stamp of the newest frame that went through perception, and names the fixed frame.
uint8 UNKNOWN=0
uint8 FREE=1
uint8 LOW=2
uint8 TALL=3

std_msgs/Header header
float64 resolution
int32[2] corner  # row and column of the first cell, counted from the fixed frame's origin; rows run along y
int32[2] shape   # rows and columns
uint8[] cells
MappedObject[] objects
float64[3] pose  # x, y and yaw of the base
float64 heading  # yaw of the camera, in radians
float64 field_of_view
bool is_blind    # that frame had almost no valid depth
int32 floor      # the floor's number, in the order in which the robot came to them
float64[] exits  # x, y, x, y, ... of places on stairs that count as another floor
float64[] drops  # x, y, x, y, ... of places with no floor
DetectionFrame[<=1] keyframe  # given only during a search by a method that reads it
float64 trusted_range  # the detector's trusted range in metres; 0 for the default
float64[] unconfirmed  # x, y, x, y, ... of the drops, and the things in once open space, that were seen only from afar
DistantObject[] distant
float64[3] origin  # x, y and yaw, in the header's frame, of the coordinates of all other fields
uint32 epoch       # grows whenever the coordinates are those of another map
uint8[] unseen_floor     # a bit for each cell in which no view has shown the floor; empty if that is not known
float64[] suspect_floor  # x, y, x, y, ... of unseen floor that may be part of a drop
float64[] no_depth       # x, y, x, y, ... of those drops where the floor gives no reading
float64[] people         # x, y, x, y, ... of points on people and pets
float64 blind_range      # metres within which the camera does not show the floor
int8[] offsets           # for each obstacle cell, x and y of its surface from its centre, in hundredths of a cell
