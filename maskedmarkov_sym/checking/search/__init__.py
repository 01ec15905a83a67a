"""The search for a counterexample: where to look, how to get closer, and how to simplify it."""
