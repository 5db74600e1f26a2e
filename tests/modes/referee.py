"""Random problems of the kinds in which a search could be wrong without noticing.

Each check takes a seeded generator. It judges the library by the solvers of ``independent.py``, or
by its consistency with itself. The horizon is at r = 1 throughout.
"""

import numpy as np
from cavities import CAVITIES
from independent import dense, growth_rates, mismatch
from scipy.optimize import brentq
from spinning import SPINNING

import qnmlib
from qnmlib import find_modes, sweep
from qnmlib import static_black_hole as typed


class NoTruth(Exception):
    """The independent solver does not resolve this case."""


def number(rng, low, high):
    return round(float(rng.uniform(low, high)), 3)


def charged(rng, largest=0.8):
    """A Reissner–Nordström f as text and as a function, and its charge."""
    Q = number(rng, 0.1, largest)
    return f"(1 - 1/r)*(1 - {Q}^2/r)", lambda r: (r - 1) * (r - Q * Q) / r**2, Q


def assert_same(omega, truth, tolerance, problem):
    assert len(omega) == len(truth), f"{problem}: {omega} against {truth}"
    assert (abs(omega - truth) <= tolerance * abs(omega)).all(), f"{problem}: {omega}, not {truth}"


def assert_complete(modes, truth, is_seen, tolerance=1e-4):
    """In the part of the plane that the independent solver sees, both have the same modes."""
    omega, last = modes.omega, modes.omega[-1].imag
    for z in truth[is_seen(truth) & (truth.imag > last + tolerance * abs(truth))]:
        assert abs(omega - z).min() < tolerance * abs(z), f"{modes.equation}: {z} is missing"
    for z in omega[is_seen(omega)]:
        assert abs(truth - z).min(initial=9) < tolerance * abs(z), f"{modes.equation}: {z} is extra"


def thresholds(rng):
    """A well within 1e-1 to 1e-7 of binding a first or second growing mode, at times with mass."""
    text, f, _ = charged(rng)
    L, power, mass = int(rng.choice([0, 2, 6, 12])), int(rng.integers(3, 8)), 0
    if rng.integers(2):
        mass = round(10 ** rng.uniform(-2, 0), 3)

    def U(c):
        return lambda r: L / r**2 + 1 / r**3 + mass**2 - c / r**power

    grid = np.geomspace(0.5, 900, 60)
    signs = np.sign([mismatch(f, U(c), 1e-13)[0] for c in grid])
    i = rng.choice(np.flatnonzero(signs[1:] != signs[:-1])[:2])
    critical = brentq(lambda c: mismatch(f, U(c), 1e-13)[0], grid[i], grid[i + 1], xtol=1e-11)
    c = round(float(critical * (1 + rng.choice([1, 1, -1]) * 10 ** -rng.uniform(1, 7))), 10)
    rates = np.array(growth_rates(f, U(c)))
    equation = typed(f=text, potential=f"f*({L}/r^2 + 1/r^3 + {mass}^2 - {c}/r^{power})")
    modes = find_modes(equation, count=len(rates) + 1)
    found = modes.omega.imag[modes.omega.imag > 0]
    assert len(found) == len(rates), f"{equation}: {modes.omega} against {rates}"
    assert (abs(found - rates) < 1e-6 * rates + 1e-8).all(), f"{equation}: {found}, not {rates}"
    assert modes.search.growing in (None, len(rates)), f"{equation}: {modes.search}"


def thresholds_of_two_fields(rng):
    """Two such wells, mixed by a constant matrix that need not be orthogonal."""
    text, f, _ = charged(rng)
    depths = number(rng, 2, 25), number(rng, 5, 40)
    masses = [number(rng, 0.1, 0.8) * int(rng.integers(2)) for _ in depths]
    a, b = number(rng, -0.9, 0.9), number(rng, -0.9, 0.9)
    one, two = (f"f*(2/r^2 + {m}^2 - {c}/r^4)" for m, c in zip(masses, depths, strict=True))
    rows = [
        [f"({one} - ({a})*({b})*{two})", f"({a})*({two} - {one})"],
        [f"({b})*({one} - {two})", f"({two} - ({a})*({b})*{one})"],
    ]
    equation = typed(f=text, potential=[[f"{x}/(1 - ({a})*({b}))" for x in row] for row in rows])
    rates = [
        rate
        for m, c in zip(masses, depths, strict=True)
        for rate in growth_rates(f, lambda r, m=m, c=c: 2 / r**2 + m * m - c / r**4)
    ]
    modes = find_modes(equation, count=max(1, len(rates)))
    growing = modes.omega[modes.omega.imag > 0]
    assert_same(growing, 1j * np.sort(rates)[::-1], 1e-5, equation)


def superradiance_in_a_box(rng):
    """A charged scalar in anti-de Sitter space, whose modes inside the superradiant range grow."""
    size, Q, l = number(rng, 2, 7), number(rng, 0.3, 0.85), int(rng.integers(2))
    q = round(number(rng, 2, 11) / size / Q, 3)
    text = f"1 - (1 + {Q}^2 + 1/{size}^2)/r + {Q}^2/r^2 + r^2/{size}^2"
    mass = 1 + Q * Q + size**-2

    def f(r):
        return 1 - mass / r + Q * Q / r**2 + r * r / size**2

    def U(r):
        return l * (l + 1) / r**2 + mass / r**3 - 2 * Q * Q / r**4 + 2 / size**2

    equation = typed(f=text, l=l, electric_potential=f"{Q}/r", field_charge=q)
    truth, _ = dense(f, U, lambda r: q * Q / r, length=size / 2, angle=0, n=70, tolerance=1e-7)
    if not len(truth := truth[truth.imag > -0.3]):  # it does not resolve every deeper mode
        raise NoTruth
    modes = find_modes(equation, count=min(int(rng.integers(1, 4)), len(truth)))
    assert_same(modes.omega, truth[np.argsort(-truth.imag)][: len(modes)], 1e-6, equation)


def massive(rng, steeper=0.0):
    """A massive, charged scalar, its mass, and its states of positive frequency by binding."""
    text, f, Q = charged(rng)
    l, mass = int(rng.integers(2)), number(rng, 0.35, 0.9)
    q = round(number(rng, 0.2 if steeper else -0.4, 0.6) * mass * (1 + Q * Q) / 2 / Q, 3)
    phi = f"{Q}/r + {steeper}/r^3"
    equation = typed(f=text, l=l, field_mass=mass, field_charge=q, electric_potential=phi)

    def U(r):
        return l * (l + 1) / r**2 + (1 + Q * Q) / r**3 - 2 * Q * Q / r**4 + mass**2

    length = 2 / mass / (mass * (1 + Q * Q) / 2 - q * Q)
    states, _ = dense(f, U, lambda r: q * (Q / r + steeper / r**3), length, 0.15, 130, 1e-8)
    states = states[(2 * abs(states.imag) < states.real) & (states.real < mass)]
    return equation, states[np.argsort(-abs(mass - states))]


def bound_states(rng):
    """The first quasi-bound states."""
    equation, truth = massive(rng)
    if not len(truth):
        raise NoTruth
    count = min(len(truth), int(rng.integers(1, 4)))
    assert_same(
        find_modes(equation, count=count, family="bound").omega, truth[:count], 1e-7, equation
    )


def growing_bound_states(rng):
    """The same with a steeper electric potential, as in nonlinear electrodynamics."""
    equation, truth = massive(rng, steeper=number(rng, 0.5, 5))
    if len(truth) < 2 or abs(truth.imag).max() < 1e-8:
        raise NoTruth
    (first,), fastest = find_modes(equation), truth.imag.argmax()
    if truth[fastest].imag < 0:
        assert first.omega.imag < 0, f"{equation}: {first.omega} grows"
    else:
        assert_same(np.array([first.omega]), truth[[fastest]], 1e-7, equation)
        assert (first.family, first.n) == ("bound", fastest), f"{equation}: {first}"


def complex_potentials(rng):
    """A potential that is complex or depends on ω, so that no theorem on nodes applies."""
    text, f, _ = charged(rng)
    L, c, gain = int(rng.choice([2, 6, 12])), number(rng, -3, 12), number(rng, -4, 4)
    q = number(rng, -1.5, 1.5)
    potential = f"f*({L}/r^2 - ({c} + ({gain})*i)/r^4) + ({q})/r^2*(2*omega - ({q})/r^2)"
    modes = find_modes(typed(f=text, potential=potential), count=int(rng.integers(1, 5)))
    options = f, lambda r: L / r**2 - (c + 1j * gain) / r**4, lambda r: q / r**2
    truth = [
        z
        for side in (1, -1)
        for length, n in ((6, 100), (14, 70), (40, 70))  # a slower mode needs a longer ray
        for z in dense(*options, length, 1.2 * side, n, tolerance=3e-5)[0]
        if z.real * side > 0
    ]
    assert_complete(
        modes, np.array(truth), lambda z: (z.imag > -0.4 * abs(z.real)) & (abs(z) > 0.15)
    )


def sheets(rng):
    """A massless field that is coupled to a massive one, whose threshold lies on either side."""
    text, f, _ = charged(rng, 0.6)
    mass, coupling = number(rng, 0.3, 1.6), number(rng, 0.1, 2)
    rows = [["6/r^2 - 3/r^3", f"{coupling}/r^4"], [f"{coupling}/r^4", f"6/r^2 + 1/r^3 + {mass}^2"]]
    equation = typed(f=text, potential=[[f"f*({entry})" for entry in row] for row in rows])

    def U(r):
        return [
            [6 / r**2 - 3 / r**3, coupling / r**4],
            [coupling / r**4, 6 / r**2 + 1 / r**3 + mass**2],
        ]

    modes = find_modes(equation, count=int(rng.integers(1, 3)))
    # The two rays serve the open side of the threshold, and the closed side.
    (steep, _), (gentle, shares) = (dense(f, U, angle=a, n=70, tolerance=2e-5) for a in (1.15, 0.7))
    is_mostly_open = shares[0] > shares[1]
    truth = np.append(steep[steep.real > mass], gentle[(gentle.real < mass) & is_mostly_open])
    assert_complete(
        modes, truth, lambda z: (z.imag > -0.4 * z.real) & (abs(z.real - mass) > -1.5 * z.imag)
    )


SHAPES = {  # each with its area
    "exp(-X^2)": "sqrt(pi)",
    "exp(-X^4)": "(2*gamma(5/4))",
    "exp(-X^10)": "(2*gamma(11/10))",
    "1/cosh(X)": "pi",
    "1/(1 + exp(X))/(1 + exp(-X))": "1",
    "(tanh(X + 1) - tanh(X - 1))": "4",
    "(erf(X + 2) - erf(X - 2))": "8",
    "1/(1 + X^4)": "(pi/sqrt(2))",
}


def narrow_bumps(rng):
    """Any narrow bump acts as a delta function, which shifts the mode in a known way."""
    place, width = number(rng, 1.3, 9), f"1e-{rng.integers(3, 7)}"
    area = f"{number(rng, -3, 3)}e-3"

    def mode(shape):
        bump = f"({area})/({width}*{SHAPES[shape]})*{shape}"
        bump = bump.replace("X", f"((r - {place})/{width})")
        equation = typed(f="1 - 1/r", potential=f"f*(6/r^2 - 3/r^3 + {bump})")
        return equation, find_modes(equation, family="oscillating").omega[0]

    bare = 0.747343368836084 - 0.177924631377871j  # Leaver's fundamental mode
    (equation, one), (_, other) = map(mode, rng.choice(list(SHAPES), 2, replace=False))
    assert abs(one - other) < 1e-4 * abs(one - bare) > 1e-12, f"{equation}: {one} and {other}"


def any_problem(rng):
    l = int(rng.integers(3))
    mass = number(rng, 0, 0.25) * int(rng.integers(2))
    return [
        lambda: qnmlib.schwarzschild_de_sitter(
            Lambda=float(f"{10 ** rng.uniform(-5, -1.2):.2g}"), l=l, field="scalar", field_mass=mass
        ),
        lambda: qnmlib.reissner_nordstrom(
            Q=round(1 - 10 ** rng.uniform(-5, -0.2), 6), l=l, field="scalar", field_mass=mass
        ),
        lambda: qnmlib.reissner_nordstrom(
            Q=number(rng, 0.1, 0.95), l=l, field="scalar", field_charge=number(rng, -1, 1)
        ),
        lambda: typed(f=f"1 - 1/r + (r^2 - 1/r)/{number(rng, 0.5, 20)}^2", l=l),
        lambda: typed(f="1 - 1/r", potential=f"f*({l * (l + 1)}/r^2 - {number(rng, 0, 15)}/r^4)"),
    ][rng.integers(5)]()


def consistency(rng):
    """A short list is the start of a longer one, and a filter keeps the labels."""
    equation, count = any_problem(rng), int(rng.integers(2, 6))
    longer, shorter = find_modes(equation, count=count), find_modes(equation, count=count // 2)
    assert_same(shorter.omega, longer.omega[: count // 2], 1e-10, equation)
    for family in ("oscillating", "imaginary"):
        if own := [mode for mode in longer if mode.family == family]:
            filtered = find_modes(equation, count=len(own), family=family)
            assert_same(filtered.omega, np.array([mode.omega for mode in own]), 1e-10, equation)
            assert [mode.n for mode in filtered] == [mode.n for mode in own], equation


def crossings(rng):
    """Two values give the same branch as many, through a narrowly avoided crossing."""
    coupling, L = f"{10 ** rng.uniform(-2.3, -0.5):.2g}", int(rng.choice([2, 6, 12]))
    detuning, n = number(rng, -0.02, 0.02) * int(rng.integers(2)), int(rng.integers(2))
    first, last = -number(rng, 0.3, 1.5), number(rng, 0.3, 8)

    def family(t):
        one, two = f"f*({L}/r^2 - 1/r^3)", f"f*(({L} + {detuning})/r^2 - (1 - t)/r^3)"
        rows = [[one, f"{coupling}*f/r^3"], [f"{coupling}*f/r^3", two]]
        return typed(f="1 - 1/r", potential=rows, parameters={"t": t})

    near_crossing = float(coupling) * np.sinh(np.linspace(-3, 3, 9)) - 1.5 * detuning
    values = [first, *near_crossing[(near_crossing > first) & (near_crossing < last)], last]
    coarse, fine = (sweep(family, some, n=n) for some in ([first, last], values))
    if coarse.failures or fine.failures:
        raise qnmlib.ConvergenceError(f"{family(first)}: {coarse.failures or fine.failures}")
    assert_same(coarse.omega, fine.omega[[0, -1]], 1e-10, family(first))


CHECKS = (
    {
        check.__name__: check
        for check in (
            thresholds,
            thresholds_of_two_fields,
            superradiance_in_a_box,
            bound_states,
            growing_bound_states,
            complex_potentials,
            sheets,
            narrow_bumps,
            consistency,
            crossings,
        )
    }
    | CAVITIES
    | SPINNING
)


def checked(kind, seed):
    """The outcome, and the problem unless all is right."""
    try:
        with np.errstate(all="ignore"):
            CHECKS[kind](np.random.default_rng(seed))
    except NoTruth:
        return "no truth", ""
    except (qnmlib.ConvergenceError, qnmlib.InputError) as error:
        return "refused", str(error)
    except AssertionError as error:
        return "WRONG", str(error)
    return "right", ""
