"""Model files: TOML, and bare tables."""
