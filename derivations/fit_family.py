"""The family of chains with the same jump probabilities, Eqs. (39)–(47)."""

import sympy as sp
from appendix import numerics
from appendix.page import Page, Step, is_zero, matrices

import maskedmarkov_sym as mm

page = Page(
    "The family of fits",
    r"""Take a chain with as many hidden as visible states. Its blocks $\mathbf{B}$,
    $\mathbf{C}$ and
    $\mathbf{H}$ lead into the hidden states, out of them, and among them. An observer sees the
    matrices of jump probabilities $\mathbf{P}_n = \mathbf{C H}^{n-2} \mathbf{B}$ for $n \geq 2$. We
    assume that $\mathbf{P}_2$ is invertible, and so $\mathbf{B}$ and $\mathbf{C}$, and build other
    chains that look the same.""",
)
B, C, H, P2, P3 = matrices(*(rf"\mathbf{{{x}}}" for x in "BCH"), r"\mathbf{P}_2", r"\mathbf{P}_3")
b, c, h = matrices(*(rf"\hat{{\mathbf{{{x}}}}}" for x in "BCH"))
S, ones = matrices(r"\mathbf{S}", r"\mathbf{1}^\top")
power = sp.Symbol("l", integer=True, positive=True)
seen = {P2: C * B, P3: C * H * B}

page.section("The same jumps")
member = page.define(
    r"""Choose any invertible $\hat{\mathbf{B}}$ with the column sums of $\mathbf{B}$. Eqs.~(42) and
    (44) give the other two blocks, and we name the change of basis:""",
    {c: P2 * b**-1, h: b * P2**-1 * P3 * b**-1, S: b * B**-1},
)
known = (member, seen, sp.expand)
page.calculate(
    "The new blocks are the old ones in another basis:",
    c,
    Step(r"Put in $\mathbf{P}_2 = \mathbf{CB}$.", C * B * b**-1, known),
    Step(r"By the definition of $\mathbf{S}$.", C * S**-1, known),
)
page.calculate(
    "and",
    h,
    Step(
        r"Put in $\mathbf{P}_2$ and $\mathbf{P}_3$, and cancel $\mathbf{C}$.",
        b * B**-1 * H * B * b**-1,
        known,
    ),
    Step(r"By the definition of $\mathbf{S}$.", S * H * S**-1, known),
)
changed = {c: C * S**-1, h: S * H * S**-1, b: S * B}
powers = {h**power: S * H**power * S**-1}
page.calculate(
    "The same goes for each power $l$, by induction from $l = 1$:",
    h ** (power + 1),
    Step(
        "Split off one factor, and use the hypothesis.", h * powers[h**power], (sp.expand, powers)
    ),
    Step("The inner factors cancel.", S * H ** (power + 1) * S**-1, (changed,)),
)
page.calculate(
    "So every jump probability is unchanged. With $l = n - 2$,",
    c * h**power * b,
    Step(
        r"All factors $\mathbf{S}$ cancel. What is left is $\mathbf{P}_n$.",
        C * H**power * B,
        (powers, changed),
    ),
)

page.section("The columns sum to 1")
page.calculate(
    r"""Let $\mathbf{1}^\top$ be a row of ones. The two entry blocks have the same column sums, so
    $\mathbf{1}^\top \mathbf{S} = \mathbf{1}^\top = \mathbf{1}^\top \mathbf{S}^{-1}$. Then""",
    ones * c + ones * h,
    Step(
        r"Change the basis, and use $\mathbf{1}^\top \mathbf{S} = \mathbf{1}^\top$.",
        (ones * C + ones * H) * S**-1,
        (changed, {ones * S: ones}),
    ),
    Step("The columns of the true chain sum to 1.", ones * S**-1, ({ones * C: ones - ones * H},)),
    Step("As above.", ones, ({ones * S**-1: ones},)),
)

page.section("The paper's example")
chain = mm.example("paper").subs(dmu=0)
a, (u, w, D) = chain.matrix, sp.symbols("a31 a42 D")
two, three = a[:2, 2:] * a[2:, :2], a[:2, 2:] * a[2:, 2:] * a[2:, :2]
entry = sp.Matrix([[u, sum(a[2:, 1]) - w], [sum(a[2:, 0]) - u, w]])
page.define(
    r"For Eq.~(25) at $\Delta\mu = 0$, Eq.~(39) leaves the two entries $a_{31}$ and $a_{42}$ free:",
    {P2: two, P3: three, b: entry},
)
exits = (two * entry.adjugate()).expand()
hidden = (entry * two.inv() * three * entry.adjugate()).expand()
determinant = sp.expand(entry.det())
page.define(
    r"With the determinant $D$ of $\hat{\mathbf{B}}$, the formulas above give",
    {D: determinant},
    {D * c: exits},
    *({D * sp.Symbol(rf"\hat h_{{{i + 1}{j + 1}}}"): hidden[i, j]} for i in (0, 1) for j in (0, 1)),
)
family = sp.Matrix(
    sp.BlockMatrix([[a[:2, :2], exits / determinant], [entry, hidden / determinant]])
)
mirrored = family.subs({u: entry[1, 0], w: entry[0, 1]}, simultaneous=True)
assert is_zero(mirrored - family.extract([0, 1, 3, 2], [0, 1, 3, 2]))
point = {u: sp.Rational(1, 20), w: sp.Rational(1, 50)}
assert min(family.subs(point)) > 0
page.define(
    r"""where $\hat h_{ij}$ are the entries of $\hat{\mathbf{H}}$. Exchanging the rows of
    $\hat{\mathbf{B}}$ only exchanges the two hidden states. A member is a chain if no entry is
    negative, as at $a_{31} = 1/20$ and $a_{42} = 1/50$:""",
    {matrices(r"\hat{\mathbf{A}}")[0]: family.subs(point)},
)
page.confirm(
    r"""We evaluate the jump from 2 to 1 in 6 steps for this member, and also add up all hidden
    paths of the true chain.""",
    (exits * hidden**4 * entry)[0, 1] / determinant**5,
    point,
    lambda: numerics.jump(numerics.numbers(a), 1, 2, 6),
)
fit = mm.fit_minimum(chain, digits=7)
assert fit.status == "certified"
page.say(rf"""Over all members that are chains, \texttt{{maskedmarkov bounds}} certifies that the
    least entropy production lies between ${fit.lower}$ and ${fit.value}$.""")
page.elsewhere(
    "The matrix algebra here holds for any size; the example has two hidden states.",
    {
        "family-observables": "that all jump probabilities agree",
        "column-sums": "that the columns sum to 1",
        "mirror-symmetry": "the exchange of the two hidden states",
    },
)
page.write(__file__)
