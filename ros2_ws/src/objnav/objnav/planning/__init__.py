"""From a map and a goal region to a path, and from a path to actions."""
