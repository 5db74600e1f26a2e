"""The number of growing modes of a self-adjoint problem, by Sturm's oscillation theorem.

They are the bound states of V, and are as many as the solution at w = 0 has nodes. For coupled
fields, a node is a zero of det Φ. Both solutions are integrated towards the matching point, so

    N = nodes of the inner one + nodes of the outer one + negative eigenvalues of L_inner − L_outer,

where L is the logarithmic derivative. This count uses no complex contour and no search region.

Sources: Johnson, J. Chem. Phys. 69, 4678 (1978), for the count with coupled channels; Kimura,
Class. Quantum Grav. 34, 235007 (2017), for its use on the stability of black holes.
"""

from typing import NamedTuple

import numpy as np

from qnmlib.numerics.arrays import Points
from qnmlib.ode.boundary import InitialData, Request, Sheet
from qnmlib.ode.contour import Contour
from qnmlib.ode.problem import WaveProblem
from qnmlib.zeros.failures import Unreachable

DIGITS = 13
"""The digits for which the integration is planned. Floats hold no more."""
MARGINAL = 1e-10
"""A mismatch of the two solutions below this may be rounding, so that its sign is not known."""


class NodeCount(NamedTuple):
    """The number of growing modes is from ``least`` to ``most``, which differ at a threshold.

    Attributes:
        mismatch: The sine of the angle between the two solutions. It vanishes at a zero mode, and
            if it is small, a mode lies at about that distance from w = 0, or at its square root.
    """

    least: int
    most: int
    mismatch: float


def count_nodes(problem: WaveProblem) -> NodeCount:
    """Count the nodes at w = 0. Only the mismatch has a meaning if V is not self-adjoint."""
    w = np.zeros(1, dtype=complex)
    request = Request(w, DIGITS, Sheet(0, True), 0, 0, 1e-99, nodeless=True)
    inner, outer = problem.segments(request, is_static=True)
    if inner.z.imag.any() or outer.z.imag.any():
        raise Unreachable("the solution at ω = 0 is not known on the real axis")
    contour = Contour(problem.ode, inner, outer, request)
    from_inner, across, from_outer = (
        [matrix[..., 0] for matrix in part] for part in contour.transfer_matrices(w)
    )
    points = np.array([inner.z[0], outer.z[0]])
    speeds = problem.ode.in_floats(points, 0, 1e-14).speed.real
    direction = 1 if points[1].real >= points[0].real else -1

    def start(data: InitialData) -> Points:
        value, slope, _ = data(w, DIGITS + 2)
        return np.vstack([value[0], slope[0]])

    Y_outer, outer_nodes = _advanced(start(outer.initial_data[0]), from_outer, -1)
    backwards = [np.linalg.inv(matrix) for matrix in across[::-1]]
    Y_outer_inside, _ = _advanced(Y_outer, backwards, -direction)
    least, most, mismatch = 0, 0, 1.0
    for data in inner.initial_data:  # one for each parity
        Y_inside, inner_nodes = _advanced(start(data), from_inner, 1)
        Y_inner, nodes_across = _advanced(Y_inside, across, direction)
        nodes = inner_nodes + direction * nodes_across + outer_nodes
        L_inner, L_outer = map(_logarithmic_derivative, (Y_inner, Y_outer))
        eigenvalues = np.linalg.eigvals(L_inner - L_outer).real
        margin = MARGINAL * (1 + abs(L_inner).max() + abs(L_outer).max())
        least += nodes + int((eigenvalues < -margin).sum())
        most += nodes + int((eigenvalues < margin).sum())
        # A barrier between the well and the matching point would hide a small angle.
        sines = _sine(Y_inside, Y_outer_inside, speeds[0]), _sine(Y_inner, Y_outer, speeds[1])
        mismatch = min(mismatch, *sines)
    return NodeCount(least, most, mismatch)


def _advanced(Y: Points, matrices: list[Points], direction: int) -> tuple[Points, int]:
    """Integrate across panels towards larger or smaller z, and count the nodes on the way.

    With the block T₁₂ of a short panel's matrix, they are the negative eigenvalues of
    ±Φ(before) Φ(after)⁻¹ T₁₂. For one field that is a change of sign.
    """
    N, nodes = Y.shape[1], 0
    for matrix in matrices:
        after = matrix @ Y
        ratio = direction * Y[:N] @ np.linalg.solve(after[:N], matrix[:N, N:])
        nodes += int(((np.linalg.eigvals(ratio) if N > 1 else ratio).real < 0).sum())
        Y = np.linalg.qr(after)[0] if N > 1 else after / abs(after).max()
    return Y, nodes


def _logarithmic_derivative(Y: Points) -> Points:
    N = Y.shape[1]
    return Y[N:] @ np.linalg.inv(Y[:N])


def _sine(one: Points, other: Points, speed: float) -> float:
    """Return the least sine of an angle between two sets of solutions, as (Φ, dΦ/dr*)."""
    scale = np.repeat([1, speed], one.shape[1])[:, None]
    bases = [np.linalg.qr(scale * Y)[0] for Y in (one, other)]
    return float(np.linalg.svd(np.hstack(bases), compute_uv=False).min())
