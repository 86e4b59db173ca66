# One camera frame and the objects that the detector found in it.
Frame frame
builtin_interfaces/Time detected_at  # the stamp of the frame that the model ran on: this one, or an earlier one that showed the same
Detection[] detections
Frame[<=1] earlier  # the frame that the detections belong to, from a model that answers late
sensor_msgs/Image[<=1] color  # the colour image of `frame`
float64[<=2] trust  # the detector's trusted range and cut-off weight; empty for the defaults
Detection[] proposals  # weak detections, and nameless proposals from depth: standing, resting or flat
string verifier        # the manifest's section of that name, as JSON; empty if there is none
