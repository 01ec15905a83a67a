import oracle
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import maskedmarkov_sym as mm

n, z, t = sp.symbols("n z t")
SHAPES = mm.strategies.chains(st.integers(1, 3), st.integers(1, 4))


def power(chain, steps):
    _, entry, exit_, block = mm.blocks(chain)
    return exit_ * block ** (steps - 2) * entry


@given(SHAPES)
def test_closed_form_is_the_matrix_power_and_the_sum_over_paths(chain):
    closed, last = mm.jump_probabilities(chain, n), len(chain.visible) - 1
    for steps in (1, 2, 3, 5):
        paths = oracle.enumerated(chain, 0, last, steps)
        assert sp.expand(closed[0, last].subs(n, steps)) == paths
        assert mm.jump_probabilities(chain, steps)[0, last] == paths
    assert sp.expand(closed[last, 0].subs(n, 9)) == power(chain, 9)[last, 0]


NILPOTENT = mm.MaskedChain(
    sp.Matrix([[1, 1, 1, 2], [1, 1, 1, 2], [1, 1, 0, 0], [1, 1, 2, 0]]) / 4, 2
)
HARD = [
    *map(oracle.chain_of, ["defective_H", "complex_eigenvalues", "repeated_eigenvalue"]),
    NILPOTENT,
]


@pytest.mark.parametrize("chain", [*HARD, mm.example("random-2+4")])
def test_modes_add_up_for_repeated_zero_and_complex_rates(chain):
    found = [(x.rate.evalf(40), x.order, x.weights[0, 1].evalf(40)) for x in mm.modes(chain)]
    for steps in (2, 3, 7):
        terms = (
            w * sp.binomial(steps - 2, d) * r ** max(steps - 2 - d, 0)
            for r, d, w in found
            if d or r or steps == 2
        )
        assert abs(sp.expand(sum(terms)) - power(chain, steps)[0, 1]) < 1e-30


@pytest.mark.parametrize("name", ["generic-2+2", "ring-5"])
def test_symbolic_closed_form_at_a_point(name):
    chain = mm.example(name)
    point = {s: sp.Rational(k + 2, 71) for k, s in enumerate(chain.parameters)}
    value = mm.jump_probabilities(chain, n)[0, 1].subs(point).subs(n, 6)
    assert oracle.close(value, oracle.enumerated(chain.subs(point), 0, 1, 6), 30)


@pytest.mark.slow
@given(SHAPES)
def test_generating_function_recurrence_and_moments(chain):
    size = len(chain.hidden)
    jumps = [None, *(mm.jump_probabilities(chain, k)[0, 0] for k in range(1, size + 4))]
    function = mm.generating_function(chain, z)[0, 0]
    assert [function.diff(z, k).subs(z, 0) / sp.factorial(k) for k in (1, 2, 3)] == jumps[1:4]
    assert sum(c * x for c, x in zip(mm.recurrence(chain), jumps[-2::-1])) == jumps[-1]
    assert (z * function.diff(z)).diff(z).subs(z, 1) == mm.moments(chain, 2)[0, 0]
    assert sum(mm.moments(chain, 0).col(0)) == 1


@given(mm.strategies.sparse(2, st.integers(1, 3), continuous=True))
def test_densities_against_the_matrix_exponential(chain):
    _, entry, exit_, block = mm.blocks(chain)
    b, c, h = map(oracle.numbers, (entry, exit_, block))
    value = mm.excursion_densities(chain, t)[0, 1].subs(t, sp.Rational(1, 4)).evalf(40)
    assert oracle.close(sp.re(value), (c * oracle.mp.expm(h / 4) * b)[0, 1], 25)
    assert mm.generating_function(chain, 2) == exit_ * (2 * sp.eye(h.rows) - block).inv() * entry
    assert mm.moments(chain, 1) == exit_ * block**-2 * entry


def test_wrong_kind_of_time():
    with pytest.raises(mm.InputError, match="excursion_densities"):
        mm.jump_probabilities(mm.example("martinez"), 2)
