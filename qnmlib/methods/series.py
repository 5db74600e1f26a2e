"""Methods on the Frobenius series Ψ = Σ a_k x^k at the horizon."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from flint import acb, acb_poly, arb, ctx, fmpq, fmpq_mat, fmpq_poly

from qnmlib.arithmetic import rounded
from qnmlib.equation import Equation, X
from qnmlib.errors import whole_number

MAX_ORDER = 300


@dataclass(frozen=True, kw_only=True)
class Series:
    """The series up to a_N. Rows 0…N − 1 are its recurrence; subclasses choose the last row."""

    order: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "order", whole_number("order", self.order, 2, MAX_ORDER))

    def last_row(self, residuals: list[fmpq_poly]) -> list[fmpq]:
        """The condition that closes the system, from the residual that each x^k leaves."""
        raise NotImplementedError

    def is_exact(self, equation: Equation) -> bool:
        return equation.exact

    def matrices(self, equation: Equation, bits: int) -> list[fmpq_mat]:
        powers = [X**k for k in range(self.order + 1)]
        matrices = []
        for alpha in equation.about_horizon(type(self).__name__):
            if not equation.exact:
                with ctx.workprec(bits + 64):
                    alpha = [fmpq_poly([rounded(arb(c), bits) for c in p.coeffs()]) for p in alpha]
            a0, a1, a2 = alpha
            R = [a2 * u.derivative().derivative() + a1 * u.derivative() + a0 * u for u in powers]
            recurrence = [[r[k] for r in R] for k in range(self.order)]
            matrices.append(fmpq_mat([*recurrence, self.last_row(R)]))
        return matrices

    def psi(self, equation: Equation, vector: Sequence[acb]) -> Callable[[acb], acb]:
        polynomial = acb_poly(list(vector))
        return lambda x: polynomial(1 - x if equation.horizon else x)


@dataclass(frozen=True, kw_only=True)
class HorowitzHubeny(Series):
    """The generalised Horowitz–Hubeny method: the cut series obeys eq. 2.7 at the far end.

    The paper cites this method without stating it; this reading reproduces its Table I.

    Args:
        order: N, the last power of the series: 2 to 300.
    """

    def last_row(self, residuals: list[fmpq_poly]) -> list[fmpq]:
        return [r(1) for r in residuals]


@dataclass(frozen=True, kw_only=True)
class ContinuedFraction(Series):
    """The continued fraction in matrix form, eqs. A.8 and A.9: the recurrence with a_(N+1) = 0.

    The matrix is tridiagonal for Schwarzschild's axial equation, and banded for others.

    Args:
        order: N, the last power of the series, so that the matrix has N + 1 rows: 2 to 300.
    """

    def last_row(self, residuals: list[fmpq_poly]) -> list[fmpq]:
        return [r[self.order] for r in residuals]
