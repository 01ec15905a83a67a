"""The formulas of Ehrich (2021), and their closed forms for a given chain."""
