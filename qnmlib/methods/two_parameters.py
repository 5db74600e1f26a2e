"""The paper's methods for two equations in two unknowns: both matrices are singular at once.

Each equation is a sum of fixed rows (α₀, α₁, α₂) of polynomials, times weights that hold the
unknowns. A method is linear in the α's, so its matrix is the same sum of one matrix for each row.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce
from operator import add, mul, sub

from flint import acb, acb_mat, arb, ctx, fmpq, fmpq_poly

from qnmlib.equation import Alphas, Equation
from qnmlib.errors import InputError
from qnmlib.methods.base import Method, checked_method
from qnmlib.methods.residual import LeastSquares
from qnmlib.numerics.arithmetic import bits_for

Weights = Callable[[acb, acb], Sequence[Sequence[acb]]]
"""From the two unknowns to the weight of each row, in each equation. A first row's is 1."""

MAX_STEPS = 60  # Newton's method needs about ten, if it converges at all
SPARE_BITS = 68  # by which the step of the difference quotients lies below the digits asked for
LAST_STEP = 2**40  # in units of that step: so short a one leaves the digits sure
GUARD_BITS, BITS_PER_ROW = 152, 8  # for inverting a matrix that is all but singular


def common_root(
    method: Method, equations: Sequence[Alphas], weights: Weights, guess: Sequence[acb], digits: int
) -> tuple[acb, acb] | None:
    """Newton's method on both determinants at once. None if it reaches no root."""
    if isinstance(checked_method(method), LeastSquares):
        raise InputError("method must be linear in the equation, which LeastSquares is not")
    bits = bits_for(digits) + SPARE_BITS
    size = _matrices(method, equations[0], 8)[0].nrows()
    with ctx.workprec(bits + GUARD_BITS + BITS_PER_ROW * size):
        both = [_matrices(method, rows, ctx.prec) for rows in equations]
        (x, y), h = (z.mid() for z in guess), arb(2) ** -bits
        for _ in range(MAX_STEPS):
            x, y = x + h, y + h  # beside the root, where M has an inverse
            here, *shifted = weights(x, y), weights(x + h, y), weights(x, y + h)
            jacobian = []
            for i, matrices in enumerate(both):
                traces = _traces(matrices, here[i])
                changes = (map(sub, there[i], here[i]) for there in shifted)
                jacobian.append([(sum(map(mul, traces, d)) / h).mid() for d in changes])
            (p, q), (r, s) = jacobian
            dx, dy = (z / (p * s - q * r).mid() for z in (s - q, p - r))
            x, y = (x - dx).mid(), (y - dy).mid()
            if not (x.is_finite() and y.is_finite()):
                break
            if abs(dx) + abs(dy) < abs(x) * h * LAST_STEP:
                return x, y
    return None


def _matrices(method: Method, rows: Alphas, bits: int) -> list[acb_mat]:
    """One matrix for each row. Three rows at a time stand in for the powers of s of an equation."""
    template = Equation(name="two parameters", inputs={}, far_end="flat", radius=fmpq(1))
    nothing = [[fmpq_poly()] * 3] * 3
    ends, *parts = (
        method.matrices(replace(template, polynomials=[*three, *nothing][:3]), bits)
        for three in ([], *(rows[i : i + 3] for i in range(0, len(rows), 3)))
    )
    for part in parts[1:]:
        part[0] -= ends[0]  # rows that say Ξ = 0 are to count once
    return [acb_mat(M).mid() for part in parts for M in part][: len(rows)]


def _traces(matrices: Sequence[acb_mat], weights: Sequence[acb]) -> list[acb]:
    """The derivative of log det M by each weight: tr(M⁻¹ Mᵢ), by Jacobi's formula."""
    M = reduce(add, map(mul, matrices, weights)).mid()
    inverse = M.solve(M**0, nonstop=True, algorithm="approx").transpose().entries()
    return [sum(map(mul, inverse, part.entries()), acb(0)).mid() for part in matrices]
