# Sent when a node starts or stops working, and each time that it fails.
bool active
string fault  # empty if there is none
