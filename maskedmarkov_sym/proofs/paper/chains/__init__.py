"""Sections 2 and 3.1: the chain, its entropy production and its coarse-grained image."""
