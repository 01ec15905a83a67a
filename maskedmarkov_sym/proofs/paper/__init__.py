"""Every numbered equation of the paper, and its claims in prose, by section."""
