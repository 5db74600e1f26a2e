"""Random stars, surfaces, junctions and tables, judged by solvers that share no code with ours.

Each check takes a seeded generator, as those of ``referee.py`` do.
"""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import qnmlib
from qnmlib import find_modes


def number(rng, low, high):
    return round(float(rng.uniform(low, high)), 3)


def zeros(F, starts, step=1e-6, iterations=40):
    """The distinct zeros to which Newton's method leads."""
    w = np.ravel(starts)
    with np.errstate(all="ignore"):
        for _ in range(iterations):
            here, right, left = np.split(F(np.concatenate([w, w + step, w - step])), 3)
            move = 2 * step * here / (right - left)
            w = w - move / np.maximum(1, 4 * abs(move))
            if not (abs(move) > 1e-12).any():
                break
    w = w[(abs(move) < 1e-8) & (abs(w) > 1e-6)]
    return w[np.unique(w.round(6), return_index=True)[1]]


def assert_least_damped(modes, truth, tolerance=1e-9):
    """Each mode is a zero, and no zero above the last of them is missing."""
    omega = modes.omega
    for z in omega:
        assert abs(truth - z).min() < tolerance * (1 + abs(z)), f"{modes.equation}: {z} is extra"
    is_endless = any("arbitrarily large" in one.reason for one in modes.search.excluded)
    seen = abs(truth.real) < (modes.search.region.right if is_endless else np.inf)
    for z in truth[seen & (truth.imag > omega[-1].imag + 1e-7)]:
        nearest = min(abs(omega - z).min(), abs(omega + z.conjugate()).min())
        assert nearest < 1e-6, f"{modes.equation}: {z} is missing from {omega}"


def staircases(rng):
    """Steps and deltas, with or without walls, in a coordinate that is stretched piece by piece."""
    count = int(rng.integers(2, 6))
    lengths = [round(10 ** rng.uniform(-1, 0.7), 3) for _ in range(count)]
    speeds = [1 if rng.integers(2) else int(rng.choice([2, 4])) for _ in range(count)]
    heights = [number(rng, -1, 4) * 10 ** -int(rng.choice([0, 0, 1, 3])) for _ in range(count)]
    kicks = [number(rng, -1, 4) * int(rng.integers(3) == 0) for _ in range(count)]
    kind = rng.choice(["line", "surface", "surface", "centre", "box"])
    R = rng.choice([-1, 1, number(rng, -1.5, 1.5), complex(*rng.uniform(-0.8, 0.8, 2).round(2))])
    R = -1 if kind == "centre" else complex(R)

    edges = np.cumsum([float(kind != "centre"), *np.multiply(lengths, speeds)]).round(6).tolist()

    def piecewise(values, outside):
        pairs = [f"({value}, r < {edge})" for value, edge in zip(values, edges[1:], strict=True)]
        first = [f"({outside}, r < 1)"] * bool(kind == "line")
        return f"Piecewise({', '.join([*first, *pairs, f'({outside}, True)'])})"

    deltas = (f"{a}*sqrt(h)*DiracDelta(r - {r})" for a, r in zip(kicks, edges[1:], strict=True))
    metric = {"f": "1", "h": piecewise([s * s for s in speeds], 1)}
    metric["potential"] = " + ".join([piecewise(heights, 0), *deltas])
    if kind == "line":
        equation = qnmlib.wormhole(**metric)
    else:
        metric |= {} if kind == "centre" else {"surface": 1, "reflectivity": R}
        equation = qnmlib.compact_object(**metric, mirror=edges[-1] + 1 if kind == "box" else None)

    def F(w):
        value, slope = 1 + 0 * w, -1j * w
        if kind != "line":
            value, slope = (0 * w, 1 + 0 * w) if R == -1 else (value * (1 + R), slope * (1 - R))
        for length, height, kick in zip(lengths, heights, kicks, strict=True):
            k = np.sqrt(w * w - height)
            c, s = np.cos(k * length), np.sin(k * length)
            value, slope = c * value + s / k * slope, c * slope - k * s * value
            slope = slope + kick * value
        phase = np.exp(1j * w * sum(lengths))
        if kind == "box":
            return np.cos(w) * value + np.sin(w) / w * slope
        return (slope - 1j * w * value) * phase

    modes = find_modes(equation, count=int(rng.integers(1, 8)))
    reach, step = 3 * modes.search.region.right + 10, 0.7 / sum(lengths)
    x = np.arange(-reach, reach, min(step, 0.3)) + 0.01
    y = np.linspace(modes.omega[-1].imag - 0.05, max(modes.omega[0].imag, 0) + 1.5, 12)
    truth = zeros(F, np.append(x[:, None] + 1j * y, modes.omega + 1e-5))
    assert_least_damped(modes, truth)
    if kind == "box" and abs(R) == 1:  # the real modes come by increasing frequency
        real = truth[(abs(truth.imag) < 1e-9) & (truth.real > 0)]
        for z in real[real.real < abs(modes.omega.real).max() * (modes.omega[-1].imag == 0)]:
            assert abs(modes.omega - z).min() < 1e-8, f"{equation}: {z} is missing"


def outside(l, radius, w, spin=2):
    """(Φ, dΦ/dr*) of the outgoing wave at a radius of Schwarzschild, M = 1, along a complex ray."""
    start, end = max(radius, 4) + 1, max(radius, 4) + 1 + 60j / w.real.min() * np.exp(-0.3j)

    def along(a, b, y):
        def rates(t, y):
            r, (u, v) = a + (b - a) * t, y.reshape(2, -1)  # Φ = u exp(iωr*), and v = du/dr*
            V_over_f = l * (l + 1) / r**2 + 2 * (1 - spin**2) / r**3
            f = 1 - 2 / r
            return (b - a) * np.append(v / f, V_over_f * u - 2j * w * v / f)

        return solve_ivp(rates, (0, 1), y, "DOP853", rtol=1e-11, atol=1e-30).y[:, -1]

    y = along(end, start, np.append(1 + 0 * w, 1e-9 + 0 * w))
    for near in np.geomspace(start - 2, radius - 2, 6)[1:] + 2:
        y, start = along(start, near, y), near
    u, v = y.reshape(2, -1)
    return u, v + 1j * w * u


def _judged(modes, F, length, tolerance=1e-7):
    """Compare with the zeros of F that lie to the right of the rays' limit of validity."""
    omega = modes.omega
    x = np.arange(0.04, 2 * abs(omega.real).max() + 0.5, min(0.1, 1.2 / length))
    starts = np.append(x + 0.8j * omega[-1].imag, omega[omega.real > 0.04] + 1e-5)
    starts = starts[starts.real > -1.5 * starts.imag]

    def in_wedge(w):
        return F(np.where((w.real > 0.02) & (w.real > -w.imag) & (abs(w) < 30), w, 1))

    truth = zeros(in_wedge, starts, 1e-5, 9)
    for z in omega[(omega.real > 0.04) & (omega.real > -1.5 * omega.imag)]:
        assert abs(truth - z).min() < tolerance, f"{modes.equation}: {z} is extra"
    for z in truth[truth.imag > omega[-1].imag + 1e-6]:
        assert abs(omega - z).min() < 1e-5, f"{modes.equation}: {z} is missing from {omega}"


def surfaces(rng):
    """Schwarzschild outside a surface, from far away to 1e-7 from the would-be horizon."""
    l, radius = int(rng.integers(2, 5)), 2 + float(f"{10 ** rng.uniform(-7, 0):.2e}")
    R = complex(
        rng.choice([-1, 1, number(rng, -1, 1), complex(*rng.uniform(-0.7, 0.7, 2).round(2))])
    )
    V = "f*(l(l+1)/r^2 - 6/r^3)"
    equation = qnmlib.compact_object(f="1 - 2/r", potential=V, l=l, surface=radius, reflectivity=R)

    def F(w):
        value, slope = outside(l, radius, w)
        return (1 + R) * slope + 1j * w * (1 - R) * value

    modes = find_modes(equation, count=int(rng.integers(1, 6)) if radius < 2.1 else 1)
    _judged(modes, F, 6 - 2 * np.log(radius - 2))


def stars(rng):
    """Uniform stars, from nearly Buchdahl's bound to ten times the mass."""
    l, radius = int(rng.integers(2, 5)), round(2.25 + 10 ** rng.uniform(-2, 0.9), 3)
    y1 = (1 - 2 / radius) ** 0.5

    def F(w):
        def rates(r, state):
            y = (1 - 2 * r * r / radius**3) ** 0.5
            f, p = (3 * y1 - y) ** 2 / 4, (y - y1) / (3 * y1 - y)
            V = f * (l * (l + 1) / r**2 + 3 / radius**3 * (1 - p) - 6 / radius**3)
            value, slope = state.reshape(2, -1)
            return np.append(slope, (V - w * w) * value) / (f**0.5 * y)

        r, ones = 1e-3, 1 + 0 * w
        start = np.append(ones, (l + 1) * (3 * y1 - 1) / 2 / r * ones)
        state = solve_ivp(rates, (r, radius), start, "DOP853", rtol=1e-11, atol=1e-30).y[:, -1]
        (value, slope), (far_value, far_slope) = state.reshape(2, -1), outside(l, radius, w)
        return (value * far_slope - slope * far_value) * np.exp(1j * w * radius)

    modes = find_modes(qnmlib.uniform_star(l=l, radius=radius), count=int(rng.integers(1, 6)))
    _judged(modes, F, 3 * radius + 6 / (radius - 2.25) ** 0.5)


def rounded(values, figures):
    return np.array([float(f"{x:.{figures - 1}e}") for x in values])


def _last_sign_change(f):
    r = np.linspace(0.3, 3, 500)
    if not (f(r) < 0).any():
        raise qnmlib.InputError("this metric has no horizon")
    return r[np.flatnonzero(f(r) < 0)[-1]], 3


def tables(rng):
    """Known metrics with few figures, noise, a short range or a coarse grid. Each error holds."""
    a, k = number(rng, 0.1, 0.7), number(rng, 0.5, 3)
    text, f = [
        (f"1 - 2r^2/(r^2 + {a}^2)^(3/2)", lambda r: 1 - 2 * r * r / (r * r + a * a) ** 1.5),
        (f"1 - 2r^2/(r^3 + {a})", lambda r: 1 - 2 * r * r / (r**3 + a)),
        (f"1 - 2exp(-{a}/r)/r", lambda r: 1 - 2 * np.exp(-a / r) / r),
        (f"1 - 2/r + {a}*exp(-r/{k})/r", lambda r: 1 - 2 / r + a * np.exp(-r / k) / r),
        (f"1 - 2/r + {a}/r^2", lambda r: 1 - 2 / r + a / r**2),
        (f"1 - 2/r + {a}*log(r)/r^2", lambda r: 1 - 2 / r + a * np.log(r) / r**2),
        (f"1 - 2/r + {a}/r^(5/2)", lambda r: 1 - 2 / r + a / r**2.5),
    ][rng.integers(7)]
    horizon, b = brentq(f, *_last_sign_change(f), xtol=1e-15), number(rng, -0.5, 1)
    rows, figures = int(10 ** rng.uniform(1.1, 3.5)), int(rng.integers(4, 18))
    first = horizon * rng.choice([1, 1 + 1e-6, 1.005, 0.9])
    grid = (np.linspace, np.geomspace)[rng.integers(2)]
    r = grid(first, horizon * 10 ** rng.uniform(0.25, 2.3), rows)
    noise = 10.0**-figures * int(rng.integers(2))
    columns = {"f": f(r)} | ({"h": f(r) * (1 + b / r**2)} if rng.integers(2) else {})
    table = {"r": rounded(r, figures + 1)}
    table |= {
        name: rounded(y + noise * rng.normal(size=rows), figures) for name, y in columns.items()
    }

    l, count = int(rng.integers(0, 5)), int(rng.integers(1, 5))
    h = f"f*(1 + {b}/r^2)" if "h" in table else None
    exact = qnmlib.static_black_hole(f=text, h=h, l=l)
    try:
        truth = find_modes(exact, count=count + 1, family="oscillating", digits=13)
    except qnmlib.ConvergenceError as error:
        truth = error.converged
    try:
        modes = find_modes(qnmlib.static_black_hole(table=table, l=l), count=count)
    except qnmlib.InputError as error:
        raise qnmlib.ConvergenceError(str(error)) from None
    except qnmlib.ConvergenceError as error:
        if not (modes := error.converged):
            raise
    for mode, known in zip(modes, truth, strict=False):
        distance = abs(mode.omega - known.omega)
        assert distance <= mode.error + known.error + 1e-15, (
            f"{exact}, {rows} rows to {r[-1]:.3g} with {figures} figures: n = {mode.n} is off by "
            f"{distance:.1e}, and its error is {mode.error:.1e}"
        )


CAVITIES = {check.__name__: check for check in (staircases, surfaces, stars, tables)}
