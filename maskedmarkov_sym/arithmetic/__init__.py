"""Exact fields, balls and linear algebra. Nothing here knows about Markov chains."""
