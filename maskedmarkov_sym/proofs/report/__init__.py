"""The verdicts of `verify` as text and as a LaTeX document."""
