string name
geometry_msgs/Point position  # its most open place
float32 area                  # square metres that have been seen
