"""The paper's methods for Kerr: a radial and an angular matrix, singular at the same ω and A."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import add, mul

import mpmath
from flint import acb, acb_mat, arb, ctx, fmpq

from qnmlib.black_holes.kerr import ANGULAR, RADIAL, Kerr, angular, radial
from qnmlib.black_holes.schwarzschild import ZERO
from qnmlib.equation import Alphas, Equation
from qnmlib.errors import ConvergenceError, InputError, whole_number
from qnmlib.frequency import Frequency
from qnmlib.methods import LeastSquares
from qnmlib.methods.base import Method, checked_method
from qnmlib.numerics.arithmetic import MAX_DIGITS, bits_for, to_acb, to_mpc


@dataclass(frozen=True, kw_only=True)
class KerrRoot(Frequency):
    """A common root of a method's radial and angular matrices.

    Attributes:
        A_mp: The separation constant, with all its digits.
    """

    A_mp: mpmath.mpc

    @property
    def A(self) -> complex:
        """The separation constant, rounded to a Python complex."""
        return complex(self.A_mp)


def _matrices(method: Method, rows: Alphas, bits: int) -> list[acb_mat]:
    """One matrix for each row of α's. A method is linear in them, so M is their weighted sum."""
    template = Equation(name="Kerr", inputs={}, far_end="flat", radius=fmpq(1))
    first, second, ends = (
        method.matrices(replace(template, polynomials=three), bits)  # in place of the powers of s
        for three in (rows[:3], rows[3:], [[ZERO] * 3] * 3)
    )
    second[0] -= ends[0]  # rows that say Ξ = 0 are to count once
    return [acb_mat(M).mid() for M in first + second]


def _traces(matrices: Sequence[acb_mat], weights: Sequence[acb]) -> list[acb]:
    """The derivative of log det M by each weight: tr(M⁻¹ Mᵢ), by Jacobi's formula."""
    M = reduce(add, map(mul, matrices, weights)).mid()
    inverse = M.solve(M**0, nonstop=True, algorithm="approx").transpose().entries()
    return [sum(map(mul, inverse, part.entries()), acb(0)).mid() for part in matrices]


def kerr_root(hole: Kerr, method: Method, omega: complex, A: complex, digits: int) -> KerrRoot:
    """Newton's method on both determinants at once. See :meth:`Kerr.root`."""
    if isinstance(checked_method(method), LeastSquares):
        raise InputError("method must be linear in the equation, which LeastSquares is not")
    bits = bits_for(whole_number("digits", digits, 1, MAX_DIGITS)) + 60
    size = _matrices(method, RADIAL, 8)[0].nrows()
    with ctx.workprec(bits + 160 + 8 * size):
        both = [_matrices(method, rows, ctx.prec) for rows in (RADIAL, ANGULAR)]
        a, b, h = acb(arb(hole.spin)), hole.b, arb(2) ** -(bits + 8)

        def weights(w: acb, A: acb) -> list[list[acb]]:  # at w = 2Mω
            z = w * -1j
            u = (z + a * (1j * hole.m)) / b
            return [radial(hole.s, hole.m, a, b, z, u, A), angular(hole.s, hole.m, a * w / 2, A)]

        point = [to_acb("omega", omega) * 2 * hole.mass, to_acb("A", A)]
        for _ in range(60):
            w, constant = (z + h for z in point)  # beside the root, where M has an inverse
            here, *shifted = (
                weights(w, constant),
                weights(w + h, constant),
                weights(w, constant + h),
            )
            jacobian = []
            for i, matrices in enumerate(both):
                traces = _traces(matrices, here[i])
                changes = ([p - q for p, q in zip(s[i], here[i], strict=True)] for s in shifted)
                jacobian.append([(sum(map(mul, traces, d)) / h).mid() for d in changes])
            (p, q), (r, s) = jacobian
            steps = [z / (p * s - q * r).mid() for z in (s - q, p - r)]
            point = [(w - steps[0]).mid(), (constant - steps[1]).mid()]
            if not all(z.is_finite() for z in point):
                break
            if abs(steps[0]) + abs(steps[1]) < abs(w) * h * 2**40:
                return KerrRoot(
                    omega_mp=to_mpc(point[0] / (2 * hole.mass)),
                    w_mp=to_mpc(point[0] * (1 + b) / 2),
                    A_mp=to_mpc(point[1]),
                )
    raise ConvergenceError(
        f"{method} reaches no root from ω = {complex(omega):.6g} and A = {complex(A):.6g}; "
        "start nearer to one, or use find_modes, which needs no guess"
    )
