"""Section 4: the family of fits, and the hierarchy of the bounds."""
