"""Random rotating black holes, and their modes by a method that shares no code with ours.

Both separated equations are taken as the literature prints them. The angular one is collocated at
Chebyshev points, and the radial one is solved by shooting. The solution of a horizon is the one
that a circuit around it multiplies by the right factor, so that no series is needed.
"""

from typing import Any, NamedTuple

import numpy as np
import sympy
from scipy.integrate import solve_ivp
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


class Shooting:
    """The radial equation at one ω and A, for the state (ψ, Δψ′)."""

    def __init__(self, hole, functions, omega, A):
        self.hole, self.functions, self.omega, self.A = hole, functions, omega, A

    def terms(self, x):
        a, m, Xi = self.hole.a, self.hole.m, self.hole.Xi
        Delta, slope, square, charge = self.functions(x + 0j)
        return Delta, slope, square, Xi * ((square + a * a) * self.omega - a * m) - charge

    def advanced(self, state, path):
        """Integrate along a path, which gives r and dr/dt for t from 0 to 1."""
        hole, omega, s = self.hole, self.omega, self.hole.s
        mass_squared = hole.mass**2 + hole.coupling * hole.Lambda / 3 * (s + 1) * (2 * s + 1)
        separation = self.A + hole.Xi**2 * hole.a * omega * (hole.a * omega - 2 * hole.m)

        def rate(t, y):
            x, speed = path(t)
            Delta, slope, square, K = self.terms(x)
            V = (K * K - 1j * s * K * slope) / Delta + 4j * s * hole.Xi * omega * x
            V -= mass_squared * square + separation
            return speed * np.array([y[1] / Delta, -s * slope * y[1] / Delta - V * y[0]])

        start = np.array(state, dtype=complex)
        return solve_ivp(rate, (0, 1), start, "DOP853", rtol=1e-12, atol=1e-20).y[:, -1]

    def along_line(self, state, start, end):
        return self.advanced(state, lambda t: (start + t * (end - start), end - start))

    def of_horizon(self, centre, radius, is_ingoing):
        """The solution at centre + radius. The circuit runs the way in which it gains the most."""
        _, slope, _, K = self.terms(centre)
        powers = [1j * K / slope, -self.hole.s - 1j * K / slope]
        other, wanted = powers if is_ingoing else powers[::-1]
        turn = 2j * np.pi * np.sign((other - wanted).imag or 1)
        state = np.array([1, 0.3 + 0.4j])

        def circle(t):
            return centre + radius * np.exp(turn * t), turn * radius * np.exp(turn * t)

        return self.advanced(state, circle) - np.exp(turn * other) * state

    def mismatch(self, horizons, is_bound):
        """The difference of the logarithmic derivatives of the two solutions, near the barrier."""
        below, inner, *outer = horizons
        radius, middle = 0.5 * min(inner - below, inner / 2), 1.5 * inner
        if outer:
            radius, middle = (
                min(radius, (outer[0] - inner) / 2),
                min(middle, (inner + outer[0]) / 2),
            )
            start = outer[0] - (outer[0] - inner) / 2
            far = self.of_horizon(outer[0], start - outer[0], False)
        else:
            k = self.omega * (1 - (self.hole.mass / self.omega) ** 2) ** 0.5
            direction = 1 if is_bound else np.exp(1.4j * np.sign(k.real))
            start, far = middle + 40 * direction / abs(k), [1, 0]
        near = self.along_line(self.of_horizon(inner, radius, True), inner + radius, middle)
        far = self.along_line(far, start, middle)
        return near[1] / near[0] - far[1] / far[0]


def assert_solves(hole, problem, modes, tolerance=1e-8):
    """A secant step of the shooting moves no mode, and no mode is there twice."""
    parts = hole.Delta, hole.Delta.diff(r), hole.square, sympy.sympify(hole.charge)
    functions, found = sympy.lambdify(r, parts), qnmlib.horizons(problem)
    below = max((one.radius for one in found if one.kind == "inner"), default=0)
    guesses = (one.radius for one in found if one.kind != "inner")
    radii = [brentq(lambda x: functions(x)[0], x * 0.999, x * 1.001, xtol=1e-15) for x in guesses]
    for mode in modes:
        A = angular_constant(hole, mode.omega, mode.A)
        assert abs(A - mode.A) < tolerance, f"{problem}: A = {mode.A}, not {A}"
        if mode.family == "imaginary" and not mode.omega.real:
            continue  # the two exponents of a horizon may then differ by nearly an integer
        step = 100 * tolerance
        here, beside = (
            Shooting(hole, functions, omega, angular_constant(hole, omega, A)).mismatch(
                [below, *radii], mode.family == "bound"
            )
            for omega in (mode.omega, mode.omega + step)
        )
        shift = step * here / (here - beside)
        assert abs(shift) < tolerance, f"{problem}: {mode.omega}, not {mode.omega + shift}"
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
