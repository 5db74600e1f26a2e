"""Random rotating black holes, and their modes by a collocation that shares no code with ours.

Both separated equations are taken as the literature prints them. Each is collocated at Chebyshev
points, and the secant method finds the frequency at which they have the same separation constant.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import sympy
from independent import NoTruth
from scipy.linalg import eigvals
from scipy.optimize import brentq

import qnmlib

r = sympy.Symbol("r")


class Hole(NamedTuple):
    """Δ, R² and qR²φ as sympy expressions, and the numbers of the field."""

    Delta: Any
    a: float
    m: int
    square: Any = r**2
    charge: Any = 0
    mass: float = 0
    s: int = 0
    Lambda: float = 0
    coupling: int = 0

    @property
    def Xi(self):
        return 1 + self.Lambda * self.a**2 / 3


def derivatives(n):
    """Chebyshev points inside (0, 1), and the matrix that differentiates on them."""
    angles = np.pi * (np.arange(n) + 0.5) / n
    x, weights = np.sin(angles / 2) ** 2, (-1.0) ** np.arange(n) * np.sin(angles)
    D = weights / weights[:, None] / (x[:, None] - x + np.eye(n))
    return x, D - np.diag(D.sum(axis=1))


def operator(D, c2, c1, c0, L, dL):
    """c₂y″ + c₁y′ + c₀y for y = exp(∫L) u, as a matrix on u."""
    return (
        c2[:, None] * (D @ D)
        + (2 * c2 * L + c1)[:, None] * D
        + np.diag(c2 * (dL + L * L) + c1 * L + c0)
    )


def angular_constant(hole, omega, near):
    t, D = derivatives(48)
    x, s, m, Xi, c = 2 * t - 1, hole.s, hole.m, hole.Xi, hole.a * omega
    alpha, north, south = Xi - 1, abs(m + s) / 2, abs(m - s) / 2
    p = 1 + alpha * x * x
    V = s * (1 - alpha) + Xi**2 * (c * c - 2 * c * m) - hole.coupling * alpha * x * x
    V += 4 * s * x * Xi * (m * alpha - c * Xi) / p - (hole.a * hole.mass * x) ** 2
    V -= Xi**2 * (m + s * x - (1 - x * x) * c) ** 2 / (p * (1 - x * x))
    L, dL = south / (1 + x) - north / (1 - x), -south / (1 + x) ** 2 - north / (1 - x) ** 2
    slope = 2 * alpha * x * (1 - x * x) - 2 * x * p
    constants = eigvals(-operator(D / 2, p * (1 - x * x), slope, V, L, dL))
    return constants[abs(constants - near).argmin()]


def radial_constant(hole, inner, outer, length, n):
    """Return the function of ω, and of a guess, that gives the radial equation's eigenvalue A."""
    a, m, s, Xi = hole.a, hole.m, hole.s, hole.Xi
    parts = hole.Delta, hole.Delta.diff(r), hole.square, sympy.sympify(hole.charge)
    functions, (t, D) = sympy.lambdify(r, parts), derivatives(n)
    mass_squared = hole.mass**2 + hole.coupling * hole.Lambda / 3 * (s + 1) * (2 * s + 1)
    if outer:
        x = 1 / (1 / inner + (1 / outer - 1 / inner) * t)
        D = D / ((1 / inner - 1 / outer) * x * x)[:, None]
    else:  # a ray into the complex plane, along which the wanted solution decays
        x, D = inner + length * t / (1 - t), ((1 - t) ** 2 / length)[:, None] * D

    def at(x, omega):
        Delta, slope, square, charge = functions(x + 0j)
        return Delta, slope, square, Xi * ((square + a * a) * omega - a * m) - charge

    def constant(omega, near):
        _, slope, _, K = at(inner, omega)
        power = -s - 1j * K / slope
        factors = [(inner, power), (inner - length, -power)]
        if outer:
            _, slope, _, K = at(outer, omega)
            factors += [(outer, 1j * K / slope), (-outer, -1j * K / slope)]
            factors[1] = (0, -power - 1 - 2 * s + 2j * omega)
        L = sum(exponent / (x - point) for point, exponent in factors)
        dL = sum(-exponent / (x - point) ** 2 for point, exponent in factors)
        Delta, slope, square, K = at(x, omega)
        V = (K * K - 1j * s * K * slope) / Delta + 4j * s * Xi * omega * x - mass_squared * square
        V -= Xi**2 * a * omega * (a * omega - 2 * m)
        constants = eigvals(operator(D, Delta, (s + 1) * slope, V, L, dL))
        return constants[abs(constants - near).argmin()]

    return constant


def polished(hole, mode, inner, outer=None, n=70):
    """The nearest ω and A of the collocated equations. It knows the horizons only roughly."""
    Delta = sympy.lambdify(r, hole.Delta)
    inner, outer = (x and brentq(Delta, x * 0.999, x * 1.001, xtol=1e-15) for x in (inner, outer))
    length = 2 * np.exp(1.2j * np.sign(mode.omega.real)) / abs(mode.omega)
    if mode.family == "bound":
        length = 2 / abs(hole.mass**2 - mode.omega**2) ** 0.5
    radial = radial_constant(hole, inner, outer, length, n)

    def mismatch(omega):
        A = angular_constant(hole, omega, mode.A)
        return radial(omega, A) - A

    before, omega = mode.omega * (1 + 2e-5), mode.omega * (1 + 1e-5j)
    last = mismatch(before)
    for _ in range(2):
        now = mismatch(omega)
        before, last, omega = omega, now, omega - now * (omega - before) / (now - last)
    return omega, angular_constant(hole, omega, mode.A)


def assert_solves(hole, problem, modes, tolerance=1e-8):
    """Each mode is one of the collocation, as far as that converges, and none is there twice."""
    radii = [one.radius for one in qnmlib.horizons(problem) if one.kind != "inner"]
    for mode in modes:
        found = [polished(hole, mode, *radii, n=n) for n in (24, 34, 48, 68)]
        change, (omega, A) = min((abs(a[0] - b[0]), b) for a, b in pairwise(found))
        if not change < 1e-5:
            raise NoTruth
        slack = tolerance + 10 * change
        assert abs(omega - mode.omega) < slack, f"{problem}: {mode.omega}, not {omega}"
        assert abs(A - mode.A) < 10 * slack, f"{problem}: A = {mode.A}, not {A}"
    assert len(set(modes.omega.round(7))) == len(modes), f"{problem}: {modes.omega}"


def number(rng, low, high):
    return round(float(rng.uniform(low, high)), 3)


def typed_hole(rng):
    """A static metric of one of five kinds, the function R², and a spin below extremality."""
    p = number(rng, 0.05, 0.5)
    f, square = [
        (f"1 - 2/r + {p}/r**2", "r**2"),
        (f"1 - 2*r**2/(r**3 + {p})", "r**2"),
        (f"1 - 2*r**2/(r**2 + {p}**2)**(3/2)", "r**2"),
        (f"1 - 2*exp(-{p}/r)/r", "r**2"),
        (f"1 - 2/sqrt(r**2 + {p})", f"r**2 + {p}"),
    ][rng.integers(5)]
    Delta = sympy.sympify(f"({square})*({f})")
    extremal = (-sympy.lambdify(r, Delta)(np.linspace(0.3, 2, 400)).min()) ** 0.5
    return f, square, Delta, number(rng, -0.95 * extremal, 0.95 * extremal)


def rotating(rng):
    """A typed rotating metric, with a scalar that may have a mass and a charge."""
    f, square, Delta, a = typed_hole(rng)
    l = int(rng.integers(1, 5))
    m, mass, q = int(rng.integers(-l, l + 1)), number(rng, 0, 0.3), number(rng, -0.3, 0.3)
    mass, q = mass * rng.integers(2), q * rng.integers(2)
    field = {"field_mass": mass, "field_charge": q, "electric_potential": "1/r"}
    radius = {"areal_radius": f"sqrt({square})"}
    problem = qnmlib.rotating_black_hole(f=f, spin=a, l=l, m=m, **field, **radius)
    square = sympy.sympify(square)
    hole = Hole(Delta + a * a, a, m, square, q * square / r, mass)
    assert_solves(hole, problem, qnmlib.find_modes(problem, count=2))


def rotating_bound_states(rng):
    """The same for quasi-bound states, which grow exactly where they are superradiant."""
    f, square, Delta, a = typed_hole(rng)
    l = int(rng.integers(0, 3))
    m, mass = int(rng.integers(-l, l + 1)), number(rng, 0.2, 0.45) * max(l, 0.7)
    options = {"field_mass": mass, "areal_radius": f"sqrt({square})"}
    problem = qnmlib.rotating_black_hole(f=f, spin=a, l=l, m=m, **options)
    states = qnmlib.find_modes(problem, count=2, family="bound")
    assert_solves(Hole(Delta + a * a, a, m, sympy.sympify(square), 0, mass), problem, states)
    critical = m * qnmlib.horizons(problem)[-1].angular_velocity
    assert ((states.omega.imag > 0) == (states.omega.real < critical)).all(), str(problem)


FIELDS = {
    "gravitational": (-2, 2),
    "electromagnetic": (-1, 2),
    "scalar": (0, 0),
    "conformal-scalar": (0, 2),
}


def de_sitter_hole(field, a, m, Lambda):
    s, coupling = FIELDS[field]
    Delta = (r**2 + a * a) * (1 - Lambda * r**2 / 3) - 2 * r
    return Hole(Delta, a, m, s=s, Lambda=Lambda, coupling=coupling)


def rotating_de_sitter(rng):
    field, l = str(rng.choice(list(FIELDS))), int(rng.integers(2, 5))
    a, m, Lambda = number(rng, -0.98, 0.98), int(rng.integers(-l, l + 1)), number(rng, 0.01, 0.1)
    problem = qnmlib.kerr_de_sitter(l=l, m=m, a=a, Lambda=Lambda, field=field)
    assert_solves(de_sitter_hole(field, a, m, Lambda), problem, qnmlib.find_modes(problem, count=2))


SPINNING = {kind.__name__: kind for kind in (rotating, rotating_bound_states, rotating_de_sitter)}
