# One frame as ranges in 32 sectors of 2.5 degrees, from right to left of the base. Empty if none was made.
float64[] ranges     # a row for each band of height
string[] categories  # that were detected
float64[] masks      # a row for each of those; inf where its mask is not
