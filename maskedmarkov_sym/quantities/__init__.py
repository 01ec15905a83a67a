"""The named quantities, expressions over them, and their values, formulas and sweeps."""
