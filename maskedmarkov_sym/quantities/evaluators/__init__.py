"""The value of a statement on one chain, in exact or in ball arithmetic."""
