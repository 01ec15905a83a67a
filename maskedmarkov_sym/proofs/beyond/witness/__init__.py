"""The theorem behind a witness, a bound on the entropy production of any hidden network.

Tangents at the nodes give a condition on pairs of fluxes, the cells carry it to every pair of
states, and its sum over all pairs is the bound.
"""

from .cells import CELLS, CELLS_CONTINUOUS
from .continuous import CONTINUOUS_BOUND
from .discrete import BOUND, SUM
from .tangent import TANGENT
from .waiting import WAITING
from .within import WITHIN_CLASS

CLAIMS = TANGENT, CELLS, SUM, BOUND, CELLS_CONTINUOUS, WAITING, WITHIN_CLASS, CONTINUOUS_BOUND
