"""A witness for a recording, whose averages are measured and therefore noisy."""
