"""The part of the upper half-plane in which growing modes can lie.

A growing mode decays at both ends. Multiplying its equation by Φ* and integrating over r* gives

    ⟨k²(w)⟩ = w² − w⟨B⟩ − ⟨C⟩ = ⟨|dΦ/dr*|²⟩ ≥ 0,      where V = C + wB.

If B and C are Hermitian, the two roots w are real or conjugate. A growing mode then has
Re w = ⟨B⟩/2, which for a charged field is the superradiant interval between the extremes of qφ.
For any real c it also has (Im w)² ≤ ⟨k²(c)⟩. Without B, the problem is self-adjoint, and its
growing modes are the bound states of V, with (Im w)² ≤ −min V. A narrow well binds more weakly,
with Im w ≤ ∫ |V| dr* over the well.

A delta α δ(r*) with α < 0 adds at most α² to that depth, and |α| to that integral. A surface with
the impedance β adds −iβ δ(r*) to B. If it absorbs, dividing the identity by w shows that a growing
mode has |w|² ≤ −⟨C⟩. If it amplifies, a mode needs the potential to reflect the amplitude 1/|ℛ|,
and the Riccati equation of that amplitude allows it only for |w| Im w ≤ max|V| (1 + |ℛ|)²/4|ℛ|.

The extremes are taken over a grid that resolves every feature of V.

Sources: Gustafson and Rao, Numerical Range (1997), for the method; Hundertmark, Lieb and Thomas,
Adv. Theor. Math. Phys. 2, 719 (1998), for the integral.
"""

from typing import NamedTuple

import numpy as np

from qnmlib.numerics.arrays import Points, Reals
from qnmlib.ode.problem import WaveProblem

ROUNDING = 1e-10
"""A matrix of floats is Hermitian if its other part is below this fraction of it."""


class Growth(NamedTuple):
    """Every growing mode has left ≤ Re w ≤ right and Im w ≤ top. There is none if top is 0.

    Attributes:
        is_bound: False if the numerical range gives no bound, and the region is an estimate.
        is_hermitian: Whether energy is conserved, but for the flux into the ends.
    """

    left: float
    right: float
    top: float
    is_bound: bool = True
    is_hermitian: bool = True

    @property
    def is_self_adjoint(self) -> bool:
        return self.is_hermitian and self.left == self.right == 0


def growth_region(problem: WaveProblem) -> Growth:
    """Return the region that the numerical range of the potential allows."""
    domain = problem.domain
    (z, _, V), height = domain.samples, domain.profile.height
    is_inner = (z < 2) & (z > 0.1 if domain.has_centre else True)
    estimate = Growth(-np.inf, np.inf, float(height[is_inner].max()), False, False)
    C, B, minus_A, *higher = domain.symmetrised(V)
    weights = -np.einsum("pii->pi", minus_A).real  # a refractive index changes only the measure
    is_weight = np.allclose(-minus_A, weights[:, None] * np.eye(problem.ode.size), 0, ROUNDING)
    if np.any(higher) or not (is_weight and (weights > 0).all()):
        return estimate
    B, C = (M / np.sqrt(weights[:, :, None] * weights[:, None]) for M in (B, C))

    # The parts of all deltas, by powers of w. Only a real, constant one fits into the bounds.
    deltas = np.reshape([one.strength for one in problem.ode.junctions], (-1, *V[:, 0].shape))
    deltas = domain.symmetrised(deltas)
    strength = float(abs(deltas[:, 0]).sum())
    if deltas[:, 1:].any() or not _is_hermitian(deltas[:, 0]):
        return estimate._replace(top=estimate.top + strength)
    attraction = float(_real_range(-deltas[:, 0]).clip(0).sum())
    impedances = np.array([end.impedance for end in problem.ends], dtype=complex)
    is_hermitian = _is_hermitian(B) and _is_hermitian(C)

    if (gain := max(end.reflection for end in problem.ends)) > 1:
        highest = float(height.max() if not problem.outer.confines else estimate.top)
        top = highest * (1 + gain) / np.sqrt(4 * gain) + gain * strength
        if problem.outer.reflects:
            top += np.log(gain) / np.ptp(domain.profile.tortoise)
        is_bound = not (problem.outer.reflects or strength or B.any())
        return Growth(-np.inf, np.inf, float(top), is_bound, is_hermitian=False)

    if is_hermitian:
        shifts = _real_range(B / 2)
        at_ends = [end.shift for end in problem.ends]
        candidates = (0,) if impedances.any() else (*at_ends, (shifts.min() + shifts.max()) / 2)
        unit = np.eye(problem.ode.size)
        measure = np.gradient(domain.profile.tortoise)
        rates, is_weighted = [], not np.allclose(weights, 1)
        attraction /= np.sqrt(min(weights.min(), 1))
        for c in candidates:
            depth = _real_range(c * c * unit - c * B - C).clip(0)
            integral = np.inf if is_weighted else depth.sum(axis=1) @ measure
            rates.append(min(np.sqrt(depth.max() + attraction**2), integral + attraction))
        top = float(min(rates))
        if impedances.imag.any() or (impedances.any() and B.any()):
            return Growth(-top - ROUNDING, top + ROUNDING, top)
        return Growth(float(shifts.min()), float(shifts.max()), top)

    # In general w = ⟨B⟩/2 ± √ζ, with ζ = ⟨|dΦ/dr*|²⟩ + ⟨C⟩ + ⟨B⟩²/4.
    # For any ζ, (Im √ζ)² ≤ max(0, −Re ζ) + |Im ζ|/2.
    b = np.linalg.norm(B / 2, 2, axis=(1, 2)).max()
    real_part, imaginary_part = _real_range(C).min() - b * b, abs(_real_range(1j * C)).max() + b * b
    top = float(b + np.sqrt(max(0, -real_part) + attraction**2 + imaginary_part / 2))
    if domain.has_centre:  # where V diverges
        return estimate._replace(top=min(top, float(height[domain.profile.peak :].max())))
    is_finite = not problem.outer.confines or top < height[z < 8].max()  # V may grow as r²
    return Growth(-np.inf, np.inf, top, not impedances.any(), False) if is_finite else estimate


def _adjoint(matrices: Points) -> Points:
    return matrices.conj().swapaxes(-1, -2)


def _is_hermitian(matrices: Points) -> bool:
    other_part = abs(matrices - _adjoint(matrices)).max(axis=(1, 2))
    return bool((other_part <= ROUNDING * abs(matrices).max(axis=(1, 2))).all())


def _real_range(matrices: Points) -> Reals:
    """Return the eigenvalues of the Hermitian parts, which span the real part of ⟨M⟩."""
    if matrices.shape[-1] == 1:
        return matrices[..., 0].real
    return np.linalg.eigvalsh((matrices + _adjoint(matrices)) / 2).astype(float)
