"""Carrying the solutions of y″ = Py′ + Qy along a polygon, for many values of w at once, in floats.

P and Q are N × N matrices, and polynomials in w. On each panel, with t from −1 to 1, y″ is found by
collocation at Gauss's nodes. The panel's transfer matrix is worked out once, as a series in w.
"""

from functools import cache
from math import gcd

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

Array = NDArray[np.complex128]

NODES = 16
SMOOTH = 1e-10
"""The last Legendre coefficients of a good panel. At its ends, the error is about their square."""
MAX_TERMS = 200  # of the series in w; a panel of seven radians takes 40
STRIDE = 30  # panels, after which a single solution is scaled down

T, WEIGHTS = legendre.leggauss(NODES)
TO_SERIES = np.linalg.inv(legendre.legvander(T, NODES - 1))


@cache
def _integrals() -> list[NDArray[np.float64]]:
    """From values at the nodes to the first and second integrals from −1: there, and at t = 1."""
    return [
        legendre.legvander(np.append(T, 1), NODES - 1 + k) @ legendre.legint(TO_SERIES, k, lbnd=-1)
        for k in (1, 2)
    ]


def roughness(values: Array) -> NDArray[np.float64]:
    """The size of the last two Legendre coefficients, of values ``[…, panel, node, N, N]``."""
    tail = abs(np.moveaxis(values, -3, -1) @ TO_SERIES[-2:].T)
    return np.moveaxis(tail, -4, 0).reshape(values.shape[-4], -1).max(axis=1)


class Carrier:
    """The transfer matrices of a chain of panels, for |w| up to about 1.

    Args:
        q, p: ``[power of w, panel, node, N, N]``, of the equation in t.
        half: Each panel's dz/dt.
    """

    def __init__(self, q: Array, p: Array, half: Array) -> None:
        used = [j for j in range(len(q)) if j == 0 or q[j].any() or p[j].any()]
        self.power = gcd(*used) or 1  # the series goes in w², if the equation does
        (S1, S2), count, N = _integrals(), len(half), q.shape[-1]
        self.half, self.N = half, N

        def operator(j: int) -> tuple[Array, Array]:  # of y″, and of the starting values
            K = sum(c[j][:, :, :, None] * S[:-1, None, :, None] for c, S in ((p, S1), (q, S2)))
            B = np.concatenate([q[j], p[j] + q[j] * (T + 1)[:, None, None]], axis=-1)
            return np.reshape(K, (count, NODES * N, -1)), B.reshape(count, NODES * N, -1)

        parts = {j // self.power: operator(j) for j in used}
        G = np.linalg.inv(np.eye(NODES * N) - parts[0][0])
        steps, series = {j: G @ K for j, (K, _) in parts.items() if j}, [G @ parts[0][1]]
        for m in range(1, MAX_TERMS):
            term = G @ parts[m][1] if m in parts else np.zeros_like(series[0])
            series.append(sum((K @ series[m - j] for j, K in steps.items() if j <= m), term))
            if m >= max(parts) and max(abs(s).max() for s in series[-max(parts) :]) < 1e-17:
                break
        ends = np.kron(np.array([S2[-1], S1[-1]]), np.eye(N))
        table = ends @ np.array(series)
        table[0] += np.kron([[1, 2], [0, 1]], np.eye(N))
        table[:, :-1, N:] *= (half[1:] / half[:-1])[:, None, None]  # into the next panel's t
        self.table = np.ascontiguousarray(table.reshape(len(table), -1).T)

    def matrices(self, w: complex) -> Array:
        """Those that take y and dy/dz across each panel, for one w."""
        N, powers = self.N, (w**self.power) ** np.arange(self.table.shape[1])
        T = (self.table @ powers).reshape(-1, 2 * N, 2 * N)
        T[:, N:] /= np.append(self.half[1:], self.half[-1])[:, None, None]
        T[:, :, N:] *= self.half[:, None, None]
        return T

    def __call__(self, w: Array, y: Array, slope: Array) -> tuple[Array, Array, Array]:
        """y and dy/dz at the end, from those at the start, all as ``[w, N, N]``.

        The solutions come back mixed and scaled, with the logarithm of the determinant lost so.
        """
        N, powers = self.N, np.vander(w**self.power, self.table.shape[1], increasing=True)
        transfer = (self.table @ powers.T).reshape(len(self.half), 2 * N, 2 * N, 1, len(w))
        Y = np.concatenate([y, slope * self.half[0]], axis=1).transpose(1, 2, 0)
        log = np.zeros(len(w), dtype=complex)
        for j, matrix in enumerate(transfer, 1):
            Y = (matrix * Y).sum(axis=1)
            if N > 1 or j % STRIDE == 0:
                log += _orthonormalise(Y)
        Y = Y.transpose(2, 0, 1)
        return Y[:, :N], Y[:, N:] / self.half[-1], log


def _orthonormalise(Y: Array) -> NDArray[np.float64]:
    """Gram and Schmidt's process, in place, lest the fastest solution swamp the rest."""
    sizes = []
    for j in range(Y.shape[1]):
        for i in range(j):
            Y[:, j] -= Y[:, i] * (Y[:, i].conj() * Y[:, j]).sum(axis=0)
        sizes.append(np.linalg.norm(Y[:, j], axis=0))
        Y[:, j] /= sizes[-1]
    return np.log(sizes).sum(axis=0)
