"""Random problems whose modes are known another way. ``make trials`` runs thousands of them.

Each kind takes a seeded generator, and gives a problem, how many modes to ask for, and the truth.
"""

import argparse
import warnings
from collections import Counter
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import mpmath
import numpy as np
from joblib import Parallel, delayed
from referee import CHECKS, checked
from spinning import SPINNING
from truth import assert_close, in_coordinate

import qnmlib
from qnmlib import find_modes
from qnmlib import static_black_hole as typed
from qnmlib.errors import InputNotice


def number(rng, low, high):
    return round(float(rng.uniform(low, high)), 3)


def rational_metric(rng, flat=False):
    """An f in X, in flat, de Sitter or anti-de Sitter surroundings."""
    core = rng.choice(
        [
            f"1 - 2/X + {number(rng, -1, 0.97)}/X^2",
            f"1 - 2X^2/(X^3 + {number(rng, 0, 1.15)})",
            f"1 - (2/X)^{rng.integers(1, 6)}",
            f"1 - 2/X + {number(rng, -2, 1.1)}/X^3",
        ]
    )
    tail = ["", "", f" - {number(rng, 0.003, 0.03)}X^2", f" + {number(rng, 0.05, 2)}X^2"]
    return str(core if flat else core + rng.choice(tail))


def potential(rng):
    l = rng.integers(1, 6)
    return f"f*({l * (l + 1)}/X^2 + {number(rng, -2, 3)}/X^3)"


def in_r(f, V):
    return typed(f=f.replace("X", "r"), potential=V.replace("X", "r"))


def routes(rng):
    """The general route against the recurrence."""
    equation, count = in_r(rational_metric(rng), potential(rng)), int(rng.integers(1, 6))
    truth = find_modes(replace(equation, source=None), count=count, digits=16)
    return replace(equation, polynomials=None), {"count": count}, truth


def coordinate(rng, a, kinds=8):
    """An areal radius, and its slope. The first six have no exponential that dies away."""
    return [
        (f"sqrt(r^2 + {a})", f"r/sqrt(r^2 + {a})"),
        (f"r + {a}*sqrt(r)", f"1 + {a}/(2sqrt(r))"),
        (f"r + {a}*log(r)", f"1 + {a}/r"),
        (f"r^{1 + a:.3f}", f"{1 + a:.3f}*r^{a}"),
        (f"r*exp({a}/(2r))", f"exp({a}/(2r))*(1 - {a}/(2r))"),
        (f"r + {a}*atan(r)", f"1 + {a}/(1 + r^2)"),
        (f"r + {a}*exp(-r^2)", f"1 - 2*{a}*r*exp(-r^2)"),
        (f"r + {a}*tanh(r)", f"1 + {a}*sech(r)^2"),
    ][rng.integers(kinds)]


def coordinates(rng):
    """One spacetime in two radial coordinates."""
    f, V, count = rational_metric(rng), potential(rng), rng.integers(1, 4)
    R, slope = coordinate(rng, number(rng, 0.05, 0.6))
    options = {"count": int(count), "family": "oscillating" if "tanh" in R else None}
    return in_coordinate(f, V, R, slope), options, find_modes(in_r(f, V), digits=16, **options)


def overtones(rng):
    """Many modes in flat space, in either coordinate, and at times with a pole near the path."""
    f, V, count = rational_metric(rng, flat=True), potential(rng), int(rng.integers(7, 22))
    if rng.integers(2):
        V += f" + f*{number(rng, -1, 1)}/X^2/((X - {number(rng, -2, 1)})^2 + {number(rng, 0.1, 3)})"
    truth = find_modes(replace(equation := in_r(f, V), source=None), count=count, digits=14)
    if rng.integers(2):
        return replace(equation, polynomials=None), {"count": count}, truth
    R, slope = coordinate(rng, number(rng, 0.05, 0.6), kinds=6)
    return in_coordinate(f, V, R, slope), {"count": count}, truth


def partners(rng):
    """W² + W′ against W² − W′."""
    f = rng.choice(
        [
            f"1 - 2/r + {number(rng, 0, 1)}/r^2",
            f"1 - 2/r - {number(rng, 0.003, 0.03)}r^2",
            f"1 - 2exp(-{number(rng, 0, 0.7)}/r)/r",
        ]
    )
    W = f"({number(rng, 0.6, 4)}*sqrt(f)/r)"
    plus, minus = (typed(f=str(f), potential=f"{W}^2 {sign} f*{W}'") for sign in "+-")
    options = {"count": int(rng.integers(1, 4)), "family": "oscillating"}  # one has a static mode
    return plus, options, find_modes(minus, **options)


def poschl_teller(rng):
    """Its closed form, on the whole line or between two horizons."""
    V0, count = number(rng, 0.4, 30), int(rng.integers(1, 5))
    with mpmath.workdps(40):
        truth = [mpmath.sqrt(mpmath.mpf(str(V0)) - 0.25) - 1j * (n + 0.5) for n in range(count)]
    if rng.integers(2):
        nariai = typed(f="1 - (r - 3)^2", potential=f"{V0}*f")
        return replace(nariai, polynomials=None), {"count": count}, truth
    equation = qnmlib.wormhole(f="1", potential=f"{V0}*sech(r - {number(rng, -9, 9)})^2")
    return equation, {"count": count, "family": "oscillating"}, truth


def scaling(rng):
    """A massive, charged field on a hole that is 10^k times as large."""
    k, l, count = int(rng.integers(-30, 30)), int(rng.integers(0, 4)), int(rng.integers(1, 4))
    mass, q, Q = number(rng, 0, 0.2) * rng.integers(2), number(rng, -0.4, 0.4), number(rng, 0, 0.9)

    def hole(k):
        sizes = {"M": f"1e{k}", "Q": f"{Q}e{k}", "field_mass": f"{mass}e{-k}"}
        return qnmlib.reissner_nordstrom(l=l, field="scalar", field_charge=f"{q}e{-k}", **sizes)

    with mpmath.workdps(40):
        truth = [
            m.omega_mp / mpmath.mpf(10) ** k for m in find_modes(hole(0), count=count, digits=16)
        ]
    return hole(k), {"count": count}, truth


def bumps(rng):
    """A weak bump at any distance from a barrier, against plain integration along the real axis."""
    height, place, width = f"1e-{rng.integers(2, 7)}", number(rng, 8, 100), number(rng, 0.3, 1.5)
    gaussian, x = rng.integers(2), f"((r - {place})/{width})"
    shape = f"exp(-{x}^2)" if gaussian else f"sech({x})^2"
    equation = qnmlib.wormhole(f="1", potential=f"2exp(-r^2) + {height}*{shape}")

    def V(r):
        x = (r - place) / width
        return 2 * np.exp(-r * r) + float(height) * (
            np.exp(-x * x) if gaussian else np.cosh(x) ** -2
        )

    truth = partial(_by_the_real_axis, V, [-6, 6, place - 25 * width, place + 25 * width])
    return equation, {"count": 2, "family": "oscillating"}, truth


def _by_the_real_axis(V, edges, modes):
    """As many of the least damped zeros of the Wronskian, from a mesh and then Newton's method.

    The amplitudes a and b of the two free waves are integrated, as they change only where V is.
    """
    parts = [edges[:2], edges[2:]] if edges[2] > edges[1] else [edges[::3]]

    def incoming(w):
        a, b = np.zeros_like(w), np.ones_like(w)

        def rates(r, a, b):
            wave = np.exp(1j * w * r)
            source = V(r) * (a * wave + b / wave) / (2j * w)
            return np.array([source / wave, -source * wave])

        for low, high in parts:
            grid, h = np.linspace(low, high, int(40 * (high - low)), retstep=True)
            for r in grid[:-1]:  # Runge and Kutta's method
                k1 = rates(r, a, b)
                k2 = rates(r + h / 2, *([a, b] + h / 2 * k1))
                k3 = rates(r + h / 2, *([a, b] + h / 2 * k2))
                k4 = rates(r + h, *([a, b] + h * k3))
                a, b = [a, b] + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
        return b

    step = 0.5 / edges[3]
    w = np.arange(step, 3, step)[:, None] + 1j * modes[-1].omega.imag * np.array([1, 0.8])
    size = abs(incoming(w))
    w = w[1:-1][(size[1:-1] < size[2:]) & (size[1:-1] < size[:-2])]
    for _ in range(5):
        with np.errstate(all="ignore"):  # some run away
            here, beside = np.split(incoming(np.append(w, w + 1e-7)), 2)
            w = w - (move := 1e-7 * here / (beside - here))
    w = w[(abs(move) < 1e-7) & (w.real > 1e-3)]
    w = w[np.unique(w.round(5), return_index=True)[1]]
    return [Rough(z, 1e-5) for z in w[np.argsort(-w.imag)][: len(modes)]]


class Rough(NamedTuple):
    omega_mp: complex
    error: float


KINDS = {
    kind.__name__: kind
    for kind in (routes, coordinates, overtones, partners, poschl_teller, scaling, bumps)
}
SLOW = ("bumps", "crossings", "thresholds_of_two_fields", "surfaces", "stars", *SPINNING)


def trial(kind, seed):
    """The outcome, and the problem unless all is right."""
    with warnings.catch_warnings(action="ignore", category=InputNotice):
        if kind in CHECKS:
            return checked(kind, seed)
        try:
            equation, options, truth = KINDS[kind](np.random.default_rng(seed))
        except (qnmlib.InputError, qnmlib.ConvergenceError) as error:
            return "no truth", str(error)
        try:
            modes = find_modes(equation, **options)
        except qnmlib.ConvergenceError as error:
            return "refused", str(error)
    try:
        assert_close(
            modes, truth(modes) if callable(truth) else truth, 1e-15 * abs(modes[-1].omega)
        )
    except AssertionError:
        if any(one.matters for one in modes.search.excluded):
            return "incomplete, with a notice", f"{equation} {options}"
        return "WRONG", f"{equation} {options} {modes.omega}"
    return "right", ""


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=300, help="of each kind; a fifth if slow")
    parser.add_argument("--first", type=int, default=100, help="seed")
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("kinds", nargs="*", default=[*KINDS, *CHECKS])
    asked = parser.parse_args()
    wrong = 0
    for kind in asked.kinds:
        seeds = range(asked.first, asked.first + asked.cases // (5 if kind in SLOW else 1))
        results = Parallel(asked.jobs, return_as="generator")(
            delayed(trial)(kind, s) for s in seeds
        )
        tally = Counter()
        for seed, (outcome, problem) in zip(seeds, results, strict=True):
            tally[outcome] += 1
            if problem:
                print(f"{kind} {seed}: {outcome}: {problem}", flush=True)
        print(f"{kind}: {dict(tally)}", flush=True)
        wrong += tally["WRONG"]
    raise SystemExit(wrong > 0)
