"""Looks for a good witness, in doubles. Nothing here is trusted: `check.py` has the last word."""
