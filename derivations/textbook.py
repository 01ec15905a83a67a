"""Four results of chemical kinetics and transport, each derived from its scheme alone."""

import sympy as sp
from appendix.page import Page, is_zero

import maskedmarkov_sym as mm

page = Page(
    "Four textbook results",
    """Each formula below is printed as the toolkit derives it, and has been compared with the form
    that is usually quoted.""",
)
page.parts.pop()  # The usual words on the paper's notation do not apply.


def show(words, chain, quantity, quoted):
    page.say(f"{words}\n{mm.derive(chain, quantity).latex()}")
    assert is_zero(mm.formula(chain, quantity) - sp.parse_expr(quoted, symbols(chain)))


def symbols(chain):
    return {x.name: x for x in chain.parameters}


def scheme(table, **define):
    return mm.MaskedChain.from_transitions(table, continuous=True, define=define)


page.section("Michaelis and Menten")
enzyme = scheme(
    {"E -> ES": {"bind": "k_1*S"}, "ES -> E": {"bind": "k_off", "cat": "k_2"}},
    v="J[ES->E,cat]",
    r="variance(J[ES->E,cat])/v",
)
show("The rate of catalysis is", enzyme, "v", "k_2*S/(S + (k_off + k_2)/k_1)")
show("Its randomness is", enzyme, "r", "1 - 2*k_1*k_2*S/(k_1*S + k_off + k_2)**2")

page.section("Derrida's ring")
forwards = {f"{k} -> {k % 3 + 1}": f"u{k}" for k in (1, 2, 3)}
backwards = {f"{k % 3 + 1} -> {k}": f"w{k}" for k in (1, 2, 3)}
ring = scheme(forwards | backwards, V="J[1->2]", D="variance(J[1->2])/2")
trees = "(u2*u3 + w1*u3 + w1*w2 + u3*u1 + w2*u1 + w2*w3 + u1*u2 + w3*u2 + w3*w1)"
velocity = f"((u1*u2*u3 - w1*w2*w3)/{trees})"
show("With the period as the unit of length, the velocity on three sites is", ring, "V", velocity)
show(
    "The diffusion constant is",
    ring,
    "D",
    f"((u1*u2*u3 + w1*w2*w3)/2 - {velocity}**2*(u1 + u2 + u3 + w1 + w2 + w3))/{trees}",
)

page.section("A single level")
level = scheme({"0 -> 1": "Gamma_L", "1 -> 0": "Gamma_R"}, F="variance(count[1->0])/count[1->0]")
show(
    "At a large bias, the Fano factor is",
    level,
    "F",
    "(Gamma_L**2 + Gamma_R**2)/(Gamma_L + Gamma_R)**2",
)

page.section("Hopfield's proofreading")
show(
    "The wrong substrate D is told from the right one C twice, so the error fraction is",
    mm.example("hopfield"),
    "error",
    "(k_C + m)/(k_D + m)*(l_C + w)/(l_D + w)",
)
page.write(__file__)
