"""Section 3.4: on a single cycle, the record shows all of the entropy production."""
