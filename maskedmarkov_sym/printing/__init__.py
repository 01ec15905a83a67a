"""Results as text, LaTeX, Python source and tables."""
