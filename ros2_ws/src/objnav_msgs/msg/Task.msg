# The search that has just begun.
string category  # the detector's class for the goal; empty if it has none
string method
string query     # the whole request, as JSON; empty while the robot only explores
