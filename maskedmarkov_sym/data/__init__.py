"""Recordings: reading, counting, simulating, and inferring bounds from them."""
