string category
float64[] points      # x and y of each point on its surface
float64[] viewpoints  # x and y of the camera when it last saw each point
float64 confidence
bool confirmed
Belief belief
