"""What each symbol of the report means. One that serves a single proof is defined in that proof."""

from collections.abc import Iterable

import sympy as sp

from ...quantities import symbols as q
from ...quantities.statements import Named, Term

# Each row has the names in the code, the notation, and its meaning in LaTeX.
_ROWS = (
    (
        "K v m",
        "K, v, m",
        "the numbers of all states, of the visible ones, which come first, and of the hidden ones",
    ),
    (
        "A a",
        r"\mathbf{A}, a_{ij}",
        r"the transition matrix, and its entry for $j \to i$; in continuous time these are rates",
    ),
    (
        "V B C H",
        r"\mathbf{V}, \mathbf{B}, \mathbf{C}, \mathbf{H}",
        "its blocks: among the visible states, into the hidden ones, out of them, and among them",
    ),
    ("entry", r"[\mathbf{X}]_{ij}", r"an entry of a matrix $\mathbf{X}$"),
    ("columns", r"\operatorname{columns}(\mathbf{X})", "the number of its columns"),
    ("identity", r"\mathbf{I}", "the identity matrix"),
    (
        "ones_visible ones_hidden",
        r"\mathbf{1}_V^\top, \mathbf{1}_H^\top",
        "rows of ones, which sum over the visible or the hidden states",
    ),
    ("p_now p_next", r"\mathbf{p}_t", "the probabilities of the states at the time $t$"),
    ("p", "p_i", "the probability of the state $i$ in the steady state"),
    (
        "p_visible p_hidden",
        r"\mathbf{p}_V, \mathbf{p}_H",
        "the columns of the visible and of the hidden $p_i$",
    ),
    ("pi", r"\pi_i", "the share of $p_i$ among the visible states"),
    (
        "coarse_p coarse_a leaving",
        r"\tilde p_i, \tilde a_{ij}",
        "the steady state and the transitions of the coarse-grained chain, whose last state $H "
        "= v + 1$ stands for all hidden ones",
    ),
    (
        "jump enumerated P",
        r"p_{ij}(n), \mathbf{P}(n)",
        "the probability to go from the visible state $j$ to $i$ in $n$ steps with only hidden "
        "states in between, and the matrix of these for visible $i$",
    ),
    ("estimated", r"\hat{\mathbf{P}}(n)", r"$\mathbf{P}(n)$ rounded to two decimals"),
    (
        "density",
        r"\psi_{ij}(t)",
        "in continuous time, the rate of excursions from $j$ to $i$ per unit of their duration $t$",
    ),
    ("propagator", r"e^{\mathbf{X} t}", "the exponential of a matrix"),
    (
        "G",
        r"\mathbf{G}",
        r"the sum of all powers of $\mathbf{H}$, or the integral of $e^{\mathbf{H} t}$",
    ),
    (
        "total",
        "T_{ij}",
        r"the sum of $p_{ij}(n)$ over $n \geq 2$, or the integral of $\psi_{ij}(t)$",
    ),
    ("duration", "N_{ij}", r"the sum of $n\,p_{ij}(n)$ over $n \geq 2$"),
    (
        "log_total",
        "L_{ij}^{kh}",
        r"the sum of $p_{ij}(n) \ln p_{kh}(n)$ over $n \geq 2$, or the like integral",
    ),
    (
        "entropy_production",
        q.entropy_production.notation,
        "the entropy production per step, Eq.~(3)",
    ),
    ("coarse_grained", q.coarse_grained.notation, "that of the coarse-grained chain, Eq.~(5)"),
    (
        "irreversibility",
        q.irreversibility.notation,
        "the irreversibility of the record per step, Eq.~(24)",
    ),
    (
        "joint_rate",
        q.irreversibility.notation + "[x_{1:N}, z_{1:N}]",
        "that of the record and the path together",
    ),
    (
        "delta mean_wait",
        r"\delta\Sigma_{\mathrm{DKL}}, \bar n",
        "the irreversibility per jump, and the mean number of steps in a jump",
    ),
    (
        "fit minimum",
        r"\Delta\Sigma_{\mathrm{fit}}, \Delta\Sigma^{\mathrm{min}}_{\mathrm{fit}}",
        "the entropy production of a chain with the given jump probabilities, and its least "
        "value, Eq.~(49)",
    ),
    (
        "z x_path reverse",
        r"z_{1:N}, x_{1:N}",
        "a path of $N$ states, and a record, which shows each hidden state as $H$; a bar "
        "reverses them",
    ),
    (
        "path_probability record_probability joint posterior emission one_emission given_start",
        r"p(\cdot), p(\cdot \mid \cdot)",
        "their probabilities and conditional probabilities in the steady state",
    ),
    (
        "s spelled state wait",
        "x_k, n_k",
        "in a record of $M$ jumps, the visible state before the jump $k$, and that jump's steps",
    ),
    (
        "pair_probability",
        r"n[j \to i]",
        "the expected number of times per step that the record shows $j$ and then $i$",
    ),
    ("shows", "p(x = i | z = k)", "1 if the record shows the state $k$ as $i$, and else 0"),
    (
        "x1 x2 y1 y2",
        "x_1, y_1, x_2, y_2",
        "in the log-sum inequality, two pairs of opposite fluxes",
    ),
    ("cycles", r"\text{cycles}", "the number of independent cycles of the network"),
    (
        "trial_entry free_entry u w",
        r"\mathbf{B}', a'_{31}, a'_{42}",
        r"what a member of the family of fits has for $\mathbf{B}$, and its two free entries in "
        "Eq.~(39)",
    ),
    (
        "swap",
        r"\mathbf{X}",
        "in the mirror symmetry, the matrix that exchanges the two hidden states",
    ),
    ("off_region largest smallest", r"\mathbf{A}'", "a member of the family of fits"),
    (
        "rate order weight mode_count",
        r"\lambda_k, d_k, \alpha_{ij}^{(k)}, r",
        r"for each of the $r$ modes of $p_{ij}(n)$, an eigenvalue of $\mathbf{H}$, an order $d_k"
        r" \geq 0$ and a weight",
    ),
    (
        "class_jump",
        "p_{ijk}(n)",
        "the probability to go from the class $k$ to the class $j$, stay for $n - 2$ more "
        "steps, and go on to $i$",
    ),
    (
        "word second_word",
        "p(1, 2, 1, 2)",
        "the probability that four steps show these classes; a prime marks the second chain",
    ),
    (
        "two_jumps",
        r"p(k \to j \to i \to h \to g;\, n, l)",
        "the probability, from the visible state $k$, of a jump of $n$ steps through the class "
        "$j$ to $i$, and then one of $l$ steps through $h$ to $g$",
    ),
    ("theta", r"\Theta(i)", r"1 for $i \geq 1$, and else 0"),
    ("delta KroneckerDelta", r"\delta_{ij}", "1 for $i = j$, and else 0"),
)


def names_in(expr: sp.Expr) -> set[str]:
    """The names of the symbols and quantities in an expression."""
    quantities = {type(x).__name__ for x in expr.atoms(Term, sp.KroneckerDelta)}
    return (
        quantities
        | {x.name for x in expr.atoms(Named) if x not in q.VARIABLES}
        | {x.name for x in expr.atoms(sp.Symbol) if len(x.name) > 1}
    )


def definitions(expressions: Iterable[sp.Expr]) -> list[tuple[str, str]]:
    """The notation and the meaning of all that occurs in these, and of the sizes and the matrix."""
    used = {"K", "A"}.union(*map(names_in, expressions))
    return [(notation, words) for names, notation, words in _ROWS if used & set(names.split())]
