"""Two plain solvers that share no code with the library, to judge it by.

Both solve f(fΦ′)′ + ((ω − qφ)² − fU)Φ = 0 outside a horizon at r = 1. The functions take arrays.
"""

import numpy as np
from scipy.linalg import eig
from scipy.optimize import brentq


def chebyshev(n):
    """The nodes of the first kind on (0, 1), and the differentiation matrix."""
    angles = np.pi * (np.arange(n) + 0.5) / n
    x, weights = (1 - np.cos(angles)) / 2, np.sin(angles) * (-1.0) ** np.arange(n)
    D = weights / weights[:, None] / (x[:, None] - x + np.eye(n)) * (1 - np.eye(n))
    return x, D - np.diag(D.sum(axis=1))


def eigenproblem(f, U, shift, length, n):
    """All eigenvalues, and the weight of each field in them, on the ray r = 1 + length·x/(1 − x).

    Φ = (1 − 1/r)^(−i(ω − qφ(1))/f′(1)) (1 − x) ψ, and ψ is a polynomial in x.
    """
    x, Dx = chebyshev(n)
    r = 1 + length * x / (1 - x)
    D = ((1 - x) ** 2 / length)[:, None] * Dx - np.diag((1 - x) / length)  # d/dr on (1 − x)ψ
    h = 1e-3
    slope = sum(f(r + h * z) / z for z in 1j ** np.arange(4)) / (4 * h)
    two_kappa = (sum(f(1 + h * z) / z for z in 1j ** np.arange(4)) / (4 * h)).real
    F, g, at_horizon = f(r), 1 / (r * (r - 1)), shift(1.0)
    dg, a, lag = -(2 * r - 1) * g * g, -1j / two_kappa, at_horizon - shift(r)
    # With ν = ω − qφ(1), the equation is M₀ + νM₁ + ν²M₂, and each row is divided by f.
    M0 = F[:, None] * D @ D + slope[:, None] * D + np.diag(lag**2 / F)
    M1 = (2 * a * F * g)[:, None] * D + np.diag(a * (F * dg + slope * g) + 2 * lag / F)
    M2 = a * a * F * g * g + 1 / F
    potential = np.array(U(r), dtype=complex)
    potential = potential if potential.ndim == 3 else potential[None, None]
    N = len(potential)
    M0 = np.kron(np.eye(N), M0) - np.block([[np.diag(entry) for entry in row] for row in potential])
    M1, M2 = np.kron(np.eye(N), M1), np.diag(np.tile(M2, N))
    scale, zero, one = 1 / abs(M0).max(axis=1)[:, None], 0 * M0, np.eye(N * n)
    A = np.block([[zero, one], [-scale * M0, -scale * M1]])
    values, vectors = eig(A, np.block([[one, zero], [zero, scale * M2]]))
    shares = (abs(vectors[: N * n]) ** 2).reshape(N, n, -1).sum(axis=1)
    keep = np.isfinite(values)
    return values[keep] + at_horizon, (shares / shares.sum(axis=0))[:, keep]


def dense(f, U, shift=lambda r: 0 * r, length=14, angle=1.0, n=70, tolerance=1e-6):
    """The eigenvalues that stay put as the grid and the ray change, and the fields' weights."""
    fine, shares = eigenproblem(f, U, shift, length * np.exp(1j * angle), n)
    other, _ = eigenproblem(f, U, shift, 0.87 * length * np.exp(0.94j * angle), n - 9)
    stable = abs(fine[:, None] - other).min(axis=1) < tolerance * abs(fine)
    return fine[stable], shares[:, stable]


def mismatch(f, U, rates):
    """The Wronskian of the decaying solutions at ω = i·rate, by a fourth-order Magnus method.

    The variable is u = log(r − 1), and the state is (Φ, dΦ/dr*). It is real, and of order 1.
    """
    rates = np.atleast_1d(rates)[:, None]

    def integrated(first, last):
        u, h = np.linspace(first, last, 2049, retstep=True)
        nodes = (np.exp(u[:-1] + h * (0.5 + sign / 12**0.5)) for sign in (-1, 1))
        (a1, b1), (a2, b2) = ((z / f(1 + z), z * (U(1 + z) + rates**2 / f(1 + z))) for z in nodes)
        a, b = h * (a1 + a2) / 2 + 0 * b1, h * (b1 + b2) / 2
        c = 3**0.5 / 12 * h * h * (a2 * b1 - a1 * b2)
        root = np.sqrt(a * b + c * c + 1e-300j)
        cosh, sinh = 1 + np.exp(-2 * root), -np.expm1(-2 * root) / root  # each times e^(−root)
        T = np.array([[cosh + sinh * c, sinh * a], [sinh * b, cosh - sinh * c]])
        T = np.moveaxis((T * np.exp(1j * root.imag)).real, (0, 1), (2, 3))
        while T.shape[1] > 1:
            T = T[:, 1::2] @ T[:, ::2]
            T /= abs(T).max(axis=(2, 3), keepdims=True)
        return T[:, 0]

    k = np.sqrt(rates[:, 0] ** 2 + U(np.exp(27.0)))
    Y_in = integrated(-27, 1) @ np.array([1 + 0 * k, rates[:, 0]]).T[..., None]
    Y_out = integrated(27, 1) @ np.array([1 + 0 * k, -k]).T[..., None]
    Y_in, Y_out = (Y[..., 0] / np.linalg.norm(Y, axis=1) for Y in (Y_in, Y_out))
    return Y_in[:, 1] * Y_out[:, 0] - Y_in[:, 0] * Y_out[:, 1]


def growth_rates(f, U):
    """Every rate from 1e-9 to 8 at which the mismatch changes sign, the fastest first."""
    rates = np.append(np.linspace(8, 0.2, 40), np.geomspace(0.1, 1e-9, 9))
    signs = np.sign(mismatch(f, U, rates))
    return [
        brentq(lambda rate: mismatch(f, U, rate)[0], rates[i + 1], rates[i], xtol=1e-14)
        for i in np.flatnonzero(signs[1:] != signs[:-1])
    ]
