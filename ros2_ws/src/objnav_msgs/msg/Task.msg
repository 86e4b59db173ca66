# The search that has just begun.
string category      # the detector's class for the goal; empty if it has none
string method
string noun          # the kind of thing
string[] attributes  # its colours and materials
