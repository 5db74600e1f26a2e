"""The transfer matrices of y″ = p y′ + q y across panels, for many values of w at once, in floats.

On each panel t runs from −1 to 1, and q is an N × N matrix that is a polynomial in w. The unknown
is u = y″ at the Gauss nodes. Integrating it twice turns the ODE into the integral equation

    u = K(w) u + B(w) (y, y′) at t = −1,

which is well conditioned. It is solved once, as a power series in w.

Source: Greengard, SIAM J. Numer. Anal. 28, 1071 (1991).
"""

from functools import cache
from math import gcd

import numpy as np
from numpy.polynomial import legendre

from qnmlib.numerics.arrays import Points, Reals

ORDER = 16
"""The number of nodes. At the ends of a panel the error is of twice this order, below rounding."""
MAX_TERMS = 200
"""The limit on the length of the series in w, of which a panel of a few radians needs about 30."""

NODES, WEIGHTS = legendre.leggauss(ORDER)
_TO_LEGENDRE = np.linalg.inv(legendre.legvander(NODES, ORDER - 1))


@cache
def _integration(times: int) -> Reals:
    """Return the matrix from values at the nodes to their integral from −1, there and at t = 1."""
    integrals = legendre.legint(_TO_LEGENDRE, times, lbnd=-1)
    return legendre.legvander(np.append(NODES, 1), ORDER - 1 + times) @ integrals


@cache
def _at_end(N: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the matrix from u to its part of (y, y′) at t = 1, and the free solutions there."""
    integrals = np.array([_integration(2)[-1], _integration(1)[-1]])
    return np.kron(integrals, np.eye(N)), np.kron([[1.0, 2], [0, 1]], np.eye(N))


def last_coefficients(q: Points, p: Points) -> Reals:
    """Return, for each panel, the largest of the last two Legendre coefficients of q and p."""
    last = _TO_LEGENDRE[-2:].T
    of_q = abs(q.transpose(1, 0, 3, 4, 2).reshape(-1, ORDER) @ last).reshape(len(p), -1).max(axis=1)
    return np.maximum(of_q, abs(p @ last).max(axis=1))


class TransferMatrices:
    """The transfer matrices of many panels, as series that converge for |w| up to about 1.

    Args:
        q: Its values as ``[power of w, panel, node, N, N]``.
        p: Its values as ``[panel, node]``.
        half: dz/dt for each panel.
    """

    def __init__(self, q: Points, p: Points, half: Points) -> None:
        powers = [j for j in range(len(q)) if j == 0 or q[j].any()]
        self._stride = gcd(*powers) or 1  # the series is one in w², if the equation is
        q, (count, _, N, _) = q[: max(powers) + 1 : self._stride], q.shape[1:]
        degree, size, p_matrix = len(q) - 1, ORDER * N, p[..., None, None] * np.eye(N)

        K = q[:, :, :, :, None] * _integration(2)[:-1, None, :, None]
        K[0] += p_matrix[:, :, :, None] * _integration(1)[:-1, None, :, None]
        B = np.concatenate([q, q * (NODES + 1)[:, None, None]], axis=-1)
        B[0, ..., N:] += p_matrix
        K, B = K.reshape(degree + 1, count, size, -1), B.reshape(degree + 1, count, size, -1)

        # u_m = G (B_m + Σ_j K_j u_(m−j)), where G is the inverse of 1 − K_0.
        G = np.linalg.inv(np.eye(size) - K[0])
        row = np.concatenate([*K[:0:-1], K[0, ..., :0]], axis=-1)  # K_degree, …, K_1
        series = np.empty((count, 16 * size, 2 * N), dtype=complex)
        for m in range(MAX_TERMS if degree else 1):
            if m * size == series.shape[1]:
                series = np.concatenate([series, np.empty_like(series)], axis=1)
            reach = min(m, degree) * size
            source = row[..., degree * size - reach :] @ series[:, m * size - reach : m * size]
            np.matmul(G, source + B[m] if m <= degree else source, series[:, m * size :][:, :size])
            latest = series[:, max(m + 1 - degree, 0) * size : (m + 1) * size]
            if m >= degree and m % 2 and abs(latest.view(float)).max() < 1e-17:
                break

        ends, free = _at_end(N)
        table = ends @ series[:, : (m + 1) * size].reshape(count, m + 1, size, -1).swapaxes(0, 1)
        table[0] += free
        table[..., N:, :N] /= half[:, None, None]  # from d/dt to d/dz
        table[..., :N, N:] *= half[:, None, None]
        self._shape = count, 2 * N, 2 * N
        self._table = np.ascontiguousarray(table.reshape(len(table), -1).T)

    def __call__(self, w: Points) -> Points:
        """Return the matrices that advance (y, dy/dz), as ``[panel, 2N, 2N, w]``."""
        powers = np.vander(w**self._stride, self._table.shape[1], increasing=True)
        return (self._table @ powers.T).reshape(*self._shape, len(w))
