"""Attacks on a witness, in plain NumPy that shares no code with the package."""

import copy
from dataclasses import replace
from decimal import Decimal

import numpy as np
from scipy.optimize import minimize


def as_arrays(chain, names):
    owner = {state: name for name, states in chain.classes.items() for state in states}
    return np.array(chain.matrix, float), np.array([names.index(owner[x]) for x in chain.states])


def steady(matrix):
    """Of a stack of matrices."""
    size = matrix.shape[-1]
    balance = matrix - np.eye(size) * matrix.sum(axis=-2, keepdims=True)
    balance[..., 0, :] = 1
    return np.linalg.inv(balance)[..., 0]


def entropy(matrix):
    flux = np.maximum(matrix * steady(matrix)[..., None, :], 1e-300)
    return (flux * np.log(flux / flux.swapaxes(-1, -2))).sum(axis=(-1, -2))


class Plain:
    def __init__(self, inequality):
        self.continuous, self.backwards = inequality.continuous, inequality.backwards
        names = list(inequality.classes)
        self.meets = np.array([[(y, x) in inequality.steps for x in names] for y in names])
        steps = [[inequality.steps.get((y, x), (0, 0, 0, 0)) for x in names] for y in names]
        self.steps = np.array(steps, float)
        self.fading = np.array([(x.rate, x.rest) for x in inequality.classes.values()], float)

    def value(self, matrix, y):
        p, eye = steady(matrix), np.eye(len(y))
        go = matrix * p[..., None, :] / p[..., None] if self.backwards else matrix.swapaxes(-1, -2)
        a, b, V, W = np.moveaxis(self.steps[y[:, None], y], -1, 0)
        rate, rest = self.fading[y].T
        system = (np.diag(rate) if self.continuous else eye) - go * (b - a)
        z = np.linalg.solve(system, ((go * a).sum(axis=-1) + rate * rest)[..., None])[..., 0]
        counted = np.where(y[:, None] == y, eye, go) if self.continuous else go
        return (p[..., None] * counted * (V + W * z[..., None, :])).sum(axis=(-1, -2))


def least_margin(witness, sizes, starts, seed, steps=60):
    """The least ΔΣ minus the witness that local search finds, over chains of these sizes."""
    rng, count, least = np.random.default_rng(seed), len(witness.meets), np.inf
    for size in np.repeat(sizes, starts):
        y = np.append(np.arange(count), rng.integers(count, size=max(0, size - count)))
        allowed, eye = witness.meets[y[:, None], y], np.eye(len(y))

        def margin_and_slope(logs, y=y, allowed=allowed, eye=eye):
            moved = logs + 1e-6 * np.vstack([np.zeros(len(logs)), np.eye(len(logs))])
            matrix = np.exp(moved).reshape(-1, *eye.shape) * allowed
            if witness.continuous:
                matrix = matrix - eye * matrix.sum(axis=-2, keepdims=True)
            else:
                matrix = matrix / matrix.sum(axis=-2, keepdims=True)
            margins = entropy(matrix) - witness.value(matrix, y)
            return margins[0], (margins[1:] - margins[0]) / 1e-6

        start = rng.normal(size=eye.size) * 1.5
        bounds, options = [(-8, 8)] * eye.size, {"maxiter": steps}
        least = min(
            least, minimize(margin_and_slope, start, jac=True, bounds=bounds, options=options).fun
        )
    return least


def corruptions(content, chain, found):
    """Files with one number changed. If the value depends on it, the change raises the value."""
    inequality, arrays = found._inequality, as_arrays(chain, found.classes)
    claimed = Plain(inequality).value(*arrays)

    def changed(*path, by):
        damaged = place = copy.deepcopy(content)
        for key in path[:-1]:
            place = place[key]
        place[path[-1]] = str(Decimal(place[path[-1]]) + by)
        return damaged

    def claims_more(table, name, key, by):
        parts = dict(getattr(inequality, table))
        parts[name] = parts[name]._replace(**{key: getattr(parts[name], key) + by})
        return Plain(replace(inequality, **{table: parts})).value(*arrays) > claimed * 1.02

    for by in map(Decimal, ("0.3", "-0.3", "3", "-3")):
        for k, step in enumerate(content["steps"]):
            for key in ("a", "b", "V", "W"):
                if claims_more("steps", (step["from"], step["to"]), key, by):
                    yield key, changed("steps", k, key, by=by)
        for name in content["classes"]:
            for key in ("rate", "rest"):
                if chain.continuous and claims_more("classes", name, key, by):
                    yield key, changed("classes", name, key, by=by)
    for name, part in content["classes"].items():
        if (count := len(part["nodes"])) > 1:
            largest = max(abs(Decimal(x)) for x in (*part["u"], *part["psi"]))
            yield "u", changed("classes", name, "u", count // 2, by=largest)
            yield "psi", changed("classes", name, "psi", count // 2, by=largest)
            yield "nodes", changed("classes", name, "nodes", 0, by=Decimal(part["nodes"][1]) / 2)
