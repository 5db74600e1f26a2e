"""A further factor that is taken out of Ψ, where the cosmological horizon is distant.

The equation has taken out (1 − x)^(s/2κ). The wave does go so, but only as near that horizon as the
negative root of f which mirrors it. Further in, this factor oscillates far faster than the wave,
and Ψ must make up for it. With (1 − x/pole)^(−s/2κ) besides, the two tend to exp(iωr).
"""

from typing import Any, NamedTuple

from flint import acb, arb, ctx, fmpq

from qnmlib.equation import Alphas, Equation
from qnmlib.numerics.arithmetic import exact

FAR = 8  # 1/δ, from which on a cosmological horizon counts as distant


class Gauge(NamedTuple):
    """Any pole outside [0, 1] and any power leave the modes as they are."""

    pole: fmpq
    power: fmpq

    def applied(self, alphas: Alphas, x: Any) -> Alphas:
        """The α's of what is left of Ψ, cleared of denominators; x is a ball, or the polynomial."""
        (a0, a1, a2), (b0, b1, _), (c0, _, zero) = alphas
        D, p = x - self.pole, self.power
        return (
            (D * D * a0, D * D * a1, D * D * a2),
            (D * D * b0 + (D * a1 - a2) * p, D * D * b1 + D * a2 * (2 * p), zero),
            (D * D * c0 + (D * b1 + a2 * p) * p, zero, zero),
        )

    def factor(self, x: acb, w: acb) -> acb:
        return (1 - x / self.pole) ** (w * self.power * -1j)


def gauge_of(equation: Equation) -> Gauge | None:
    """The factor, if the equation calls for one.

    At a distance t from the horizon, dx/dr* = 2κt(1 − t)(1 + t/δ + …), so the pole is near 1 + δ.
    """
    if equation.far_end != "de Sitter" or (barrier := equation.barrier) is None:
        return None
    with ctx.workprec(200):
        h = arb(2) ** -60
        near, nearer = (
            barrier.speed_squared(acb(1 - t)).real.sqrt() / (t * (1 - t)) for t in (2 * h, h)
        )
        bend, power = float((near / nearer - 1) / h), float(-1 / nearer)
    return Gauge(1 + exact("δ", 1 / bend), exact("power", power)) if bend > FAR else None
