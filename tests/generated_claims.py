"""Random claims from the whole grammar of `check`, with an evaluator that shares no code with it.

Each claim is built around one point, at which its squares, roots and branches are made to vanish
or to tie. A term is a pair of its text and a Python function that gives its value. Values are
fractions wherever they are rational, and else mpmath numbers of 60 digits.
"""

import math
import operator
import random
from fractions import Fraction as F
from functools import cache, cached_property
from typing import NamedTuple

import oracle
import sympy as sp
from oracle import mp

import maskedmarkov_sym as mm

TIE = mp.mpf(10) ** -40
RELATIONS = {"==": {0}, ">=": {0, 1}, "<=": {-1, 0}, ">": {1}, "<": {-1}, "!=": {-1, 1}}


class Undefined(ArithmeticError):
    pass


def real(x):
    return mp.mpf(x.numerator) / x.denominator if isinstance(x, F | int) else x


def combined(operation, *values):
    if all(isinstance(x, F | int) for x in values):
        return operation(*map(F, values))
    found = operation(*map(real, values))
    return F(0) if abs(found) < TIE else found


def sign(x):
    return (x > 0) - (x < 0)


def power(x, k):
    if (x == 0 and k < 0) or (x < 0 and k != int(k)):
        raise Undefined
    if k == int(k):
        return combined(lambda base: base ** int(k), x)
    if isinstance(x, F | int) and isinstance(k, F):
        (top, a), (bottom, b) = (
            sp.integer_nthroot(y, k.denominator) for y in F(x).as_integer_ratio()
        )
        if a and b:
            return F(int(top), int(bottom)) ** k.numerator
    return real(x) ** real(k)


def function(name, x):
    if name == "log" and x <= 0:
        raise Undefined
    found = getattr(mp, name)(real(x))
    return F(int(found)) if found in (0, 1) and x in (0, 1) else found


class Model(NamedTuple):
    """`matrix` gives the rows, with columns as sources, from the parameters by name."""

    where: dict
    matrix: object
    parameters: dict  # for each name, the values that a point may take
    visible: int
    continuous: bool


def shape(name, size, visible, continuous=False):
    letter, states = "k" if continuous else "a", range(size)
    names = {(i, j): f"{letter}{i + 1}{j + 1}" for i in states for j in states if i != j}
    values = [F(k, 16) for k in (1, 3, 4, 5)] + [F(49, 169), F(11, 32), F(1, 2), F(1, 2)]
    return Model(
        {"shape": name, "continuous": continuous},
        lambda at: [[at[names[i, j]] if i != j else 0 for j in states] for i in states],
        dict.fromkeys(names.values(), values),
        visible,
        continuous,
    )


@cache
def models():
    # The user's own symbols have the names and the assumptions of the paper's variables.
    t, n = sp.Symbol("t", positive=True), sp.Symbol("n", integer=True, positive=True)
    signed = [F(0), F(1), F(-1), F(1, 4), F(-777, 1000), F(9, 4), F(-3, 7), F(-2)]
    steps = [[0, "1/(4 + x^2)", "1/3"], ["1/5", 0, "1/4"], ["min(1/2, (1 + y^2)/8)", "1/2", 0]]
    table = {(j + 1, i + 1): x for i, row in enumerate(steps) for j, x in enumerate(row) if x}
    branched = [[0, 1, 1], ["Piecewise((exp(sqrt(x)), x > 0), (1, True))", 0, 1], [1, 2, 0]]
    return [
        shape("1+1", 2, 1),
        shape("2+1", 3, 2),
        shape("ring-3", 3, 2, continuous=True),
        Model(
            {"model": mm.MaskedChain.from_transitions(table, 2)},
            lambda at: [
                [0, 1 / (4 + at["x"] ** 2), F(1, 3)],
                [F(1, 5), 0, F(1, 4)],
                [min(F(1, 2), (1 + at["y"] ** 2) / 8), F(1, 2), 0],
            ],
            {"x": signed, "y": signed},
            2,
            False,
        ),
        Model(
            {"model": mm.MaskedChain([[0, n, 1], [t / 3, 0, 1], [1, 1, 0]], 2, continuous=True)},
            lambda at: [[0, at["n"], 1], [at["t"] / 3, 0, 1], [1, 1, 0]],
            {"t": [F(1), F(3), F(1, 4), F(7, 3)], "n": [F(1), F(2), F(17)]},
            2,
            True,
        ),
        Model(
            {"model": mm.MaskedChain(branched, 2, continuous=True)},
            lambda at: [
                [0, 1, 1],
                [function("exp", power(at["x"], F(1, 2))) if at["x"] > 0 else 1, 0, 1],
                [1, 2, 0],
            ],
            {"x": signed},
            2,
            True,
        ),
    ]


class Point:
    """A chain with one hidden state, whose quantities have short formulas by hand."""

    def __init__(self, model, values):
        self.model, self.values = model, values
        rows = model.matrix(values)
        is_exact = all(isinstance(x, F | int) for row in rows for x in row)
        self.a = [[F(x) if is_exact else real(x) for x in row] for row in rows]
        self.states = range(len(rows))
        for j in self.states:
            self.a[j][j] = (not model.continuous) - sum(row[j] for row in self.a)

    def with_value(self, name, value):
        return Point(self.model, self.values | {name: value})

    @cached_property
    def p(self):
        """By Kirchhoff's spanning trees."""
        a = self.a
        weights = [a[0][1], a[1][0]]
        if len(a) == 3:
            orders = ((0, 1, 2), (1, 2, 0), (2, 0, 1))
            weights = [
                a[i][j] * a[i][k] + a[i][j] * a[j][k] + a[i][k] * a[k][j] for i, j, k in orders
            ]
        return [x / sum(weights) for x in weights]

    def jump(self, i, j, length):
        through, stay = self.a[i][-1] * self.a[-1][j], self.a[-1][-1]
        if self.model.continuous:
            return combined(
                operator.mul, through, function("exp", combined(operator.mul, stay, length))
            )
        if length < 1:
            raise Undefined
        return self.a[i][j] if length == 1 else through * power(stay, length - 2)

    def mass(self, i, j):
        return self.a[i][-1] * self.a[-1][j] / ((not self.model.continuous) - self.a[-1][-1])

    def current(self, i, j):
        return combined(operator.sub, self.a[i][j] * self.p[j], self.a[j][i] * self.p[i])

    def entropy(self):
        """With one hidden state, all three bounds equal it."""
        found = oracle.entropy(mp.matrix([list(map(real, row)) for row in self.a]))
        return combined(operator.pos, mp.mpf(found))

    def variance(self):
        """Of J12, from the tilted matrix's determinant, differentiated implicitly."""

        def f(s, z):
            tilted = mp.matrix([list(map(real, row)) for row in self.a])
            tilted[0, 1], tilted[1, 0] = tilted[0, 1] * mp.exp(s), tilted[1, 0] * mp.exp(-s)
            return mp.det(
                tilted - mp.eye(len(self.a)) * (z if self.model.continuous else mp.exp(z))
            )

        s, z, ss, sz, zz = (mp.diff(f, (0, 0), k) for k in ((1, 0), (0, 1), (2, 0), (1, 1), (0, 2)))
        return combined(operator.pos, -(ss - 2 * sz * s / z + zz * (s / z) ** 2) / z)


class Term(NamedTuple):
    text: str
    value: object  # a function of a Point


def constant(x):
    return Term(f"({x})", lambda at: F(x))


def binary(mark, x, y):
    def value(at):
        first, second = x.value(at), y.value(at)
        if mark == "^":
            return power(first, second)
        if mark == "/" and second == 0:
            raise Undefined
        return combined(OPERATIONS[mark], first, second)

    return Term(f"({x.text} {mark} {y.text})", value)


OPERATIONS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


def call(name, *terms):
    def value(at):
        values = [x.value(at) for x in terms]
        if name in ("min", "max"):
            return (min if name == "min" else max)(values, key=real)
        if name == "sqrt":
            return power(values[0], F(1, 2))
        return abs(values[0]) if name == "abs" else function(name, values[0])

    return Term(f"{name}({', '.join(x.text for x in terms)})", value)


def relation(x, kind, y):
    gap = binary("-", x, y)
    return Term(f"{x.text} {kind} {y.text}", lambda at: sign(gap.value(at)) in RELATIONS[kind])


def piecewise(first, test, second):
    text = f"Piecewise(({first.text}, {test.text}), ({second.text}, True))"
    return Term(text, lambda at: (first if test.value(at) else second).value(at))


def variable(name):
    return Term(name, lambda at: at.values[name])


class Claim:
    """`options` are for `check`. `failures` lists the points at which the claim is false."""

    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.model = model = rng.choice(models())
        self.options = model.where
        self.time = "t" if model.continuous else "n"
        self.has_time = self.time not in model.parameters and rng.random() < 0.4
        self.first, self.last = rng.choice([(1, None), (2, None), (1, 2), (1, 6), (2, 4)])
        self.point = self.any_point()
        self.conditions = [self.condition() for _ in range(rng.choice((0, 0, 0, 1, 1, 2)))]
        self.links = [self.link() for _ in range(rng.choice((1, 1, 1, 1, 2)))]
        clauses = [x.text for x in self.conditions]
        if self.has_time and not model.continuous:
            clauses.append(
                f"{self.first} <= n <= {self.last}" if self.last else f"n >= {self.first}"
            )
        body = " and ".join(x.text for x in self.links)
        self.text = f"{body} if {' and '.join(clauses)}" if clauses else body

    def times(self):
        if self.model.continuous:
            return [F(1, 2), F(1), F(2), F(5)]
        return [F(k) for k in range(self.first, (self.last or 9) + 1)]

    def any_point(self):
        values = {name: self.rng.choice(x) for name, x in self.model.parameters.items()}
        return Point(self.model, {self.time: self.rng.choice(self.times())} | values)

    def points(self):
        """The planted one, those that differ from it in one value, and some others."""
        choices = {self.time: self.times()} | self.model.parameters
        for name, values in choices.items():
            yield from (self.point.with_value(name, x) for x in dict.fromkeys(values))
        yield from (self.any_point() for _ in range(5))

    def fails_at(self, point):
        try:
            if not all(x.value(point) for x in self.conditions):
                return False
        except Undefined:
            return False
        return any(self._is_false(x, point) for x in self.links)

    @staticmethod
    def _is_false(link, point):
        try:
            return not link.value(point)
        except Undefined:
            return False

    def failures(self):
        return [x.values for x in self.points() if self.fails_at(x)]

    # The grammar

    def parameter(self):
        name = self.rng.choice(list(self.model.parameters))
        return variable(name)

    def simple(self):
        """A quantity that is rational wherever the entries are."""
        rng, model = self.rng, self.model
        i, j = rng.choice(self.point.states), rng.choice(self.point.states)
        x, y = rng.randrange(model.visible), rng.randrange(model.visible)
        choices = [self.parameter()] * 5 + [
            Term(f"a[{i + 1},{j + 1}]", lambda at: at.a[i][j]),
            Term(f"p{i + 1}", lambda at: at.p[i]),
            Term(f"pi{x + 1}", lambda at: at.p[x] / sum(at.p[: model.visible])),
            Term("mean(J12)", lambda at: at.current(0, 1)),
        ]
        if self.has_time:
            letter = "psi" if model.continuous else "p"
            text = f"{letter}{x + 1}{y + 1}({self.time})"
            choices += [
                variable(self.time),
                Term(text, lambda at: at.jump(x, y, at.values[self.time])),
            ] * 2
        return rng.choice(choices)

    def quantity(self):
        rng, model = self.rng, self.model
        if rng.random() < 0.8:
            return self.simple()
        x, y = rng.randrange(model.visible), rng.randrange(model.visible)
        pair, name = f"{x + 1}{y + 1}", rng.choice(list(model.parameters))
        total = (
            f"integral(psi{pair}(s), s, 0, oo)"
            if model.continuous
            else f"sum(p{pair}(j), j, 2, oo)"
        )
        limit = f"limit(psi{pair}(s), s, oo)" if model.continuous else f"limit(p{pair}(j), j, oo)"
        choices = [
            Term(rng.choice(oracle.QUANTITIES), Point.entropy),
            Term("variance(J12)", Point.variance),
            Term(total, lambda at: at.mass(x, y)),
            Term(
                f"moment{pair}(0)",
                lambda at: at.mass(x, y) + (0 if model.continuous else at.a[x][y]),
            ),
            Term(limit, lambda at: F(0)),
        ]
        if "shape" in model.where:

            def slope(at, step=F(1, 10**50)):
                up, down = (at.with_value(name, at.values[name] + d).p[0] for d in (step, -step))
                return combined(operator.pos, real((up - down) / (2 * step)))

            choices.append(Term(f"diff(p1, {name})", slope))
        if len(self.point.states) == 3:

            def affinity(at):
                a = at.a
                return function("log", a[1][0] * a[2][1] * a[0][2] / (a[0][1] * a[1][2] * a[2][0]))

            choices.append(Term("affinity[1,2,3]", affinity))
        return rng.choice(choices)

    def planted(self, term):
        """The term's value at the point if it is a fraction, and else a fraction near it."""
        try:
            value = term.value(self.point)
        except Undefined:
            value = F(0)
        is_short = isinstance(value, F | int) and len(str(value)) < 60
        return constant(
            value if is_short else F(round(float(real(value)) % 1000, 3)).limit_denominator(1000)
        )

    def vanishing(self, term=None):
        """0 at the point, and of either sign near it."""
        term = (
            term or self.rng.choice((self.simple, self.simple, self.simple, lambda: self.any(1)))()
        )
        return binary("-", term, self.planted(term))

    def conic(self):
        """0 on a curve through the point, which has few other points with short fractions."""
        x, y = self.parameter(), self.parameter()
        parts = (binary("+", binary("^", z, constant(2)), z) for z in (x, y))
        return self.vanishing(binary("+", *parts))

    def test(self):
        """A condition of Piecewise, with a tie at the point."""
        on_steps = self.has_time and not self.model.continuous
        name = variable("n") if on_steps else self.parameter()
        return relation(name, self.rng.choice(list(RELATIONS)), self.planted(name))

    def plain(self):
        """In the parameters alone, as the pieces of a Piecewise must be. It may be undefined."""
        rng, x = self.rng, self.parameter()
        root = binary("-", call("sqrt", x), constant(rng.choice((1, F(1, 2), F(3, 2)))))
        square = binary("^", self.vanishing(x), constant(2))
        slanted = binary("+", square, binary("/", x, constant(10**9)))
        return rng.choice(
            (binary("^", root, constant(2)), square, slanted, x, constant(1), call("abs", x))
        )

    def any(self, depth):
        rng = self.rng
        if depth == 0:
            return rng.choice(
                (self.quantity, self.quantity, lambda: constant(F(rng.randint(-3, 5), 2)))
            )()
        x, y = self.any(depth - 1), self.any(rng.randrange(depth))
        name = rng.choice(("exp", "log", "sqrt", "abs", "sinh", "cosh", "tanh", "sin", "cos"))
        exponent = constant(rng.choice((2, 3, -1, -2, F(1, 2), F(1, 3), F(3, 2))))
        small = self.simple()  # so that no function is taken of a huge number
        return rng.choice(
            [binary(mark, x, y) for mark in "+-*/"]
            + [call(name, small), call(rng.choice(("min", "max")), x, y), binary("^", x, exponent)]
        )

    def not_negative(self, depth):
        """Mostly so, and often 0 at the point alone. These tempt a proof of signs."""
        rng, zero = self.rng, self.vanishing()
        if depth == 0:
            return rng.choice(
                [
                    lambda: binary("^", zero, constant(rng.choice((2, 2, 4, F(1, 2), F(2, 3))))),
                    lambda: call(rng.choice(("abs", "sqrt")), zero),
                    lambda: call("max", zero, constant(0)),
                    lambda: call(
                        "sqrt", binary("+", binary("^", zero, constant(2)), self.vanishing())
                    ),
                    lambda: call("sqrt", self.conic()),
                    lambda: binary("-", call("cosh", zero), constant(1)),
                    lambda: binary("-", call("abs", zero), zero),
                    lambda: piecewise(self.plain(), self.test(), self.plain()),
                    lambda: call("exp", self.simple()),
                    self.plain,
                    self.quantity,
                    self.simple,
                    self.varying_power,
                    self.finite_sum,
                ]
            )()
        x, y = self.not_negative(depth - 1), self.not_negative(rng.randrange(depth))
        one = constant(1)
        return rng.choice(
            [
                *(binary(mark, x, y) for mark in "++*/"),
                *(call(name, x, rng.choice((y, one))) for name in ("min", "max")),
                *(call(name, x) for name in ("sqrt", "tanh", "abs")),
                call("log", binary("+", one, x)),
            ]
        )

    def varying_power(self):
        """Its exponent passes through 0, or through whole numbers, at the point."""
        rng = self.rng
        x = variable(self.time) if self.has_time else self.parameter()
        exponent = rng.choice(
            (binary("-", self.planted(x), x), self.vanishing(x), binary("/", x, constant(2)))
        )
        y = self.parameter()
        base = rng.choice((y, self.vanishing(y), constant(0), binary("-", call("abs", y), y)))
        return binary("^", base, exponent)

    def finite_sum(self):
        """It may be empty, and then its terms need not be defined."""
        rng, x = self.rng, self.parameter()
        first = rng.choice((1, 2, 3))
        last = (
            variable("n")
            if self.has_time and not self.model.continuous
            else constant(rng.choice((1, 2, 4)))
        )
        body = rng.choice(
            (
                binary("^", x, binary("/", variable("j"), constant(2))),
                call("sqrt", x),
                binary("*", x, variable("j")),
            )
        )

        def value(at):
            terms = [
                body.value(at.with_value("j", F(k))) for k in range(first, int(last.value(at)) + 1)
            ]
            return combined(lambda *parts: sum(parts, F(0)) if not parts else sum(parts), *terms)

        total = Term(f"sum({body.text}, j, {first}, {last.text})", value)
        return rng.choice((total, binary("+", total, x)))

    def identity(self):
        """Two sides that are equal, at least for most values or signs."""
        rng, x, y, two = self.rng, self.any(self.rng.randrange(2)), self.simple(), constant(2)
        zero, gap = self.vanishing(), self.vanishing(self.parameter())
        states = " + ".join(f"p{k + 1}" for k in self.point.states)
        pairs = [
            (
                binary("*", binary("+", x, y), binary("-", x, y)),
                binary("-", binary("*", x, x), binary("*", y, y)),
            ),
            (call("sqrt", binary("^", zero, two)), rng.choice((zero, call("abs", zero)))),
            (binary("+", call("min", gap, y), call("max", gap, y)), binary("+", gap, y)),
            (call("log", binary("*", x, y)), binary("+", call("log", x), call("log", y))),
            (call("log", binary("^", y, two)), binary("*", two, call("log", call("abs", y)))),
            (binary("*", Term(f"({states})", lambda at: F(1)), x), x),
            (binary("*", self.varying_power(), binary("+", call("abs", gap), gap)), constant(0)),
            (binary("*", zero, x), constant(0)),
            (x, self.planted(x)),
        ]
        if len(self.point.states) == 3:
            second = Term("J23", lambda at: at.current(1, 2))
            pairs.append((Term("J12", lambda at: at.current(0, 1)), second))
        return rng.choice(pairs)

    def disturbance(self):
        """Tiny, or 0 everywhere but at a few places."""
        rng = self.rng
        x = variable(self.time) if self.has_time else self.parameter()
        tiny = constant(F(1, 10**30))
        early = Term(
            "*".join(f"({x.text} - {k})" for k in range(1, 5)),
            lambda at: math.prod(x.value(at) - k for k in range(1, 5)),
        )
        high = binary("^", self.parameter(), constant(8))
        spike = piecewise(constant(1), self.test(), constant(0))
        return binary("*", tiny, rng.choice((early, high, spike, self.vanishing())))

    def link(self):
        rng, zero = self.rng, constant(0)
        kind = rng.random()
        if kind < 0.5:
            x = self.not_negative(rng.choice((0, 0, 1, 1, 2)))
            if kind < 0.07:
                x = piecewise(self.plain(), self.test(), self.plain())
            elif kind < 0.14:
                x = call(rng.choice(("min", "max")), x, constant(rng.choice((1, -1))))
            return rng.choice(
                (relation(x, ">", zero), relation(zero, "<", x), relation(x, ">=", zero))
            )
        if kind < 0.85 or not self.conditions:
            left, right = self.identity()
            right = binary("+", right, self.disturbance()) if rng.random() < 0.4 else right
            return relation(left, rng.choice(("==", "==", "==", ">=", "<")), right)
        # The condition's own difference, times a factor that may vanish or change its sign.
        factor = rng.choice((self.not_negative(0), self.simple(), constant(2)))
        return relation(
            binary(rng.choice("*/"), self.gap, factor), rng.choice(("==", ">=", ">")), zero
        )

    def condition(self):
        rng = self.rng
        x = rng.choice((self.parameter, self.parameter, self.simple))()
        self.gap = self.vanishing(
            rng.choice((x, x, binary("*", x, x), call("abs", x), binary("*", x, self.parameter())))
        )
        if rng.random() < 0.2:
            self.gap = binary("*", self.gap, self.vanishing(self.parameter()))
        return relation(
            self.gap, rng.choice(("==", "==", "==", ">=", "<=", ">", "!=")), constant(0)
        )
