"""The angular Teukolsky equation of the Kerr–de Sitter metric, in the spherical harmonics.

With x = cos θ, α = Λa²/3, Ξ = 1 + α, p = 1 + αx² and c = aω, the equation is

    (p(1 − x²)S′)′ + [λ − s(1 − α) − ναx² + 4sxΞ(mα − cΞ)/p] S
                   − Ξ²(m + sx − (1 − x²)c)² S/p(1 − x²) = 0.

The coupling ν is 2 for a conformal field, and 0 for a minimally coupled scalar. The separation
constant is A = λ − 2s(1 − α) − Ξ²(c² − 2cm), which is that of Kerr at Λ = 0. It is an eigenvalue of

    (pE + Ep)/2 + W₀ + cW₁ + c²W₂,

where E is diagonal, with the entries k(k + 1) − s(s + 1), and each W is a rational function of the
tridiagonal matrix x. The sum is symmetric, so Rayleigh quotient iteration converges cubically.

Source: Suzuki, Takasugi and Umetsu, Prog. Theor. Phys. 100, 491 (1998), in the form that Hatsuda
gives, Class. Quantum Grav. 38, 025015 (2021); both are quoted second-hand.
"""

import math
import operator
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from flint import acb, acb_mat, arb, arb_mat, ctx, fmpq

from qnmlib.numerics.arrays import Points, Reals
from qnmlib.ode.spheroidal import AngularOperator, multipoles, tridiagonal
from qnmlib.zeros.iteration import newton


def de_sitter_multipoles(s: int, l: int, m: int, c: float, digits: float, alpha: float) -> range:
    """Return enough harmonics, which converge only geometrically, because of the zeros of p."""
    ks = multipoles(s, l, m, c + alpha * l, digits)
    bernstein_ellipse = (1 + math.sqrt(1 + alpha)) / math.sqrt(alpha + 1e-300)
    reach = max(ks.stop - l, math.ceil(digits / 2 / math.log10(bernstein_ellipse) + alpha * l))
    return range(max(abs(s), abs(m), l - reach), l + reach + 1)


class DeSitterOperator(AngularOperator):
    """The equation for α and the coupling ν, truncated to the harmonics ``ks``."""

    def __init__(self, s: int, m: int, ks: range, alpha: fmpq, coupling: int) -> None:
        super().__init__(s, m, ks)
        self.alpha, self.coupling = alpha, coupling
        self._in_balls: dict[int, list[acb_mat]] = {}

    def _terms(
        self, x: Any, E: Any, one: Any, alpha: Any, times: Callable[..., Any], inverse: Any
    ) -> list[Any]:
        """Return the coefficients of 1, c and c², for matrices that ``times`` multiplies."""
        s, m, Xi = self.s, self.m, 1 + alpha
        square = times(x, x)
        p, spin_term = one + square * alpha, one * m**2 + x * (2 * m * s) + square * s**2
        over_p = inverse(p)
        polynomial_part = one * (s + 1) + square * (s + self.coupling - 3) + spin_term
        W0 = (polynomial_part + times(spin_term - x * (4 * s * m), over_p) * Xi) * alpha
        W1 = times(x * s + square * (m * alpha), over_p) * (2 * Xi**2)
        W2 = times(square, over_p) * -(Xi**3)
        return [(times(p, E) + times(E, p)) / 2 + W0, W1, W2]

    @cached_property
    def _in_floats(self) -> Reals:
        x, E = tridiagonal(self._diagonal, self._off_diagonal), np.diag(self._E)
        alpha = float(arb(self.alpha))
        return np.array(self._terms(x, E, np.eye(len(x)), alpha, operator.matmul, np.linalg.inv))

    def _matrix(self, c: Any) -> Points:
        return np.tensordot(np.power.outer(c, range(3)), self._in_floats, 1)

    def eigenvalues(self, c: complex) -> Points:
        return np.linalg.eigvals(self._matrix(c)).astype(complex)

    def eigenvalue_in_floats(self, c: Points, guess: Points) -> Points:
        matrices, one = self._matrix(c), np.eye(len(self.ks))
        vectors = np.cos(np.arange(len(one)))[:, None] + np.zeros((len(c), 1, 1), dtype=complex)

        def correction(A: Points, steps: int = 1) -> Points:
            shift = A * (1 + 1e-13j) + 1e-13j  # so that the matrix is never exactly singular
            for _ in range(steps):
                vectors[:] = np.linalg.solve(matrices - shift[:, None, None] * one, vectors)
                vectors[:] /= np.sqrt((vectors * vectors).sum(axis=1, keepdims=True))
            return A - (vectors * (matrices @ vectors)).sum(axis=(1, 2))

        # Two steps at a fixed shift select the eigenvalue that is nearest to the guess.
        return newton(correction, guess - correction(guess, steps=2), 1e-6)

    def eigenvalue_in_balls(self, c: acb, guess: acb) -> acb:
        M0, M1, M2, one = self._matrices_in_balls()
        matrix = (M0 + (M1 + M2 * c) * c).mid()
        start = self._nearest_vector(complex(c), complex(guess))
        vector = acb_mat([[entry] for entry in start.tolist()])

        def correction(A: acb) -> acb:
            nonlocal vector
            shift = A + acb(0, arb(2) ** (-ctx.prec // 2))  # as in floats
            vector = (matrix - one * shift).solve(vector, True, "approx").mid()
            row = vector.transpose()
            return A - (row * matrix * vector)[0, 0].mid() / (row * vector)[0, 0].mid()

        return newton(correction, guess, arb(2) ** (-ctx.prec // 2 - 4))

    def _matrices_in_balls(self) -> list[acb_mat]:
        if ctx.prec not in self._in_balls:
            x, E, one = (arb_mat(len(self.ks), len(self.ks)) for _ in range(3))
            for i, (cosine, square) in enumerate(self.cosines):
                x[i, i], E[i, i], one[i, i] = arb(cosine), self._exact[i][0], 1
                if i:
                    x[i, i - 1] = x[i - 1, i] = arb(square).sqrt()
            terms = self._terms(x, E, one, arb(self.alpha), operator.mul, arb_mat.inv)
            self._in_balls[ctx.prec] = [acb_mat(term.mid()) for term in (*terms, one)]
        return self._in_balls[ctx.prec]

    def _nearest_vector(self, c: complex, A: complex) -> Points:
        constants, vectors = np.linalg.eig(self._matrix(c))
        return vectors[:, abs(constants - A).argmin()]

    def eigenvector(self, c: complex, A: complex) -> Points:
        return self._nearest_vector(c, A)[:-1]
