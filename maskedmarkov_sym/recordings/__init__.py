"""A record of labels, its counts of jumps, and the simulation of one."""
