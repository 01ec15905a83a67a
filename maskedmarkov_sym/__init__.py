"""Entropy production of masked Markov chains: closed forms, proofs and bounds.

`__init__.pyi` lists the public API; all else is internal. Each name is imported on first use,
so that the command line starts without SymPy.
"""

import lazy_loader as _lazy

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
