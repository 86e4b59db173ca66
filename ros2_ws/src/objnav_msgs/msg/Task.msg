# The search that has just begun.
string category
string method
