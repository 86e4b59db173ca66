# What the model found in a frame.
Frame frame
bool repeat  # the view is the one last looked at, so the model did not run and there are no detections
Detection[] detections
