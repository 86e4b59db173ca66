"""Makes a recording into a home for the simulator."""
