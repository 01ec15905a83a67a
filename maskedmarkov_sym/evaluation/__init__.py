"""The formulas as numbers: in doubles, or to a stated number of right digits."""
