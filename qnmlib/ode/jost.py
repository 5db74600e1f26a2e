"""The Jost solutions of the two ends, integrated to the matching point, and their Wronskian.

Each end has N solutions, which form the 2N × N matrix Y of Φ above dΦ/dz. A mode is a frequency at
which a combination of the inner ones equals a combination of the outer ones, so that

    F(w) = det (Y_inner  Y_outer) = 0.

The same code serves arrays of floats and arrays of balls.

Sources: Newton, Scattering Theory of Waves and Particles (1982), ch. 12 and 17; Conte, SIAM Rev. 8,
309 (1966), for the orthonormalisation.
"""

from __future__ import annotations

import math
from contextlib import nullcontext
from typing import Any, NamedTuple

import numpy as np
from flint import acb, acb_mat, arb, ctx
from numpy.typing import NDArray

from qnmlib.numerics.arrays import Points
from qnmlib.numerics.null_vectors import null_vector
from qnmlib.numerics.taylor import mid
from qnmlib.ode.boundary import InitialData
from qnmlib.ode.contour import Contour

RESCALING_INTERVAL = 30
"""A single solution is normalised after so many panels, long before its square can overflow."""


class Solutions(NamedTuple):
    """Y as ``[2N, N, w]``, and the logarithm of the factor that was taken out of its minors."""

    Y: NDArray[Any]
    log_scale: Any

    def advanced(self, matrices: NDArray[Any]) -> Solutions:
        """Return the solutions on the other side of some panels."""
        Y, log_scale = self
        for count, matrix in enumerate(matrices, 1):
            Y = (matrix[:, :, None] * Y).sum(axis=1)
            if Y.dtype == object:
                Y = mid(Y)
            elif Y.shape[1] > 1 or count % RESCALING_INTERVAL == 0:
                log_scale = log_scale + _orthonormalise(Y)
        return Solutions(Y, log_scale)


class Jost(NamedTuple):
    """The solutions of both ends. The inner end may have one set for each parity.

    Attributes:
        inner_on_axis: The inner solutions where their segment meets the real axis.
        inner, outer: The solutions at the matching point.
    """

    inner_on_axis: list[Solutions]
    inner: list[Solutions]
    outer: Solutions


def jost_solutions(contour: Contour, w: NDArray[Any], compensated: bool = False) -> Jost:
    """Integrate from both ends. If ``compensated``, all but the transfer matrices are balls."""
    matrices, digits = contour.transfer_matrices(w), contour.digits + 2 * (w.dtype != object)
    if compensated:  # a series loses its digits twice, as its terms rise and as they fall
        w, *matrices = (mid(floats.astype(object)) for floats in (w, *matrices))
        digits = contour.digits + contour.loss

    def initial(data: InitialData) -> Solutions:
        value, slope, log = data(w, digits)
        Y = np.concatenate([value, slope], axis=1).transpose(1, 2, 0)
        return Solutions(Y.astype(w.dtype), log)

    inner_segment, real_axis, outer_segment = matrices
    on_axis = [initial(data).advanced(inner_segment) for data in contour.inner.initial_data]
    inner = [solutions.advanced(real_axis) for solutions in on_axis]
    return Jost(on_axis, inner, initial(contour.outer.initial_data[0]).advanced(outer_segment))


def log_wronskian(contour: Contour, w: Points, compensated: bool) -> Points:
    """Return log F in double precision."""
    with ctx.workprec(contour.bits) if compensated else nullcontext():
        _, inner, outer = jost_solutions(contour, w, compensated)
        return sum((_log_minor(one, outer) for one in inner), 0 * w)


def _log_minor(inner: Solutions, outer: Solutions) -> Points:
    Y = np.moveaxis(np.hstack([inner.Y, outer.Y]), 2, 0)
    if Y.dtype == object:
        log = np.array([complex(acb_mat(one.tolist()).det().mid().log()) for one in Y])
    elif Y.shape[1] == 2:
        log = np.log(wronskian(inner.Y[:, 0], outer.Y[:, 0]))
    else:
        phase, log_modulus = np.linalg.slogdet(Y)
        log = np.log(phase) + log_modulus
    return log + inner.log_scale + outer.log_scale


def cancellation(contour: Contour, w: Points) -> float:
    """Measure the most digits that F loses at these frequencies, which should not be zeros.

    Some are lost where the solutions of the two ends are nearly parallel. More are lost where the
    inner ones grow more slowly along the real axis than an error in them does.
    """
    (start, *_), (inner, *_), outer = jost_solutions(contour, w)
    bases = [np.linalg.qr(np.moveaxis(solutions.Y, 2, 0))[0] for solutions in (inner, outer)]
    sines = np.linalg.svd(np.nan_to_num(np.concatenate(bases, axis=2)), compute_uv=False)
    generic = Solutions(start.Y[::-1].conj(), start.log_scale)
    error = generic.advanced(contour.transfer_matrices(w)[1])
    error_growth, growth = (_orthonormalise(Y) + np.real(scale) for Y, scale in (error, inner))
    lost = np.maximum(error_growth - growth, 0) - np.log(sines.min(axis=1) + 1e-16)
    return float(lost.max() / np.log(10))


def wronskian(one: NDArray[Any], other: NDArray[Any]) -> Any:
    """Return the Wronskian of two pairs (Φ, dΦ/dz)."""
    return one[0] * other[1] - one[1] * other[0]


def wronskian_in_balls(contour: Contour, w: acb) -> acb:
    """Return F at the precision of the contour."""
    with ctx.workprec(contour.bits):
        _, inner, outer = jost_solutions(contour, np.array([w]))
        scales = (acb(complex(np.sum(one.log_scale + outer.log_scale))).exp() for one in inner)
        minors = (_matrix(one, outer).det().mid() for one in inner)
        return math.prod([*scales, *minors], start=acb(1)).mid()


def matching(contour: Contour, w: acb) -> tuple[arb, Points]:
    """Return the sine of the angle between the solutions of the two ends, and their common one.

    The second is the mode's (Φ, dΦ/dz) at the matching point, up to a factor, if the first is 0.
    """

    def volume(solutions: Solutions) -> arb:
        Y = _matrix(solutions)
        return abs((Y.conjugate().transpose() * Y).det()).sqrt()

    def sine(inner: Solutions) -> arb:
        return (abs(_matrix(inner, outer).det().mid()) / (volume(inner) * volume(outer))).mid()

    with ctx.workprec(contour.bits):
        _, parities, outer = jost_solutions(contour, np.array([w]))
        inner = min(parities, key=sine)
        if sine(inner) == 0:  # the matrix has no inverse to iterate with
            return arb(0), outer.Y[:, 0, 0].astype(complex)
        state = outer.Y[..., 0] @ null_vector(_matrix(inner, outer))[contour.ode.size :]
        return sine(inner), (state / max(abs(z).mid() for z in state)).astype(complex)


def closed_fraction(contour: Contour, w: complex) -> float:
    """Return the share of a mode that lies in the closed channels, as for a Feshbach resonance.

    The mismatch W of the logarithmic derivatives is singular at the mode. The residue of W⁻¹W′
    projects onto it, with the weight that each channel has in the norm of the mode.
    """
    N, step = contour.ode.size, 1e-6 * contour.request.span
    _, (inner, *_), outer = jost_solutions(contour, np.array([w + step, w - step]))
    Ys = (np.moveaxis(solutions.Y, 2, 0) for solutions in (inner, outer))
    L_inner, L_outer = (Y[:, N:] @ np.linalg.inv(Y[:, :N]) for Y in Ys)
    above, below = L_inner - L_outer
    projector = np.linalg.solve(above, above - below) / 2

    far = contour.ode.in_floats(np.array([1e12 + 0j]), abs(w), 1e-6)
    k_squared, channels = np.linalg.eig(far.k_squared(np.array([w.real]))[0, 0])
    shares = np.diag(np.linalg.solve(channels, projector @ channels))
    return float((shares[k_squared.real < 0].sum() / shares.sum()).real)


def _matrix(*solutions: Solutions) -> acb_mat:
    return acb_mat(np.hstack([Y[..., 0] for Y, _ in solutions]).tolist()).mid()


def _orthonormalise(Y: Points) -> NDArray[np.float64]:
    """Apply the Gram–Schmidt process in place, so that no solution is swamped by a faster one."""
    norms = []
    for j in range(Y.shape[1]):
        for i in range(j):
            Y[:, j] -= Y[:, i] * (Y[:, i].conj() * Y[:, j]).sum(axis=0)
        norms.append(np.linalg.norm(Y[:, j], axis=0))
        Y[:, j] /= norms[-1]
    return np.log(norms).sum(axis=0)
