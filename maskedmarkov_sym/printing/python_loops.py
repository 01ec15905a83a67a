"""Source code for the results that exported Python evaluates by a loop, and not by a formula.

This repeats Eqs. (24) and (29) in plain Python, because exported code runs without this package.
"""

_PRODUCT = """
def _product(a, b):
    return [[sum(x * y for x, y in zip(row, column)) for column in zip(*b)] for row in a]
"""
_TERMS = """
def _terms(jump, p):
    total = 0.0
    for i in range(len(jump)):
        for j in range(i):
            x, y = jump[i][j] * p[j][0], jump[j][i] * p[i][0]
            if max(x, y) > 1e-290:
                total += (x - y) * math.log(x / y) if min(x, y) > 0 else math.inf
    return total
"""
# The product of Eq. (29) is stable in doubles, and also holds where the closed form is 0/0.
JUMPS = f"""{_PRODUCT}
def _jumps(n, V, B, C, H):
    if n == 1:
        return V
    for _ in range(n - 2):
        B = _product(H, B)
    return _product(C, B)
"""
DENSITIES = """
def _jumps(t, V, B, C, H):
    psi = mpmath.matrix(C) * mpmath.expm(mpmath.matrix(H) * t) * mpmath.matrix(B)
    return [[float(x) for x in row] for row in psi.tolist()]
"""
SERIES = f"""{_PRODUCT}{_TERMS}
def _excursions(p, B, C, H, exits):
    # All later terms are lumped into one; stop when doubling their start changes nothing.
    total, count, last = 0.0, 0, -1.0
    while True:
        for _ in range(max(count, 8 * len(H))):
            total += _terms(_product(C, B), p)
            B = _product(H, B)
            count += 1
        estimate = total + _terms(_product(exits, B), p)
        if not abs(estimate - last) > 1e-14 * estimate + 1e-30:
            return estimate
        last = estimate
"""
INTEGRAL = f"""{_TERMS}
def _excursions(p, B, C, H):
    B, C, H = mpmath.matrix(B), mpmath.matrix(C), mpmath.matrix(H)
    cuts = [0, 0.01 / mpmath.mnorm(H, 1)]
    while cuts[-1] < 50 * mpmath.mnorm(H**-1, 1):
        cuts.append(4 * cuts[-1])
    return float(mpmath.quad(lambda t: _terms((C * mpmath.expm(H * t) * B).tolist(), p), cuts))
"""
