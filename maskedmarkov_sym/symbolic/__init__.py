"""Closed forms, and their printing as text, LaTeX and Python."""
