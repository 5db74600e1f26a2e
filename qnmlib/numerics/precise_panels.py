"""The transfer matrices of y″ = p y′ + q y across panels, for one frequency, to any precision.

The integral equation u = Ku + B of :mod:`qnmlib.numerics.panels` is solved by iterative refinement.
Each correction is computed in floats, and gains about 13 digits. Only the residual needs balls, and
its integrals are one matrix product for all panels together.

Source: Higham, Accuracy and Stability of Numerical Algorithms (2002), ch. 12.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from flint import acb, acb_mat, arb, arb_mat, ctx

from qnmlib.numerics.arrays import Reals
from qnmlib.numerics.taylor import Array, mid

NODES_PER_DIGIT = 0.75
"""A panel keeps its singular points so far away that collocation needs 0.72 nodes for a digit."""
BITS_PER_STEP = 42
"""What a correction is sure to gain. The equation is well conditioned, and floats have 53."""

_exact = np.frompyfunc(acb, 1, 1)


class Rule(NamedTuple):
    """Gauss nodes, with the matrix from values there to their first and second integral from −1.

    Its rows are the first integral at the nodes and at t = 1, and then the second.
    """

    nodes: Array
    integrals: acb_mat
    in_floats: Reals


def rule_for(digits: float) -> Rule:
    return _rule(math.ceil(NODES_PER_DIGIT * digits) + 4, ctx.prec)


@lru_cache(maxsize=64)
def _rule(n: int, bits: int) -> Rule:
    """Integrate the Legendre polynomials by (2k + 1)P_k = (P_(k+1) − P_(k−1))′."""

    def integrated(P: Array) -> Array:
        below = np.vstack([-P[:1], P[:-2]])  # so that the integral of P₀ vanishes at −1
        return (P[1:] - below) / (2 * np.arange(len(P) - 1) + 1).astype(object)[:, None]

    with ctx.workprec(bits + 2 * n):
        pairs = [arb.legendre_p_root(n, k, weight=True) for k in reversed(range(n))]
        t, weights = np.array([*(x for x, _ in pairs), arb(1)]), np.array([x for _, x in pairs])
        legendre = [t**0, t]
        for k in range(1, n + 1):
            legendre.append(((2 * k + 1) * t * legendre[k] - k * legendre[k - 1]) / (k + 1))
        P = np.array(legendre)
        once = integrated(P)
        twice = integrated(once)
        twice[0] = (t + 1) ** 2 / 2
        to_legendre = P[:n, :n] * weights * (np.arange(n) + 0.5).astype(object)[:, None]
        both = arb_mat(np.hstack([once[:n], twice]).T.tolist()) * arb_mat(to_legendre.tolist())
    with ctx.workprec(bits):
        both = (both * 1).mid()
        return Rule(mid(t[:n] * 1), acb_mat(both), np.array(both.tolist(), dtype=float))


def transfer_matrices(rule: Rule, q: Array, p: Array, half: Array, digits: float) -> Array:
    """Return the matrices that advance (y, dy/dz) from t = −1 to 1, as ``[panel, 2N, 2N]``.

    ``q`` is given at the nodes as ``[panel, node, N, N]``, and ``p`` as ``[panel, node]``.
    ``half`` is dz/dt.
    """
    count, n, N, _ = q.shape
    unit, p = np.eye(N, dtype=int), p[..., None, None]
    once, twice = rule.in_floats[:n], rule.in_floats[n + 1 : -1]
    K = q.astype(complex)[:, :, :, None] * twice[:, None, :, None]
    K += (p.astype(complex) * unit)[:, :, :, None] * once[:, None, :, None]
    inverse = np.linalg.inv(np.eye(n * N) - K.reshape(count, n * N, -1))

    # The free solutions 1 and t + 1 start the iteration, as ``[node, N, 2N]``, with t = 1 last.
    t = np.array([*rule.nodes, acb(1)])[:, None, None]
    y = np.concatenate([unit * t**0, unit * (t + 1)], axis=-1)[None]
    slope = np.concatenate([0 * unit * t, unit * t**0], axis=-1)[None]
    u: Array | int = 0
    steps = math.ceil(digits * math.log2(10) / BITS_PER_STEP)
    for step in range(steps):
        residual = q @ y[:, :-1] + p * slope[:, :-1] - u
        scale = arb(2) ** (BITS_PER_STEP * step)  # a residual may be too small for a float
        scaled = (residual * scale if step else residual).astype(complex)
        correction = _exact(inverse @ scaled.reshape(count, n * N, -1)).reshape(residual.shape)
        correction = correction / scale if step else correction
        is_last = step == steps - 1
        integrals = _ends(rule) if is_last else rule.integrals
        columns = acb_mat(n, correction.size // n, correction.swapaxes(0, 1).ravel().tolist())
        changes = np.array((integrals * columns).entries()).reshape(2, -1, count, N, 2 * N)
        rows = slice(-1 if is_last else 0, None)
        slope, y = (
            x[:, rows] + dx.swapaxes(0, 1) for x, dx in zip((slope, y), changes, strict=True)
        )
        u = u + correction if not is_last else u

    matrices, half = np.concatenate([y[:, -1], slope[:, -1]], axis=1), half[:, None, None]
    matrices[:, N:, :N] /= half  # from d/dt to d/dz
    matrices[:, :N, N:] *= half
    return mid(matrices)


def _ends(rule: Rule) -> acb_mat:
    """Return the two rows of the integrals at t = 1."""
    n = len(rule.nodes)
    return acb_mat([[rule.integrals[i, j] for j in range(n)] for i in (n, 2 * n + 1)])
