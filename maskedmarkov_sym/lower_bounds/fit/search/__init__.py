"""The search over the family for three or more hidden states. It proves nothing."""
