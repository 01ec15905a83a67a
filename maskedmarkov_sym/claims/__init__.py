"""How a claim is proved or refuted, and the paper's claims."""

from . import strategies

__all__ = ["strategies"]
