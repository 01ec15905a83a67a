"""Functions that draw on a Matplotlib Axes, and the paper's figures."""
