"""The lower bounds on the entropy production: their table, the fit and the witness."""
