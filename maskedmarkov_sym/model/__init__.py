"""The network, how it is observed, and the masked chain that the two make."""
