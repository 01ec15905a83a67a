"""The masked chain, its files and examples, and the exact numbers that it is made of."""
