"""The radial and angular Teukolsky equations, each in the form of the master equation 2.7.

With M = 1, b = √(1 − a²) and r± = 1 ± b, the radial function is

    R = exp(iωr) (r − r₊)^(−s − iσ) (r − r₋)^(−1 − s + 2iω + iσ) Ψ(x),    x = (r − r₊)/(r − r₋),

where σ = (2ωr₊ − ma)/2b and s is the spin weight, and the angular function is

    S = exp(aω cos θ) x^(|m − s|/2) (1 − x)^(|m + s|/2) Ψ(x),    x = (1 + cos θ)/2.

These are Leaver's substitutions. A mode is a pair ω, A for which both Ψ are regular at both ends,
in the sense that :class:`qnmlib.equation.Equation` describes.
Each equation is a sum of fixed rows (α₀, α₁, α₂) of polynomials, times weights that hold ω and A.

Sources: Teukolsky, Astrophys. J. 185, 635 (1973); Leaver, Proc. R. Soc. A 402, 285 (1985).
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import mpmath
import numpy as np
from flint import acb, arb, ctx, fmpq

from qnmlib.black_holes.catalogue import schwarzschild
from qnmlib.black_holes.schwarzschild import ONE, ZERO
from qnmlib.equation import Alphas, Equation, X, describe
from qnmlib.errors import ConvergenceError, InputError, one_of, whole_number
from qnmlib.formulas.parser import beside_mass, positive
from qnmlib.frequency import Frequency
from qnmlib.numerics.arithmetic import (
    MAX_DIGITS,
    bits_for,
    spelled,
    to_acb,
    to_mpc,
)
from qnmlib.numerics.arrays import Points, Reals, Z
from qnmlib.numerics.pickling import Portable
from qnmlib.numerics.threads import serial
from qnmlib.ode.linear import FarField
from qnmlib.ode.separated import SeparatedEquations

if TYPE_CHECKING:
    from qnmlib.methods.base import Method

SPIN_WEIGHTS = {"gravitational": -2, "electromagnetic": -1, "scalar": 0}
MAX_L = 100

RADIAL: Alphas = (
    (ZERO, ZERO, X * (1 - X) ** 2),
    (ZERO, (1 - X) ** 2, ZERO),
    (ZERO, X * (1 - X), ZERO),
    (ZERO, X**2, ZERO),
    (1 - X, ZERO, ZERO),
    (ONE, ZERO, ZERO),
)
ANGULAR: Alphas = (
    (ZERO, ZERO, X * (1 - X)),
    (ZERO, 1 - X, ZERO),
    (ZERO, X * (1 - X), ZERO),
    (ZERO, X, ZERO),
    (1 - 2 * X, ZERO, ZERO),
    (ONE, ZERO, ZERO),
)


def radial(s: int, m: int, a: Z, b: Z, w: Z, A: Z) -> list[Z]:
    """The weights of RADIAL, for w = 2Mω."""
    z = w * -1j
    u = (z + a * (1j * m)) / b
    return [
        z**0,
        1 - s + u + z,
        -2 * (1 + s + z + b * z),
        -2 * b * z,
        -(1 + s + u + z) * (1 + 2 * z),
        z * (1 + 2 * s - z * (1 - a * a / 4) - b * (1 + u + 2 * z)) - A,
    ]


def angular(s: int, m: int, c: acb, A: acb) -> list[acb]:
    """The weights of ANGULAR, for c = aω."""
    p, q, k = abs(m - s), abs(m + s), max(abs(m), abs(s))
    constant = A + s * (s + 1) - k * (k + 1) + c * (c + p - q)
    return [acb(1), acb(p + 1), 4 * c, acb(-q - 1), 2 * c * (k + 1 + s), constant]


class Teukolsky(SeparatedEquations):
    """The separated equations of the Kerr metric, with w = 2Mω, and the parameters a and b."""

    radial_rows = RADIAL

    def parameters(self, spin: fmpq) -> Sequence[arb]:
        return arb(spin), arb(1 - spin**2).sqrt()

    def radial_weights(self, parameters: Sequence[Any], w: Any, A: Any) -> Sequence[Any]:
        a, b = parameters
        return radial(self.s, self.m, a, b, w, A)

    def spheroidicity(self, parameters: Sequence[Any], w: Any) -> Any:
        return parameters[0] * w / 2

    def far_field(self, parameters: Sequence[Any], w: Points) -> FarField:
        a, b = parameters
        return FarField(-2j * b * w, (abs(w) + abs(w - self.m * a) / b).max(), is_excited=True)

    def factor(self, spin: fmpq, w: complex, r: Reals) -> tuple[Reals, Points]:
        s, omega, a, b = self.s, w / 2, float(spin), float(1 - spin**2) ** 0.5
        x, sigma = (r - (1 + b)) / (r - (1 - b)), (2 * omega * (1 + b) - self.m * a) / (2 * b)
        at_infinity = 1j * omega * r + (2j * omega - 1 - 2 * s) * np.log(r - (1 - b))
        return x, at_infinity - (s + 1j * sigma) * np.log(x)

    def nonrotating(self) -> Equation:
        return schwarzschild(l=self.l, field=("scalar", "electromagnetic", "axial")[-self.s])


@dataclass(frozen=True, kw_only=True)
class KerrRoot(Frequency):
    """A common root of a method's radial and angular matrices.

    Attributes:
        A_mp: The separation constant, with all its digits.
    """

    A_mp: mpmath.mpc

    @property
    def A(self) -> complex:
        """The separation constant, rounded to a Python complex."""
        return complex(self.A_mp)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Kerr(Portable):
    """Waves on a rotating black hole. Get one from :func:`kerr`.

    Attributes:
        name: What it describes.
        inputs: The arguments that made it, as text.
        l: The multipole number.
        m: The azimuthal number.
        s: The field's spin weight: −2, −1 or 0.
    """

    name = "Kerr"
    length = "horizon"
    line_element = ""  # only a static metric with h ≠ f has one in its tables
    inputs: Mapping[str, str]
    l: int
    m: int
    s: int
    mass: fmpq
    spin: fmpq  # a/M

    @property
    def equations(self) -> Teukolsky:
        return Teukolsky(self.s, self.l, self.m)

    @property
    def b(self) -> arb:
        """√(1 − a²/M²), at the working precision."""
        return arb(1 - self.spin**2).sqrt()

    @property
    @serial
    def radius(self) -> float:
        """r₊, the length in w = ω r_h."""
        with ctx.workprec(64):
            return float((1 + self.b) * self.mass)

    @serial
    def root(self, method: Method, *, omega: complex, A: complex, digits: int = 15) -> KerrRoot:
        """The pair ω, A near a guess at which a method's two matrices are both singular.

        This is the paper's level: the digits are those of the matrices' root, not the black hole's.

        Args:
            method: For instance ``ImprovedMatrix(nodes=17)`` or ``Galerkin(size=14)``.
            omega: A guess at ω.
            A: A guess at the separation constant.
            digits: The accuracy of the root: 1 to 500.
        """
        from qnmlib.methods.two_parameters import common_root

        digits = whole_number("digits", digits, 1, MAX_DIGITS)

        def weights(w: acb, A: acb) -> list[list[acb]]:  # at w = 2Mω
            s, m, a = self.s, self.m, acb(self.spin)
            return [radial(s, m, a, acb(self.b), w, A), angular(s, m, a * w / 2, A)]

        with ctx.workprec(bits_for(digits) + 64):
            guess = to_acb("omega", omega) * 2 * self.mass, to_acb("A", A)
            if found := common_root(method, (RADIAL, ANGULAR), weights, guess, digits):
                return KerrRoot(
                    omega_mp=to_mpc(found[0] / (2 * self.mass)),
                    w_mp=to_mpc(found[0] * (1 + self.b) / 2),
                    A_mp=to_mpc(found[1]),
                )
        raise ConvergenceError(
            f"{method} reaches no root from ω = {complex(omega):.6g} and A = {complex(A):.6g}; "
            "start nearer to one, or use find_modes, which needs no guess"
        )

    def __repr__(self) -> str:
        return f"<{describe(self.name, self.inputs)}>"


@serial
def kerr(
    *, l: int, m: int, a: float | str, M: float | str = 1, field: str = "gravitational"
) -> Kerr:
    """A rotating black hole, for :func:`find_modes` and :func:`sweep`.

    Args:
        l: The multipole number, from the field's spin to 100.
        m: The azimuthal number, from −l to l. With Re ω > 0, a mode co-rotates if ma > 0.
        a: The angular momentum per unit mass, in the same unit as M, with |a| < M.
        M: The mass, which sets the unit of ω.
        field: "gravitational", "electromagnetic" or "scalar", with the spin weights −2, −1 and 0.
    """
    field = one_of("field", field, SPIN_WEIGHTS)
    s = SPIN_WEIGHTS[field]
    l = whole_number("l", l, -s, MAX_L, f" for field {field!r}")
    m = whole_number("m", m, -l, l, ", as |m| ≤ l")
    mass = positive("M", M)
    length = beside_mass("a", a, mass)
    if abs(length) >= mass:
        raise InputError(
            f"a must have |a| < M = {spelled(mass)}, as the horizon is extremal at |a| = M and "
            f"absent beyond; got {spelled(length)}"
        )
    inputs = {"M": spelled(mass), "a": spelled(length), "field": field, "l": str(l), "m": str(m)}
    return Kerr(inputs=MappingProxyType(inputs), l=l, m=m, s=s, mass=mass, spin=length / mass)
