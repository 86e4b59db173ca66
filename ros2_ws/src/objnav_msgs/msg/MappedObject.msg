string category
float64[] points      # x and y of each point on its surface
float64[] viewpoints  # x and y of the camera when it last saw each point
float64 confidence
bool confirmed
Belief belief
uint32 id                  # of its instance; 0 for an object of the papers' evidence grid
float64[<=3] verification  # views judged, the best one's quality, and 1 if a whole view is needed; empty with no verifier
uint8[] picture            # the best view of a candidate for the goal, as a JPEG
