"""Users' own claims: how `check` reads one, proves it, or looks for a counterexample."""
