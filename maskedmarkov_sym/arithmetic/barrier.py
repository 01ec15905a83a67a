"""Interior-point methods for convex programs, in doubles. They steer searches, and prove nothing.

Both methods follow the central path of a logarithmic barrier with Newton steps; see Boyd and
Vandenberghe, Convex Optimization, chapter 11.

`central_path` is the primal barrier method. It takes any barrier, also that of a matrix inequality,
and every iterate is feasible. It must start from a feasible point.

`solve` is the primal-dual method, with Mehrotra's predictor-corrector rule. It takes only scalar
constraints, but may start anywhere. So it goes on from the solution of a nearby program, which is
seldom feasible, and then needs only a few steps.

SciPy is imported where it is used, because the fit of two hidden states must start without it.
"""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np

from .kinds import Floats, Integers

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_MOST_STEPS = 120
_MOST_WARM_STEPS = 25  # a warm start that needs more is no better than none
_TO_BOUNDARY = 0.97


class BarrierProblem(Protocol):
    """What the primal method needs. `weight` is that of the barrier against the objective."""

    def cost(self, x: Floats, weight: float) -> float:
        """The barrier less objective/weight. It is not finite unless x is strictly feasible."""

    def newton_step(self, x: Floats, weight: float) -> tuple[Floats, float]:
        """The step on that cost, and the square of the Newton decrement."""


class PathRules(NamedTuple):
    """How the primal method lowers the weight, and how its backtracking line search goes."""

    steps: int
    centred: float  # a squared decrement below this counts as on the path
    shrink: float  # divides the weight then
    backtrack: float  # divides a step that fails
    trials: int  # of one step
    least_weight: float = 0
    armijo: float = 0  # the share of the predicted decrease that a step must reach
    overshoot: float = 1  # a step so many times as long must still be feasible


def central_path(
    problem: BarrierProblem, x: Floats, weight: float, rules: PathRules
) -> Iterator[tuple[Floats, float, bool]]:
    """After each step: the point, its weight, and whether it is centred. Stop when it will do."""
    for _ in range(rules.steps):
        (step, decrement), now = problem.newton_step(x, weight), problem.cost(x, weight)
        share, is_centred = 1.0, True  # If no step helps, doubles can get no nearer.
        for _ in range(rules.trials):
            if problem.cost(x + share * step, weight) < now - rules.armijo * share * decrement and (
                rules.overshoot == 1
                or problem.cost(x + rules.overshoot * share * step, weight) < np.inf
            ):
                x, is_centred = x + share * step, decrement < rules.centred
                break
            share /= rules.backtrack
        yield x, weight, is_centred
        if is_centred:
            if weight <= rules.least_weight:
                return
            weight = max(weight / rules.shrink, rules.least_weight)


class SparseRows:
    """A sparsity pattern: `columns[k]` are the few unknowns that the row k holds.

    Such tall, narrow tables are quickest in Fortran order.
    """

    def __init__(self, columns: Floats | Integers, unknowns: int) -> None:
        self.columns, self.unknowns = columns.astype(int, order="F"), unknowns

    def matrix(self, coefficients: Floats) -> "csr_array":
        from scipy.sparse import csr_array

        starts = np.arange(0, self.columns.size + 1, self.columns.shape[1], dtype=np.int32)
        content = coefficients.ravel(), self.columns.ravel().astype(np.int32), starts
        return csr_array(content, shape=(len(self.columns), self.unknowns))

    def times(self, coefficients: Floats, x: Floats) -> Floats:
        """Each row's coefficients times its unknowns."""
        return np.asarray(np.einsum("...kj,kj->...k", coefficients, x.take(self.columns.T).T))

    def summed(self, coefficients: Floats) -> Floats:
        """The rows added up, as one coefficient for each unknown."""
        return np.bincount(self.columns.ravel("F"), coefficients.ravel("F"), self.unknowns).astype(
            float
        )

    def gram_matrix(self, *coefficients: Floats) -> Floats:
        """The sum of the outer products of each row with itself."""
        return np.asarray(sum((x.T @ x).toarray() for x in map(self.matrix, coefficients)))


class Objective(NamedTuple):
    """A linear function `gains`·x, less two quadratic penalties.

    The `ridge` is tiny, and only keeps the unknowns finite. Gains that were measured also have
    `noise`: a multiple of their covariance, which acts on the last unknowns.
    """

    gains: Floats
    ridge: Floats
    noise: Floats | None = None

    def worth(self, x: Floats) -> float:
        """The value, less the penalty for its noise."""
        return float(self.gains @ x - x @ self._times_noise(x) / 2)

    def value(self, x: Floats) -> float:
        return float(self.worth(x) - self.ridge @ x**2 / 2)

    def gradient(self, x: Floats) -> Floats:
        return self.gains - self.ridge * x - self._times_noise(x)

    def add_curvature(self, matrix: Floats) -> None:
        """Add minus the Hessian to a matrix."""
        matrix.flat[:: len(matrix) + 1] += self.ridge
        if self.noise is not None:
            matrix[-len(self.noise) :, -len(self.noise) :] += self.noise

    def _times_noise(self, x: Floats) -> Floats:
        product = np.zeros(len(x))
        if self.noise is not None:
            product[-len(self.noise) :] = self.noise @ x[-len(self.noise) :]
        return product


class Linearised(NamedTuple):
    """The constraints at one point. The k-th has the Hessian r rᵀ, with r = `hessian_roots[k]`."""

    values: Floats
    jacobian: Floats
    hessian_roots: Floats


class ConvexProgram(Protocol):
    """What the primal-dual method needs: maximise `objective` where no constraint is positive."""

    objective: Objective

    @property
    def grid(self) -> SparseRows: ...
    def values(self, x: Floats) -> Floats: ...
    def linearised(self, x: Floats) -> Linearised: ...
    def trusted_share(self, x: Floats, step: Floats, slack: Floats) -> float: ...


class Point(NamedTuple):
    """The unknowns, and for each constraint its slack and its Lagrange multiplier.

    `value` is the objective with a logarithmic barrier, which is smooth in the program's data.
    """

    x: Floats
    slack: Floats
    multipliers: Floats
    value: float = -np.inf


def solve(program: ConvexProgram, gap: float, start: Point | None = None) -> Point:
    """The point on the central path that is `gap` short of the optimum.

    If the steps do not settle, its value is −∞.
    """
    if start:
        found = _follow(program, gap, _warm_start(program, start), _MOST_WARM_STEPS)
        if np.isfinite(found.value):
            return found
    return _follow(program, gap, _cold_start(program), _MOST_STEPS)


def _follow(program: ConvexProgram, gap: float, point: Point, steps: int) -> Point:
    target = gap / len(point.slack)
    for _ in range(steps):
        x, slack, multipliers, _ = point
        newton = _Newton(program, point)
        is_near = slack @ multipliers <= 2 * gap
        step = newton.step(np.full(len(slack), target) if is_near else newton.corrector(target))
        if not np.isfinite(step.x).all():
            break
        share = min(_step_to_boundary(slack, step.slack), program.trusted_share(x, step.x, slack))
        dual_share = _step_to_boundary(multipliers, step.multipliers)
        point = Point(
            x + share * step.x,
            slack + share * step.slack,
            multipliers + dual_share * step.multipliers,
        )
        if is_near and min(share, dual_share) > 0.7 and newton.second_order(step) < gap / 10:
            return point._replace(value=_barrier_value(program, point, target))
    return point._replace(value=-np.inf)


def _barrier_value(program: ConvexProgram, point: Point, weight: float) -> float:
    """The multipliers make up, to first order, for what the constraints still miss."""
    x, slack, multipliers, _ = point
    objective = program.objective.value(x)
    return float(
        objective - multipliers @ (program.values(x) + slack) + weight * np.log(slack).sum()
    )


def _cold_start(program: ConvexProgram) -> Point:
    """The slacks follow the scales of the constraints, which can differ by many decades."""
    x = np.zeros(program.grid.unknowns)
    scales = np.linalg.norm(program.linearised(x).jacobian, axis=1).clip(1e-9)
    return Point(x, 2 * scales, 2 / (len(scales) * scales))


def _warm_start(program: ConvexProgram, old: Point) -> Point:
    """Back from the boundary by as much as the constraints have moved, or steps would be short."""
    values = program.values(old.x)
    slack, moved = np.maximum(abs(values), old.slack), abs(values + old.slack) @ old.multipliers
    return Point(old.x, slack, np.maximum(old.multipliers, 2 * moved / len(slack) / slack))


def _step_to_boundary(positive: Floats, change: Floats) -> float:
    """The largest share of a step, up to 1, that keeps these numbers positive."""
    return float(_TO_BOUNDARY / max(_TO_BOUNDARY, -(change / positive).min()))


class _Newton:
    """Newton's equations for the optimality conditions, reduced to the unknowns and factorised."""

    def __init__(self, program: ConvexProgram, point: Point) -> None:
        from scipy.linalg.lapack import dpotrf, dpotrs

        here = program.linearised(point.x)
        self.grid, self.here, self.point = program.grid, here, point
        self.scaling = point.multipliers / point.slack
        self.gradient = program.objective.gradient(point.x)
        jacobian = here.jacobian * np.sqrt(self.scaling)[:, None]
        hessian_roots = here.hessian_roots * np.sqrt(point.multipliers[:, None])
        matrix = self.grid.gram_matrix(jacobian, hessian_roots)
        # Some directions change nothing, such as a constant added to u. Rounding must not tip them.
        matrix.flat[:: len(matrix) + 1] *= 1 + 1e-13
        program.objective.add_curvature(matrix)
        factor, _ = dpotrf(matrix.T, lower=True, clean=False, overwrite_a=True)
        self._solve = partial(dpotrs, factor, lower=True)

    def corrector(self, least: float) -> Floats:
        """Mehrotra's rule: a trial step to the optimum tells how far to aim, and corrects it."""
        _, slack, multipliers, _ = self.point
        trial = self.step(np.zeros(len(slack)))
        shares = (
            _step_to_boundary(slack, trial.slack),
            _step_to_boundary(multipliers, trial.multipliers),
        )
        mean = slack @ multipliers / len(slack)
        # Far from the path the correction can be wild, and would throw the point further out.
        correction = (shares[0] * shares[1]) ** 0.5 * trial.slack * trial.multipliers
        aim = max(least, mean * max((1 - min(shares)) ** 2, 0.02))
        return np.asarray(aim - correction.clip(-10 * mean, 10 * mean))

    def second_order(self, step: Point) -> float:
        """The terms of second order that a step neglects."""
        curved = self.grid.times(self.here.hessian_roots, step.x)
        return float(abs(step.slack * step.multipliers).sum() + self.point.multipliers @ curved**2)

    def step(self, aim: Floats) -> Point:
        """Towards the point at which each slack times its multiplier is `aim`."""
        (values, jacobian, _), (_, slack, multipliers, _) = self.here, self.point
        estimate = aim / slack + self.scaling * (values + slack)
        change, _ = self._solve(self.gradient - self.grid.summed(estimate[:, None] * jacobian))
        moved = self.grid.times(jacobian, change)
        return Point(change, -values - slack - moved, estimate + self.scaling * moved - multipliers)
