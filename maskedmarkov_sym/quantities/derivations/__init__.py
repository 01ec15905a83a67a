"""The quantities of `derive`: for each, the equations, their title and their notes."""
