"""Skills offer actions with scores; the decider takes one."""
