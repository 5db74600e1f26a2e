"""What others do. Each returns w = ω r_h, with settings that just reach the digits asked for."""

from collections.abc import Sequence
from typing import Any

import mpmath
from flint import fmpq, fmpq_mat
from qnm.schwarzschild.overtonesequence import SchwOvertoneSeq
from qnm.spinsequence import KerrSpinSeq

from qnmlib.equation import Equation


def qnm_overtones(ls: Sequence[int]) -> list[complex]:
    """Schwarzschild's n = 0…7 by the qnm package."""
    found = []
    for l in ls:
        sequence = SchwOvertoneSeq(s=-2, l=l, n_max=7)
        sequence.solver.set_params(cf_tol=1e-14, Nr_max=100_000)
        sequence.find_sequence()
        found += [2 * omega for omega in sequence.omega]
    return found


def qnm_spins(l: int, m: int, n: int, spins: Sequence[float]) -> list[complex]:
    """One of Kerr's modes by the qnm package; this one is ω. The path is found to few digits."""
    sequence = KerrSpinSeq(s=-2, l=l, m=m, n=n, a_max=max(spins))
    sequence.do_find_sequence()
    sequence.solver.set_params(cf_tol=1e-14, Nr_max=100_000)
    return [sequence(a, resolve_if_found=True)[0] for a in spins]


def _real(fraction: fmpq) -> Any:
    return mpmath.mpf(int(fraction.p)) / int(fraction.q)


def _eigenvalues(M0: Any, M1: Any, M2: Any) -> list[Any]:
    """The roots w = is of M₀ + M₁s + M₂s², from its companion matrix."""
    n, inverse = M0.rows, M2**-1
    companion = mpmath.zeros(2 * n)
    companion[:n, n:] = mpmath.eye(n)
    companion[n:, :n], companion[n:, n:] = -inverse * M0, -inverse * M1
    return [1j * s for s in mpmath.eig(companion, left=False, right=False)]


def mpmath_eig(matrices: Sequence[fmpq_mat]) -> list[Any]:
    """All roots of a method's matrix. At 37 nodes, 50 working digits would leave only 17 right."""
    with mpmath.workdps(65):
        rows = ([[_real(e) for e in r] for r in M.tolist()] for M in matrices)
        return _eigenvalues(*map(mpmath.matrix, rows))


def continued_fraction(guesses: Sequence[complex], digits: int) -> list[Any]:
    """Schwarzschild's l = 2 by Leaver's n-th inversion, with Nollert's tail to 1/k."""

    def mismatch(w: Any, n: int, depth: int) -> Any:
        s = -1j * w
        alpha0, beta1, beta0, gamma0 = 2 * s + 1, 8 * s + 2, 8 * s * s + 4 * s + 3, 4 * s * s - 4
        gamma1 = 4 * s
        ratio = 1 - mpmath.sqrt(2 * s / depth) + (2 * s - 0.75) / depth  # a_(k+1)/a_k
        for k in range(depth, n, -1):
            ratio = (k * (k + gamma1) + gamma0) / (
                k * (2 * k + beta1) + beta0 - (k + 1) * (k + alpha0) * ratio
            )
        upward = mpmath.inf
        for k in range(n + 1):
            below = k * (2 * k + beta1) + beta0 - (k * (k + gamma1) + gamma0) / upward
            upward = below / ((k + 1) * (k + alpha0))
        return upward - ratio

    found = []
    with mpmath.workdps(digits + 6):
        for n, guess in enumerate(guesses):
            # The error is about exp(−4 Re √(2s·depth)), less what the tail gains.
            depth = int((2.3 * (digits - 2.5) / (4 * ((-2j * guess) ** 0.5).real)) ** 2)
            before, w = mpmath.mpc(guess) + max(1e-12, 10 ** (-digits / 2)), mpmath.mpc(guess)
            f_before = mismatch(before, n, depth)
            while abs(w - before) > 10 ** (-digits / 1.6):  # a secant step gains half as many again
                f = mismatch(w, n, depth)
                before, f_before, w = w, f, w - f * (w - before) / (f - f_before)
            found.append(w)
    return found


def chebyshev(equation: Equation, sizes: tuple[int, int], digits: int, count: int) -> list[Any]:
    """Collocate on two Chebyshev grids, and keep the least damped roots on which they agree.

    The grids lie on the ray x/(1 − x) = cy/(1 − y), which is turned into the complex plane. That
    favours the peer: on the real ray, 72 nodes give Hayward's n = 2 fewer than seven digits.
    """
    c = mpmath.mpc(1.2, 0.9)

    def alphas(x: Any) -> list[list[Any]]:  # the peer is spared deriving the equation
        rows = equation.about_horizon("the benchmark")
        return [[sum(_real(c) * x**i for i, c in enumerate(p.coeffs())) for p in r] for r in rows]

    def roots(n: int) -> list[Any]:
        nodes = [(1 - mpmath.cospi(mpmath.mpf(j) / (n - 1))) / 2 for j in range(n)]
        weights = [(-1) ** j * (2 if j in (0, n - 1) else 1) for j in range(n)]
        D = mpmath.zeros(n)
        for i in range(n):
            for j in set(range(n)) - {i}:
                D[i, j] = weights[i] / (weights[j] * (nodes[i] - nodes[j]))
                D[i, i] -= D[i, j]
        D = mpmath.diag([(1 + (c - 1) * y) ** 2 / c for y in nodes]) * D  # d/dx
        powers = mpmath.eye(n), D, D * D
        values = [alphas(c * y / (1 + (c - 1) * y)) for y in nodes]
        return _eigenvalues(
            *(
                sum(mpmath.diag([v[j][k] for v in values]) * powers[k] for k in range(3))
                for j in range(3)
            )
        )

    with mpmath.workdps(digits + 20):
        coarse, fine = map(roots, sizes)
        kept = [z for z in fine if min(abs(z - y) for y in coarse) < abs(z) / 10**digits]
    return sorted((z for z in kept if z.real > 1e-3), key=lambda z: -z.imag)[:count]
