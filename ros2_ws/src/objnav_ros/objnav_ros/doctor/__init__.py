"""`objnav doctor`: listen to a running robot, then say what is wrong and how to mend it."""
