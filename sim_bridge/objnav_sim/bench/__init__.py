"""`objnav bench`: how fast each part runs on this machine."""
