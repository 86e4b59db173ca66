"""Lifecycle nodes round the stages of `objnav`, and the process that composes them."""
