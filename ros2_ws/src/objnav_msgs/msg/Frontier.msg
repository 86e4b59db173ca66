float64[] points  # x and y of each cell
float64[2] target
float64 distance  # along the path to the target
float64 cost
float64 area      # of the unknown space behind it
