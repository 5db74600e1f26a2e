"""The master equation 2.7, α₂Ψ'' + α₁Ψ' + α₀Ψ = 0 on [0, 1], which every method takes.

The code uses s = −iw in place of the paper's w = ω r_h. Each α is then a quadratic in s with real
coefficients, so all matrices are real, and for Schwarzschild rational.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from types import MappingProxyType
from typing import Any, Literal

from flint import acb, acb_poly, arb, arb_poly, ctx, fmpq, fmpq_poly

from qnmlib.errors import InputError
from qnmlib.numerics.arithmetic import rounded
from qnmlib.numerics.pickling import Description, Portable, restored
from qnmlib.numerics.threads import serial

Alphas = Sequence[Sequence[Any]]
"""``alphas[j][k]`` is the coefficient of s^j in α_k: polynomials in x, or their values at one x."""

FarEnd = Literal[
    "flat", "de Sitter", "anti-de Sitter", "mirror", "singularity", "regular", "irregular"
]

Length = Literal["horizon", "throat", "surface", "metric", "none"]
"""What gives the length in w = ω r_h. An equation of the user's has none, so that its w is ω."""

X = fmpq_poly([0, 1])


@dataclass(frozen=True)
class Barrier:
    """The wave equation d²Φ/dr*² + (w² − V)Φ = 0 from which an equation came, in units of r_h.

    Both functions take x in (0, 1), as a python-flint ball or power series.

    Attributes:
        potential: r_h² V.
        speed_squared: (r_h dx/dr*)², where r* is the tortoise coordinate.
    """

    potential: Callable[[Any], Any]
    speed_squared: Callable[[Any], Any]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Equation(Portable):
    """A master equation, whose modes are the solutions Ψ that are regular at x = 0 and at x = 1.

    At a horizon, regular means analytic. At an asymptotically flat end it means more than smooth,
    because the ingoing wave of a damped frequency is infinitely differentiable there too: Ψ must
    stay bounded as x → 1 from every complex direction with Re x < 1.

    Get one from :func:`schwarzschild`, another catalogue entry, or :func:`static_black_hole`.
    A notebook shows it typeset. Only the attributes below are public.

    Attributes:
        name: What it describes.
        inputs: The arguments that made it, as text, with formulas as they were read.
        far_end: What lies at the other end from the event horizon.
    """

    name: str
    inputs: Mapping[str, str]
    far_end: FarEnd
    radius: fmpq  # r_h, the length in w = ω r_h
    shown_radius: fmpq | None = None  # the r_h of the results, if the solver's own unit differs
    mass: fmpq | None = None  # M in the units of r, where the problem names one
    polynomials: Alphas | None = None  # the α's, where they are polynomials in x ...
    function: Callable[[acb], Alphas] | None = None  # ... or else their values at a complex x
    exact: bool = True  # False if the α's are not polynomials, or hold rounded constants
    barrier: Barrier | None = None  # None inside a horizon
    horizon: Literal[0, 1] = 0  # x at the event horizon
    special: fmpq | None = None  # s at the algebraically special frequency, if there is one
    symbolic: Callable[[Any], Alphas] | None = None  # ``function`` for a sympy x
    source: Any = None  # the spacetime or the user's equation, from which find_modes starts
    complication: str = ""  # what sets it apart from one field that a real barrier scatters
    log_factor: Callable[[complex, Any], Any] | None = None  # log(Φ/Ψ) at w and r, if it is known
    description: Description | None = field(default=None, init=False)  # replace() drops it

    def __post_init__(self) -> None:
        object.__setattr__(self, "inputs", MappingProxyType(dict(self.inputs)))

    def __reduce_ex__(self, protocol: Any) -> Any:
        return (
            (restored, (self.description,)) if self.description else super().__reduce_ex__(protocol)
        )

    @property
    def line_element(self) -> str:
        """What a table's heading says of a metric with h ≠ f; "" for any other problem."""
        return getattr(self.source, "line_element", "")

    @property
    def length(self) -> Length:
        return "horizon" if self.source is None else getattr(self.source, "length", "none")

    @property
    def is_tabulated(self) -> bool:
        """Whether its coefficients are fitted to a table, whose errors its modes then inherit."""
        return getattr(self.source, "fit", None) is not None

    def at(self, x: acb) -> Alphas:
        """The α's at a point, at the working precision."""
        if self.polynomials is None:
            assert self.function is not None
            return self.function(x)
        return [[acb_poly(p)(x) for p in row] for row in self.polynomials]

    def sample(self, x: fmpq, bits: int) -> Alphas:
        """The α's at a rational point, as fractions: exact if the equation is, else rounded."""
        if self.exact and self.polynomials is not None:
            return [[p(x) for p in row] for row in self.polynomials]
        with ctx.workprec(bits + 64):
            return [[rounded(a.real, bits) for a in row] for row in self.at(acb(x))]

    def about_horizon(self, needed_by: str) -> Alphas:
        """The polynomial α's, in the variable that is 0 at the horizon and 1 at the far end."""
        if self.polynomials is None:
            self.at(acb(0.5))  # which may have a better reason
            raise InputError(
                f"{needed_by} needs an equation with polynomial coefficients, and this metric or "
                "potential is not rational in r; use a matrix or weighted residual method"
            )
        return reflected(self.polynomials) if self.horizon else self.polynomials

    @serial
    def coefficients(self) -> tuple[Any, Any, Any]:
        """α₀, α₁, α₂ as sympy expressions in ``x`` and ``w``, with irrational constants rounded."""
        import sympy

        x, w = sympy.symbols("x w")

        def number(c: fmpq) -> Any:
            fraction = sympy.Rational(int(c.p), int(c.q))
            return fraction if self.exact else fraction.evalf(15)

        if self.polynomials is None:
            assert self.symbolic is not None
            alphas = self.symbolic(x)
        else:
            alphas = [
                [sum(number(c) * x**i for i, c in enumerate(p.coeffs())) for p in row]
                for row in self.polynomials
            ]
        a0, a1, a2 = (sum((-sympy.I * w) ** j * alphas[j][k] for j in range(3)) for k in range(3))
        return a0, a1, a2

    def __repr__(self) -> str:
        return f"<Equation: {describe(self.name, self.inputs)}>"

    @serial
    def _repr_latex_(self) -> str | None:
        import sympy

        try:
            alphas = self.coefficients()
        except InputError:  # it does not have that form, so it shows as plain text
            return None
        rows = (rf"\alpha_{k} &= {sympy.latex(a)}" for k, a in enumerate(alphas))
        head = r"0 &= \alpha_2 \Psi'' + \alpha_1 \Psi' + \alpha_0 \Psi"
        return r"$$\begin{aligned}" + r" \\ ".join([head, *rows]) + r"\end{aligned}$$"


def not_implemented(kind: str) -> InputError:
    """The error for a kind of problem whose α's this library does not derive.

    The limit is ours: the paper's eq. 2.7 allows any α(x, ω).
    """
    return InputError(
        f"qnmlib's implementation of the paper's methods does not set up eq. 2.7 for {kind}; "
        "use find_modes"
    )


def describe(name: str, inputs: Mapping[str, str]) -> str:
    """One line that names a problem, for headings and messages."""
    return ", ".join([name, *(f"{key} = {value}" for key, value in inputs.items())])


def reflected(polynomials: Alphas) -> Alphas:
    """The α's in the variable 1 − x."""
    return [[(-1) ** k * p(1 - X) for k, p in enumerate(row)] for row in polynomials]


def xi_form(alpha: Sequence[Any], x: Any) -> tuple[Any, Any, Any]:
    """Eq. 4.4: β₀, β₁, β₂ of the equation for Ξ = x(1 − x)Ψ, from α₀, α₁, α₂."""
    a0, a1, a2 = alpha
    u = x * (1 - x)
    return (
        2 * (3 * x**2 - 3 * x + 1) * a2 + u * (2 * x - 1) * a1 + u**2 * a0,
        2 * u * (2 * x - 1) * a2 + u**2 * a1,
        u**2 * a2,
    )


def ratio(numerator: fmpq_poly, denominator: fmpq_poly) -> Callable[[Any], Any]:
    """A rational function that takes balls and power series, as a :class:`Barrier` needs."""
    return partial(_ratio, numerator, denominator)


def _ratio(numerator: fmpq_poly, denominator: fmpq_poly, x: Any) -> Any:
    if isinstance(x, arb):
        return arb_poly(numerator)(x) / arb_poly(denominator)(x)

    def horner(p: fmpq_poly) -> Any:
        value = 0 * x
        for c in reversed(p.coeffs()):
            value = value * x + arb(c)
        return value

    return horner(numerator) / horner(denominator)
