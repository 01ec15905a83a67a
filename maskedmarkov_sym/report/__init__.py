"""Plots of results on a Matplotlib Axes, and the paper's figures."""
