"""Counting statistics and first-passage times, for any kind of number."""
