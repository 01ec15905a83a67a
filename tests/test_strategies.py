import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import maskedmarkov_sym as mm


@given(st.data(), st.integers(1, 3), st.integers(2, 4), st.booleans())
def test_the_strategies_keep_their_promises(data, v, m, continuous):
    def edges(kind):
        chain = data.draw(kind(v, m, continuous=continuous))
        assert (len(chain.visible), len(chain.hidden), chain.continuous) == (v, m, continuous)
        found = np.array(chain.matrix) != 0
        assert (found == found.T).all()
        return chain, found & ~np.eye(v + m, dtype=bool)

    for kind in (mm.strategies.dense, mm.strategies.stiff):
        assert edges(kind)[1].sum() == (v + m) * (v + m - 1)
    assert (edges(mm.strategies.unicyclic)[1].sum(axis=0) == 2).all()
    assert not np.triu(edges(mm.strategies.tridiagonal)[1][v:, v:], 2).any()
    assert min(mm.stationary(edges(mm.strategies.sparse)[0])) > 0
    assert mm.currents(edges(mm.strategies.reversible)[0]).is_zero_matrix
