"""One lifecycle node for each stage. A node is wiring: the arithmetic is in `objnav`."""
