uint32 id
string label
geometry_msgs/Point position  # the centre of its box; z counts from its floor
geometry_msgs/Vector3 size
float32 confidence
string room      # empty if it is in none
int32 floor
uint8[] picture  # its best view, as a JPEG, if that was asked for
