string category
float64 score
float64[4] box  # x0, y0, x1, y1 in pixels
uint8[] mask    # one bit for each pixel of the depth image, row by row, most significant bit first
