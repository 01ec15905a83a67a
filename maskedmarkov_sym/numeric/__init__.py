"""Evaluation to a stated number of digits, with every error bounded."""
